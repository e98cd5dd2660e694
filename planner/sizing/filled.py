"""A bound's parameters, with whatever they add to its assumptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import bounds
from bounds import Answer, Procedure
from twostage.base.errors import InputError

PADDED_PRODUCT, PADDED_RHS = ("padded-product",), ("padded-rhs",)
# The procedures that `solve` runs.
SOLVED = (Procedure.PLAIN, Procedure.PADDED_MIXED, Procedure.PADDED_SAMPLE)
# η means something else in each family of bounds. The constants that come with it say which.
_ETA_FAMILIES = {
    PADDED_PRODUCT: {"dim", "diameter", "lipschitz"},
    PADDED_RHS: {"rays"},
    ("finite-ld", "finite-subgaussian"): {"infeasible"},
}


class Inapplicable(InputError):
    """Why a bound says nothing about this model, or what it still needs."""


@dataclass(frozen=True)
class Filled:
    """`derived` says how the model gave the parameters, and `vouched` what the user answers for.

    `rivals` are other parameters that hold too. `unmet` and `assumed` are the model's own.
    """

    parameters: Mapping[str, object] = field(default_factory=dict)
    derived: tuple[str, ...] = ()
    vouched: tuple[str, ...] = ()
    rivals: tuple["Filled", ...] = ()
    unmet: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()

    def answer(self, bound: bounds.Bound, eps: Fraction, beta: Fraction) -> Answer:
        """The smallest N that these parameters or their rivals give."""
        if missing := bound.missing(self.parameters):
            raise Inapplicable(f"needs {as_arguments(missing)}.")
        given: dict[str, Any] = {"eps": eps if bound.has_eps else None, **self.parameters}
        answer = bounds.evaluate(bound.name, beta=beta, **given)
        own = replace(answer, assumptions=(*answer.assumptions, *self.derived, *self.vouched))
        others = [rival.answer(bound, eps, beta) for rival in self.rivals]
        return self.qualified(min([own, *others], key=lambda each: each.samples))

    def qualified(self, answer: Answer) -> Answer:
        """The answer, with what the model adds to its meaning."""
        answer = replace(answer, assumptions=(*answer.assumptions, *self.assumed))
        return _without_unmet(answer, self.unmet) if self.unmet else answer


def unmet_meaning(patterns: Sequence[str]) -> str:
    return f"A scenario fails if it has no recourse with {_listed(patterns)} at zero."


def _listed(patterns: Sequence[str]) -> str:
    return " and ".join(f"'{pattern}'" for pattern in _names(patterns))


def _names(patterns: Sequence[str]) -> tuple[str, ...]:
    """The patterns without their weights."""
    return tuple(pattern.rpartition("=")[0] or pattern for pattern in patterns)


def _without_unmet(answer: Answer, patterns: Sequence[str]) -> Answer:
    bound = bounds.get(answer.bound)
    covers, assumed = answer.covers, [*answer.assumptions, unmet_meaning(patterns)]
    if bound.procedure in SOLVED:
        covers = (
            f"{covers}; all with {_listed(patterns)} held at zero. solve may leave demand unmet "
            "in its own sample, and is not covered"
        )
    if bound.near_optimal:
        assumed.append("Near-optimal refers to the costs with those variables at zero.")
    quoted = tuple(f"'{name}'" for name in _names(patterns))
    return replace(answer, covers=covers, assumptions=tuple(assumed), held_at_zero=quoted)


def as_arguments(keys: tuple[str, ...]) -> str:
    return ", ".join(f"`{key}=`" for key in keys)


def meant_for(
    bound: str, given: Mapping[str, object], eta_default: tuple[str, ...]
) -> dict[str, object]:
    """What the user gave, less an η that belongs to another family of bounds."""
    families = [family for family, keys in _ETA_FAMILIES.items() if keys & given.keys()]
    if "eta" in given and len(families) > 1:
        raise InputError(
            "`eta=` differs between these bounds. Give one bound's constants at a time."
        )
    owned = bound in (families[0] if families else eta_default)
    return {key: value for key, value in given.items() if key != "eta" or owned}


def number_in(given: Mapping[str, object], key: str) -> float:
    return float(bounds.PARAMETERS[key].read(given[key]))
