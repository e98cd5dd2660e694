"""The answer to a question put to a bound, and the ways to show it."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from bounds.numerics.rounding import LARGEST, describe, round_up
from bounds.statements.bound import Procedure
from bounds.theorems.catalogue import get
from twostage.base.report import Report, Table, percent_left, plural

_SUBJECTS = {
    Procedure.PLAIN: "plain SAA on {}",
    Procedure.PADDED_MIXED: "SAA padded on the mixed scenarios of {}",
    Procedure.PADDED_SAMPLE: "SAA padded on its own {}",
    Procedure.FIXED_OBJECTIVE: "a fixed objective constrained by {} (not plain SAA)",
    Procedure.DISCARD: "a fixed objective constrained by {} less those discarded (not plain SAA)",
    Procedure.COMPRESSION: "a solve on {} that its support reproduces (not plain SAA)",
    Procedure.HOLDOUT: "a test on {}",
}

# A percentage with more nines than this is harder to read than the risk itself.
_SMALLEST_PERCENTAGE = 1e-6
# Python will neither write nor read a JSON integer of more than 4,300 digits.
_LONGEST_INTEGER = 10**4300


@dataclass(frozen=True, repr=False)
class Answer(Report):
    """N, ε and β that satisfy a bound, each rounded toward the weaker claim.

    Attributes
    ----------
    bound : str
        The bound's name.
    samples : int
        N.
    eps : float or None
        ε; None for a bound whose decision has a recourse with probability 1.
    beta : float
        β. It is at most 1, and is 0 only if the bound is.
    log10_beta : float
        That of the bound itself, however far above 1 or below the smallest double it lies.
    vacuous : bool
        Whether the bound guarantees nothing here.
    closed_form_samples : int or None
        The paper's closed-form N, where it has one and N was solved for.
    parameters : dict
        The parameters that were used.
    covers : str
        The procedure for which the answer holds.
    assumptions : tuple of str
        What else must be true.
    solved_for : str
        "samples", "eps" or "beta".
    exact_parameters : mapping of str to Fraction
        The parameters, without rounding.
    held_at_zero : tuple of str
        The variables of unmet demand, if the answer is about the model without them.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.evaluate("holdout", failures=0, eps="1%", beta="5%").sentence()
    'A test on 299 fresh scenarios with 0 failures shows, with 95% confidence, that the decision
    has a recourse at least 99% of the time.'
    """

    bound: str
    samples: int
    eps: float | None
    beta: float
    log10_beta: float
    vacuous: bool
    closed_form_samples: int | None
    parameters: dict[str, int | float]
    covers: str
    assumptions: tuple[str, ...]
    solved_for: str
    exact_parameters: Mapping[str, Fraction] = field(default_factory=dict)
    held_at_zero: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON. `log10_beta` is null where the bound is exactly 0.

        A parameter too long for a JSON integer, or beyond the range of doubles, is a string.
        """
        return {
            "bound": self.bound,
            "samples": self.samples,
            "eps": self.eps,
            "beta": self.beta,
            "log10_beta": self.log10_beta if math.isfinite(self.log10_beta) else None,
            "vacuous": self.vacuous,
            "closed_form_samples": self.closed_form_samples,
            "parameters": {key: self._portable(key) for key in self.parameters},
            "covers": self.covers,
            "assumptions": list(self.assumptions),
            "solved_for": self.solved_for,
        }

    def sentence(self) -> str:
        """What the answer means, naming the procedure for which it holds."""
        bound = get(self.bound)
        tested = bound.procedure is Procedure.HOLDOUT
        scenarios = _counted(self.samples, "fresh scenario" if tested else "scenario")
        if "rows" in self.parameters:
            periods = _counted(self.samples, "independent period")
            scenarios = f"{periods} of {round_up(self._exact('rows'), 6)} scenarios"
        subject = _SUBJECTS[bound.procedure].format(scenarios)
        if self.held_at_zero:
            subject += f", with {' and '.join(self.held_at_zero)} held at zero,"
        if tested:
            subject += f" with {_counted(int(self.parameters['failures']), 'failure')}"
        if self.vacuous:
            return f"{self.bound} is vacuous here: it guarantees nothing for {subject.rstrip(',')}."
        if self.beta == 0:
            confidence = "with certainty"
        elif self.beta >= _SMALLEST_PERCENTAGE:
            confidence = f"with {percent_left(self.beta)} confidence"
        else:
            confidence = f"except with probability {self._beta_text()}"
        served = "has a recourse without them" if self.held_at_zero else "has a recourse"
        if self.eps is None:
            quality = f"{served} with probability 1"
        elif self.eps >= _SMALLEST_PERCENTAGE:
            quality = f"{served} at least {percent_left(self.eps)} of the time"
        else:
            quality = f"lacks a recourse with probability at most {round_up(self.eps)}"
        if bound.near_optimal:
            quality += " and is near-optimal"
        if "dispersion" in self.parameters:
            dispersion = round_up(self._exact("dispersion"))
            quality += f", if the dispersion of its failures is at most {dispersion}"
        verb, outcome = ("shows", "that the decision") if tested else ("gives", "a decision that")
        return f"{subject[0].upper()}{subject[1:]} {verb}, {confidence}, {outcome} {quality}."

    def rows(self) -> list[tuple[str, str]]:
        """Labels and printed values for a table, rounded to the safe side."""
        rows = [("bound", self.bound), ("samples", describe(self.samples))]
        if self.closed_form_samples is not None:
            rows.append(("closed-form samples", describe(self.closed_form_samples)))
        if self.eps is not None:
            rows.append(("eps", round_up(self.eps, 6)))
        rows.append(("beta", self._beta_text()))
        rows += [(key, describe(self._exact(key))) for key in self.parameters]
        return [*rows, ("covers", self.covers)]

    def tables(self) -> list[Table]:
        """The rows, and then the assumptions."""
        assumed = [("" if k else "assumes", text) for k, text in enumerate(self.assumptions)]
        return [Table((), [*self.rows(), *assumed])]

    def __repr__(self) -> str:
        return (
            f"Answer(bound={self.bound!r}, samples={self.samples}, eps={self.eps}, "
            f"beta={self.beta}, log10_beta={self.log10_beta}, vacuous={self.vacuous})"
        )

    def _beta_text(self) -> str:
        if 0 < self.beta < sys.float_info.min:
            return f"10^{round_up(self.log10_beta, 8)}"
        return round_up(self.beta)

    def _exact(self, key: str) -> Fraction:
        value = self.parameters[key]
        return self.exact_parameters.get(key) or Fraction(value)

    def _portable(self, key: str) -> int | float | str:
        value, true = self.parameters[key], self._exact(key)
        if isinstance(value, int):
            return value if value < _LONGEST_INTEGER else describe(value)
        return value if true == 0 or sys.float_info.min <= true <= LARGEST else describe(true)


def _counted(count: int, noun: str) -> str:
    return f"{describe(count)} {plural(count, noun)}"
