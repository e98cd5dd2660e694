"""Which bounds a comparison is drawn against, and which outcome they are about."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import bounds
from experiments.study import Event, Reference, Study
from planner.sizing.constants import ModelConstants
from planner.sizing.survey import checked_parameters, evaluate_all
from twostage.base.errors import InputError
from twostage.models.model import Model
from twostage.padding.regions import Undecided, support_of
from twostage.solver.problem import Options

_PLAIN = ("two-stage-lp", "finite-set", "two-stage-cells", "chain")
_NEAR_OPTIMAL = ("finite-ld", "finite-subgaussian")
_PADDED = {"mixed": ("padded-product",), "sample": ("padded-rhs",), "support": ()}
_NO_GUARANTEE = "scenario-exact"


@dataclass(frozen=True)
class Choice:
    event: Event
    references: Sequence[Reference] = ()
    near_optimal_cost: float | None = None


def _stored(value: Fraction | int) -> str:
    """Only a count can outrun what Python prints, and a larger count is the safe side."""
    return str(value) if value < 10**100 else bounds.round_up(value, 12)


def choose_references(model: Model, study: Study, options: Options) -> Choice:
    given, pad = checked_parameters(study.parameters), study.pad
    risks = bounds.probability(study.eps, "eps"), bounds.probability(study.beta, "beta")

    def found(
        constants: ModelConstants, names: Sequence[str], gamma: float | None = None
    ) -> list[Reference]:
        answers, _ = evaluate_all(constants.fill, *risks, names=names)
        return [
            Reference(
                answer.bound,
                {key: _stored(value) for key, value in answer.exact_parameters.items()},
                answer.bound != _NO_GUARANTEE,
                gamma,
            )
            for answer in answers
        ]

    if study.certifying:
        return Choice(Event.WRONG)
    if pad is not None:
        try:
            support_of(model, options)
        except Undecided:
            return Choice(Event.VIOLATION)
        each = [
            (ModelConstants(model, {**given, "gamma": g}, options), g) for g in study.gamma if g
        ]
        references = [r for constants, g in each for r in found(constants, _PADDED[pad], g)]
        return Choice(Event.UNRELIABLE, references)
    constants = ModelConstants(model, given, options)
    if "opt_gap" not in given:
        return Choice(Event.VIOLATION, found(constants, (*_PLAIN, _NO_GUARANTEE)))
    try:
        ceiling = constants.near_optimal_cost()
    except InputError as error:
        raise InputError(f"`opt_gap=`: near-optimality cannot be observed: {error}") from error
    return Choice(Event.SUBOPTIMAL, found(constants, (*_NEAR_OPTIMAL, *_PLAIN)), ceiling)
