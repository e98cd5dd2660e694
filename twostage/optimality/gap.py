"""What is claimed of a decision's distance from the optimum."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.report import counted, number_up, percent_left
from twostage.optimality.goal import Goal


@dataclass(frozen=True, eq=False)
class Gap:
    """How much more than the optimum a decision may cost, in expectation.

    Attributes
    ----------
    upper : float or None
        The gap is at most this, in units of cost. None if no finite gap is claimed.
    confidence : float
        1 − β. It holds in the limit of small gaps, if the statement is `asymptotic`.
    reached : bool
        Whether `upper` is within the gap that was asked for, which is `goal`.
    asymptotic : bool
        False if every scenario of a finite distribution was used, so that nothing is estimated.
    estimate : float or None
        The gap as estimated, which errs on the high side on average.
    cost : float or None
        The decision's mean cost on the scenarios that assessed it.
    samples : int
        How many scenarios assessed it.
    rounds : int
        The round that made the decision; 0 if none was assessed.
    failures : int
        In how many of them it has no recourse. Any makes its expected cost infinite. `failed`
        holds them, one a row.
    upper_given_recourse : float or None
        If there are failures: the bound for the scenarios that the decision does serve, against
        the best decision that serves those too.
    assumptions : tuple of str
        What the statement rests on.

    Examples
    --------
    >>> import saaplan
    >>> from scipy import stats
    >>> demand = stats.uniform(50, 40)
    >>> model = saaplan.build_model(c=[2], q=[3], T=[[1]], W=[[1]], h=[0], random=demand)
    >>> gap = saaplan.solve(model, gap=2).gap
    >>> gap.reached, gap.upper, gap.confidence
    (True, 2.0, 0.95)
    """

    goal: Goal
    upper: float | None = None
    reached: bool = False
    asymptotic: bool = True
    estimate: float | None = None
    cost: float | None = None
    samples: int = 0
    rounds: int = 0
    failed: Floats = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    upper_given_recourse: float | None = None
    assumptions: tuple[str, ...] = ()
    # Why the rule stopped short of the goal, or what else the reader should know.
    remark: str = field(default="", repr=False)

    @property
    def failures(self) -> int:
        return len(self.failed)

    @property
    def confidence(self) -> float:
        return float(1 - Decimal(repr(self.goal.beta)))

    def to_dict(self) -> dict[str, Any]:
        keys = (
            *("upper", "confidence", "reached", "asymptotic", "estimate", "cost", "samples"),
            *("rounds", "failures", "upper_given_recourse"),
        )
        return {
            **{key: getattr(self, key) for key in keys},
            "requested": self.goal.gap,
            "relative": self.goal.relative,
            "assumptions": list(self.assumptions),
            "message": self.sentence(),
        }

    def facts(self) -> list[tuple[str, str]]:
        kind = f"{percent_left(self.goal.beta)}, asymptotic" if self.asymptotic else "exact"
        if self.upper is not None:
            facts = [("gap", f"at most {number_up(self.upper)} ({kind})")]
        else:
            facts = [("gap", "infinite" if self.failures else "not known")]
        if self.upper_given_recourse is not None:
            bound = number_up(self.upper_given_recourse)
            facts.append(("gap given a recourse", f"at most {bound} ({kind})"))
        if self.samples:
            facts.append(("gap assessed on", counted(self.samples, "scenario")))
        return facts + [("" if k else "gap assumes", a) for k, a in enumerate(self.assumptions)]

    def sentence(self) -> str:
        how = (
            f"With {percent_left(self.goal.beta)} confidence (asymptotic)"
            if self.asymptotic
            else f"Over all {self.samples:,} scenarios (exact, not asymptotic)"
        )
        parts = []
        if self.failures:
            parts.append(
                f"The decision has no recourse in {counted(self.failures, 'scenario')} of "
                f"{self.samples:,}, so its expected cost is infinite and it has no finite gap."
            )
        elif not self.reached:
            parts.append(f"A gap of {self.goal} was not reached.")
        if self.upper is not None:
            share = f" ({self.goal})" if self.reached and self.goal.relative else ""
            parts.append(
                f"{how}, the decision's expected objective is within "
                f"{number_up(self.upper)}{share if self.asymptotic else ''} of the optimum."
            )
        if self.upper_given_recourse is not None:
            parts.append(
                f"{how}, its mean objective over the scenarios that it does serve is within "
                f"{number_up(self.upper_given_recourse)} of the best decision that serves those."
            )
        if self.asymptotic and (self.upper, self.upper_given_recourse) != (None, None):
            parts.append(f"An event rarer than 3 in {self.samples:,} may have gone unseen.")
        return " ".join([*parts, self.remark]).strip()
