"""Sizes past which saaplan refuses at once, before it allocates anything."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context

from twostage.base.errors import InputError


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


def count_text(count: int, *, up: bool = False) -> str:
    """A count in full while it is readable, and to three digits beyond, rounded `up` if asked."""
    if count < 10**15:
        return f"{count:,}"
    rounded = Context(3, ROUND_CEILING if up else ROUND_HALF_EVEN).create_decimal(count)
    return f"{rounded:e}".replace("+", "")


FILE_BYTES = Limit(2**30, "bytes")
SOLVE_SCENARIOS = Limit(10**7, "scenarios")
CHECK_SCENARIOS = Limit(10**10, "scenarios")
TABLE_ENTRIES = Limit(5 * 10**8, "numbers (scenarios times random entries)")
EXTENSIVE_NONZEROS = Limit(5 * 10**7, "coefficients")
REPLICATIONS = Limit(10**5, "runs")
