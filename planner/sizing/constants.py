"""The parameters that a model gives each bound, or the reason why the bound does not apply."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import bounds
from planner.sizing.counting.half_spaces import HalfSpaces, from_dimensions, half_space_counts
from planner.sizing.filled import PADDED_PRODUCT, Filled, Inapplicable, meant_for
from twostage.base.errors import InputError
from twostage.base.limits import SOLVE_SCENARIOS, count_text
from twostage.models.contradiction import may_contradict
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.solver.problem import Options

if TYPE_CHECKING:
    from planner.sizing.finite_constants import FiniteConstants
    from planner.sizing.padded_constants import PaddedConstants

_FROM_THE_MODEL = ("n1", "n2", "m1", "m2", "integers")
_CONTRADICTORY = "scenarios may contradict each other"
_CHOICES = ("gamma", "nu", "opt_gap", "saa_gap")


def awaits_data(model: Model) -> bool:
    """Whether nothing is random yet, as in an LP file that was read without its data."""
    return not model.distribution.dim and model.distribution.scenario_count is None


class ModelConstants:
    """A value that the user gives replaces the derived one, and is theirs to vouch for.

    The bounds are about failures, so their constants are those of the model without unmet demand.
    """

    def __init__(self, model: Model, given: Mapping[str, object], options: Options) -> None:
        for key in _FROM_THE_MODEL:
            if key in given:
                raise InputError(f"`{key}=` comes from the model. Give dimensions or a model.")
        self._model, self._given, self._options = model.strict, given, options
        self._unmet = model.unmet.patterns if model.unmet else ()
        self._for = {b.name: meant_for(b.name, given, PADDED_PRODUCT) for b in bounds.BOUNDS}

    def fill(self, bound: bounds.Bound) -> Filled:
        """Raises an `InputError` that says why, if the bound does not apply."""
        mine = self._for[bound.name]

        def unless_given(rule: Callable[[], Filled]) -> Callable[[], Filled]:
            return rule if bound.missing(mine) else Filled

        rules: dict[str, Callable[[], Filled]] = {
            "two-stage-lp": self._linear,
            "two-stage-lp-explicit": self._linear,
            "two-stage-lp-nu": self._linear,
            "two-stage-cells": self._cells,
            "finite-support": self._finite_support,
            "scenario-explicit": self._convex_scenarios,
            "scenario-exact": self._scenario_exact,
            "scenario-alamo": self._convex_scenarios,
            "scenario-discard": self._discarding,
            "scenario-integer": self._mixed_integer,
            "finite-set": unless_given(lambda: self._finite.points()),
            "finite-ld": unless_given(lambda: self._finite.costs(by_rate=True)),
            "finite-subgaussian": unless_given(lambda: self._finite.costs(by_rate=False)),
            "padded-product": lambda: self._padded.product(mine),
            "padded-rhs": lambda: self._padded.rhs(mine),
            "chain": unless_given(self._chain),
        }
        derived = rules.get(bound.name, Filled)()
        given = {key: value for key, value in mine.items() if key in bound.parameters}
        kept = {key: value for key, value in derived.parameters.items() if key in bound.parameters}
        theirs = ", ".join(key for key in given if key not in _CHOICES)
        vouched = (f"You vouch for the value of {theirs}.",) if theirs else ()
        return replace(
            derived,
            parameters=kept | given,
            vouched=derived.vouched + vouched,
            unmet=self._unmet,
            assumed=self._model.assumptions,
        )

    @property
    def awaits_data(self) -> bool:
        return awaits_data(self._model)

    @property
    def data_rows(self) -> int:
        law = self._model.distribution
        return len(law.observed) if law.observed is not None else 0

    def near_optimal_cost(self) -> float:
        """The highest expected cost, as minimised, that counts as near-optimal."""
        return self._finite.near_optimal_cost()

    def padding_note(self) -> str | None:
        """A warning, if the padding asked for is more than the support allows."""
        return self._padded.note()

    def can_run(self, samples: int, *, in_one_solve: bool) -> bool:
        """Whether this many scenarios are within the limits, and within the rows of data."""
        if in_one_solve:
            from twostage.saa import require_sample_size

            try:
                require_sample_size(self._model, samples)
            except InputError:
                return False
        return samples <= min(SOLVE_SCENARIOS.most, self.data_rows or samples)

    @cached_property
    def _finite(self) -> "FiniteConstants":
        first = self._model.first
        if not first.integer.all():
            name = first.columns[int(first.integer.argmin())]
            raise Inapplicable(f"needs a finite first stage, and '{name}' is continuous.")
        from planner.sizing.finite_constants import FiniteConstants

        return FiniteConstants(self._model, self._given, self._options)

    @cached_property
    def _padded(self) -> "PaddedConstants":
        if "gamma" not in self._given:
            raise Inapplicable("needs `gamma=`, the padding.")
        self._require_continuous_recourse()
        from planner.sizing.padded_constants import PaddedConstants

        return PaddedConstants(self._rows, self._given, self._options)

    def _require_continuous_recourse(self) -> None:
        if name := self._model.second.first_integer:
            raise Inapplicable(f"needs continuous recourse, and '{name}' is integer.")

    def _convex(self) -> Filled:
        model = self._model
        if name := model.first.first_integer or model.second.first_integer:
            raise Inapplicable(f"needs continuous variables, and '{name}' is integer.")
        return Filled({"n1": model.n1})

    def _linear(self) -> Filled:
        model = self._model
        return Filled({**self._convex().parameters, "n2": model.n2, "m1": model.m1, "m2": model.m2})

    def _finite_support(self) -> Filled:
        sizes, law = self._linear().parameters, self._model.distribution
        if "min_prob" in self._given:
            return Filled(sizes)
        if law.scenario_count is None:
            raise Inapplicable("needs a finite distribution.")
        return Filled({**sizes, "min_prob": law.least_probability()})

    @cached_property
    def _contradictory(self) -> bool:
        return self.awaits_data or may_contradict(self._model)

    def _convex_scenarios(self) -> Filled:
        filled = self._convex()
        if not self._contradictory:
            return filled
        derived = f"n1 is one more than the variables, as {_CONTRADICTORY}."
        return Filled({"n1": self._model.n1 + 1}, derived=(derived,))

    def _discarding(self) -> Filled:
        filled = self._convex()
        if self._contradictory:
            raise Inapplicable(f"needs every sample to be feasible, and {_CONTRADICTORY}.")
        return filled

    def _scenario_exact(self) -> Filled:
        integers = int(self._model.first.integer.sum())
        if not (integers and self._contradictory):
            return self._convex_scenarios()
        self._require_continuous_recourse()
        derived = f"n1 is one more than scenario-integer's count, as {_CONTRADICTORY}."
        return Filled({"n1": (self._model.n1 - integers + 1) * 2**integers}, derived=(derived,))

    def _mixed_integer(self) -> Filled:
        self._require_continuous_recourse()
        if not (integers := int(self._model.first.integer.sum())):
            raise Inapplicable("no first-stage variable is integer, so scenario-exact applies.")
        if self._contradictory:
            raise Inapplicable(f"needs every sample to be feasible, and {_CONTRADICTORY}.")
        return Filled({"n1": self._model.n1, "integers": integers})

    @cached_property
    def _rows(self) -> Inequalities:
        return Inequalities(self._model)

    @cached_property
    def _half_spaces(self) -> list[HalfSpaces]:
        if self.awaits_data:
            return [from_dimensions(self._model)]
        return half_space_counts(self._rows)

    def _cells(self) -> Filled:
        self._require_continuous_recourse()
        if "rays" in self._given:
            return Filled({"n1": self._model.n1})
        first, *rivals = (
            Filled(
                {"n1": each.dimension, "rays": each.count},
                derived=(
                    f"rays is worked out from the model: {each.reason}. n1 counts the functions "
                    "of the decision on which those half-spaces depend.",
                ),
            )
            for each in self._half_spaces
        )
        return replace(first, rivals=tuple(rivals))

    def _chain(self) -> Filled:
        if self.awaits_data:
            raise Inapplicable("needs `data=`, to show that only the right-hand side is random.")
        self._require_continuous_recourse()
        if not self._model.rhs_only:
            raise Inapplicable("needs the right-hand side alone to be random, and T or W is too.")
        least = min(self._half_spaces, key=lambda each: each.count)
        if least.count > SOLVE_SCENARIOS.most:
            raise Inapplicable(
                f"its order may be {count_text(least.count, up=True)}, and N is larger still."
            )
        derived = f"order is worked out from the model: {least.reason}."
        return Filled({"order": max(least.count, 1)}, derived=(derived,))
