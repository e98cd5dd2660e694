"""How near to optimal a decision is asked to be."""

import math
from dataclasses import dataclass
from fractions import Fraction

from twostage.base.errors import InputError
from twostage.base.report import number, percent
from twostage.solver.problem import DEFAULT_MIP_GAP

Amount = str | float | Fraction


@dataclass(frozen=True)
class Goal:
    """A gap, as a share of the cost or in its units, and the risk that the claim is wrong."""

    gap: float
    relative: bool
    beta: float

    @classmethod
    def of(cls, gap: Amount, beta: Amount) -> "Goal":
        """Only a percentage, such as "1%", is relative."""
        width, risk = _number(gap), _number(beta)
        if not 0 < width < math.inf:
            raise InputError(
                "`gap=` is a positive percentage of the cost, such as 1%, or an amount in its "
                f"units, such as 250; got {gap!r:.40}."
            )
        if not 0 < risk <= 0.5:
            raise InputError(
                f"`beta=` is the risk that the gap is wrong, above 0 and at most 50%; got "
                f"{beta!r:.40}. For 95% confidence, write 5%."
            )
        return cls(width, isinstance(gap, str) and gap.strip().endswith("%"), risk)

    def allowed(self, cost: float) -> float:
        return self.gap * abs(cost) if self.relative else self.gap

    def mip_gap(self, loosest: float) -> float:
        """A MILP's relative gap that leaves room for the goal."""
        return min(loosest, self.gap / 10 if self.relative else DEFAULT_MIP_GAP)

    def __str__(self) -> str:
        return percent(self.gap) if self.relative else number(self.gap, 12)


def _number(value: Amount) -> float:
    """NaN if it is none."""
    try:
        if not isinstance(value, str):
            return float(value)
        text = value.strip()
        above, _, below = text.removesuffix("%").partition("/")
        return float(above) / float(below or 1) / (100 if text.endswith("%") else 1)
    except (ArithmeticError, TypeError, ValueError):
        return math.nan
