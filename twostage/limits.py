"""Sizes past which saaplan refuses at once, before it allocates anything."""

import math
from dataclasses import dataclass

from twostage.errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str

    def enforce(self, amount: int, subject: str, way_out: str = "") -> None:
        if amount > self.most:
            raise InputError(
                f"{subject}: {count_text(amount)} {self.unit} is past the limit of "
                f"{self.most:,}. {way_out}".strip()
            )


def count_text(count: int) -> str:
    """A count in full while it is readable, and as a power of ten beyond."""
    if count < 10**15:
        return f"{count:,}"
    exponent = math.floor(math.log10(count))
    return f"{count / 10**exponent:.3g}e{exponent}"


FILE_BYTES = Limit(2**30, "bytes")
SOLVE_SCENARIOS = Limit(10**7, "scenarios")
CHECK_SCENARIOS = Limit(10**10, "scenarios")
TABLE_CELLS = Limit(5 * 10**8, "numbers (scenarios times random entries)")
EXTENSIVE_NONZEROS = Limit(5 * 10**7, "coefficients")
REPLICATIONS = Limit(10**5, "runs")
