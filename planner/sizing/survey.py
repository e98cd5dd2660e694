"""Which bounds apply to a question, and what else bears on the advice."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

import bounds
from bounds import Answer, BoundError, Procedure
from planner.periods.request import Periodicity
from planner.sizing.advice import Option
from planner.sizing.filled import (
    PADDED_RHS,
    Filled,
    Inapplicable,
    as_arguments,
    meant_for,
    unmet_meaning,
)
from twostage.base.errors import InputError, suggestion

if TYPE_CHECKING:
    from planner.sizing.periods import PeriodNeeds
    from twostage.models.model import Model
    from twostage.solver.problem import Options

PADS = {Procedure.PADDED_MIXED: "mixed", Procedure.PADDED_SAMPLE: "sample"}
SPLIT = ("scenario-exact", "scenario-integer")


@dataclass
class Survey:
    """The bounds' answers, and what else is known that bears on the advice."""

    answers: list[Answer] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)
    vouched: dict[str, tuple[str, ...]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    n1: int | None = None
    whole: int | None = None
    data_rows: int = 0
    awaits_data: bool = False
    overpadded: bool = False
    complete: str | None = None
    unmet: tuple[str, ...] = ()
    advice: str | None = None
    # Rows of data and numbered streams come in an order, which only certify tests.
    ordered: bool = False
    dependence: str | None = None
    periods: "PeriodNeeds | None" = None
    can_run: Callable[[Option], bool] = lambda _: True

    def add(self, needs: "PeriodNeeds", model: "Model | None") -> None:
        self.periods, name = needs, needs.answer.bound
        self.refused.pop(name, None)
        if needs.history is not None and needs.withheld:
            self.refused[name] = f"{needs.history.clause()}."
        else:
            unmet = model.unmet.patterns if model and model.unmet else ()
            own = Filled(unmet=unmet, assumed=model.assumptions if model else ())
            self.answers.append(own.qualified(needs.answer))

    @property
    def support(self) -> int | None:
        """The most scenarios on which a decision can rest."""
        orders = [int(each.parameters["order"]) for each in self.answers if each.bound == "chain"]
        return min([*orders, *([self.n1] if self.n1 else [])], default=None)


def checked_parameters(parameters: Mapping[str, object]) -> dict[str, object]:
    given = {key: value for key, value in parameters.items() if value is not None}
    for key, value in given.items():
        if key not in bounds.PARAMETERS:
            raise InputError(
                f"no bound has a parameter '{key}'.{suggestion(key, bounds.PARAMETERS)}"
            )
        bounds.PARAMETERS[key].read(value)
    return given


def evaluate_all(
    fill: Callable[[bounds.Bound], Filled],
    eps: Fraction,
    beta: Fraction,
    *,
    names: Sequence[str],
) -> tuple[list[Answer], dict[str, str]]:
    """The answers of the bounds named, and the reasons of those that have none."""
    found = _surveyed([bounds.get(name) for name in names], fill, (eps, beta))
    return found.answers, found.refused


def _surveyed(
    candidates: Sequence[bounds.Bound],
    fill: Callable[[bounds.Bound], Filled],
    risks: tuple[Fraction, Fraction],
    *,
    strict: bool = False,
) -> Survey:
    """If `strict`, parameters that clash are an error, and not a reason."""
    found = Survey()
    for bound in candidates:
        try:
            filled = fill(bound)
            found.answers.append(filled.answer(bound, *risks))
        except InputError as error:
            if strict and isinstance(error, BoundError):
                raise
            found.refused[bound.name] = str(error)
        else:
            found.vouched[bound.name] = filled.vouched
    return found


def of_parameters(given: Mapping[str, object], risks: tuple[Fraction, Fraction]) -> Survey:
    integers = bounds.exact(given.get("integers", 0), "integers")
    theirs = {bound.name: meant_for(bound.name, given, PADDED_RHS) for bound in bounds.BOUNDS}

    def fill(bound: bounds.Bound) -> Filled:
        if integers and "n1" in bound.parameters and not bound.covers_integers:
            raise Inapplicable("needs continuous variables, and `integers=` is not 0.")
        return Filled({k: v for k, v in theirs[bound.name].items() if k in bound.parameters})

    found = _surveyed(bounds.BOUNDS, fill, risks, strict=True)
    if not found.answers:
        nearest = max(bounds.BOUNDS, key=lambda bound: len(given.keys() & set(bound.parameters)))
        raise InputError(
            f"give a MODEL, or a bound's parameters. {nearest.name} needs "
            f"{as_arguments(nearest.missing(given))}."
        )
    if any(each.bound == "two-stage-cells" and "n2" in each.parameters for each in found.answers):
        found.notes.append("two-stage-cells assumes that W has rank n2, as when every y is ≥ 0.")
    if any(each.bound in SPLIT for each in found.answers):
        found.notes.append("The scenario bounds assume that every sample is feasible.")
    found.n1 = int(bounds.exact(given["n1"], "n1")) if "n1" in given else None
    return found


def of_model(
    model: "Model",
    given: Mapping[str, object],
    risks: tuple[Fraction, Fraction],
    time_limit: float | None,
) -> Survey:
    from planner.sizing.constants import ModelConstants
    from twostage.recourse.completeness import complete_recourse
    from twostage.recourse.penalty_variables import unmet_advice

    options = _options(model, time_limit)
    constants = ModelConstants(model, given, options)
    found = _surveyed(bounds.BOUNDS, constants.fill, risks)
    padded = any(bounds.get(each.bound).procedure in PADS for each in found.answers)
    if padded and (note := constants.padding_note()):
        found.notes.append(note)
        found.overpadded = True
    found.n1, found.whole = model.n1, model.distribution.scenario_count
    found.awaits_data, found.data_rows = constants.awaits_data, constants.data_rows
    found.can_run = lambda option: constants.can_run(
        option.samples, in_one_solve=option.in_one_solve
    )
    numbered = model.distribution.leading(0) is not None
    found.ordered = numbered or found.awaits_data or found.data_rows > 0
    if found.awaits_data:
        found.notes.append(
            "These assume that the data make no first-stage row, and no bound, random."
        )
    else:
        found.complete = complete_recourse(model.strict)
    if found.complete:
        found.advice = unmet_advice(model)
    elif found.data_rows:
        _test_rows(model, found, risks, options)
    elif numbered:
        found.notes.append(
            "Numbered scenarios may follow each other in time. certify tests their order, and "
            "solve takes the first N untested, so no size here covers solve."
        )
    _note_model(model, found)
    return found


def _options(model: "Model", time_limit: float | None) -> "Options":
    from twostage.recourse.tolerance import tolerance
    from twostage.solver.problem import Options

    return Options(tolerance(model), time_limit)


def _note_model(model: "Model", found: Survey) -> None:
    if model.unmet:
        found.unmet = model.unmet.patterns
        found.notes.append(
            f"{unmet_meaning(found.unmet)} No size here covers solve, which leaves demand unmet "
            "wherever that is cheaper."
        )
    found.notes += model.assumptions


def of_periods(
    model: "Model | None",
    request: Periodicity,
    given: Mapping[str, object],
    risks: tuple[Fraction, Fraction],
    time_limit: float | None,
) -> Survey:
    from planner.periods.calendar import cut_history
    from planner.sizing.constants import awaits_data
    from planner.sizing.periods import needs_of_history, stated_needs
    from twostage.recourse.completeness import complete_recourse

    found = Survey(awaits_data=model is None or awaits_data(model))
    if model is None or found.awaits_data:
        found.add(stated_needs(request, given, risks), model)
    elif complete_recourse(model.strict):
        return of_model(model, {}, risks, time_limit)
    else:
        options = _options(model, time_limit)
        calendar = cut_history(model, request, options)
        found.add(needs_of_history(model, calendar, given, risks, options), model)
    others = [each.name for each in bounds.BOUNDS if "rows" not in each.parameters]
    found.refused |= dict.fromkeys(others, "needs independent scenarios.")
    if model is not None:
        _note_model(model, found)
    return found


def _test_rows(
    model: "Model", found: Survey, risks: tuple[Fraction, Fraction], options: "Options"
) -> None:
    """Dated rows that are not independent are counted in years, if they can be."""
    from planner.periods.calendar import years_or_months
    from planner.sizing.periods import needs_of_history
    from twostage.scenarios.history.independence import examine
    from twostage.scenarios.history.selection import Spacing

    _, tested = examine(model.distribution, model.components, Spacing())
    if tested is None or tested.passed:
        found.notes.append(f"The data have {found.data_rows:,} rows, and none is used twice.")
        return
    found.dependence = tested.sentence()
    if tested.order == "dates":
        # Certify has the advice for a history that is too short, or cannot be ranked.
        with suppress(InputError):
            calendar = years_or_months(model, options)
            found.add(needs_of_history(model, calendar, {}, risks, options), model)
