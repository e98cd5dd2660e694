"""How many scenarios: every bound that applies, and which procedure to use."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

import bounds
from bounds import Answer, BoundError, Procedure
from planner import defaults
from planner.sizing.advice import BY_PERIOD, SEQUENTIAL, Option, Recommendation, cheapest, forecast
from planner.sizing.answer import PROCEDURE_NAMES
from planner.sizing.answer import Sizing as Sizing
from planner.sizing.filled import (
    PADDED_RHS,
    SOLVED,
    Filled,
    Inapplicable,
    as_arguments,
    meant_for,
    unmet_meaning,
)
from twostage.base.errors import InputError, suggestion
from twostage.base.signatures import checked

if TYPE_CHECKING:
    from twostage.models.model import Model

_PADS = {Procedure.PADDED_MIXED: "mixed", Procedure.PADDED_SAMPLE: "sample"}
_SPLIT = ("scenario-exact", "scenario-integer")
_CAVEAT = "Chen and Luedtke call their two-stage-lp bounds conservative."


@dataclass
class _Survey:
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
    unmet_advice: str | None = None
    # Rows of data and numbered streams come in an order, which only certify tests.
    ordered: bool = False
    dependence: str | None = None
    dated: bool = False
    can_run: Callable[[Option], bool] = lambda _: True

    @property
    def support(self) -> int | None:
        """The most scenarios on which a decision can rest."""
        orders = [int(each.parameters["order"]) for each in self.answers if each.bound == "chain"]
        return min([*orders, *([self.n1] if self.n1 else [])], default=None)


@checked
def size(
    model: "Model | None" = None,
    *,
    eps: defaults.Probability = defaults.EPS,
    beta: defaults.Probability = defaults.BETA,
    objective_samples: int = defaults.OBJECTIVE_SAMPLES,
    time_limit: float | None = None,
    source: str = "MODEL",
    show_all: bool = False,
    **parameters: object,
) -> Sizing:
    """Say which procedure is cheapest in practice, and how many scenarios each bound asks for.

    Each size holds for one procedure only: see `Answer.covers`.

    Parameters
    ----------
    model : Model, optional
        Gives the bounds their parameters, and is checked against their assumptions.
    eps : str, float or Fraction
        The risk allowed that a scenario has no recourse, such as 0.01 or "1%".
    beta : str, float or Fraction
        The risk allowed that the claim itself is wrong.
    objective_samples : int
        The scenarios on which `certify` will estimate the cost.
    time_limit : float, optional
        Seconds for the solves that some constants need.
    source : str
        How the printed commands name the model.
    show_all : bool
        Also print each bound's constants, and why the other bounds do not apply.
    **parameters
        Those of `PARAMETERS`. Without a model, dimensions such as `n1=10`. With one, `gamma=`
        adds the padded bounds and `opt_gap=` those for a finite first stage; any other value
        replaces the derived one, and is yours to vouch for.

    Returns
    -------
    Sizing
        The recommendation, and an `Answer` for each bound that applies.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.size(saaplan.load_model("trp"), source="trp").recommended.command
    'saaplan certify trp --eps 0.01 --beta 0.05'
    """
    risks = bounds.probability(eps, "eps"), bounds.probability(beta, "beta")
    given = checked_parameters(parameters)
    if objective_samples < 1:
        raise InputError(f"`objective_samples=` must be at least 1; got {objective_samples}.")
    found = _typed(given, risks) if model is None else _modelled(model, given, risks, time_limit)
    commands = _commands(source, found.awaits_data, (eps, beta), objective_samples, given)
    outlook = forecast(*risks, objective_samples, found.support, synthetic=found.whole is None)
    best = cheapest(commands.offered_commands(found), outlook.break_even, found.can_run)
    if best is None and found.complete:
        best = commands.cost_command(found.data_rows)
    if found.dependence:
        best = commands.by_period() if found.dated else None
    elif best is None and 0 < found.data_rows < outlook.least:
        found.notes.append(
            "No procedure reaches this ε from so few rows. Raise `eps=`, or add rows."
        )
    if any(answer.bound == "two-stage-lp" for answer in found.answers):
        found.notes.append(_CAVEAT)
    echo = bounds.evaluate("holdout", failures=0, eps=risks[0], beta=risks[1])
    assert echo.eps is not None
    return Sizing(
        bounds=tuple(found.answers),
        not_applicable=found.refused,
        recommended=best or Recommendation(SEQUENTIAL, None, None, commands.certify),
        eps=echo.eps,
        beta=echo.beta,
        sequential_command=commands.certify,
        sequential_from=outlook.least,
        notes=tuple(found.notes),
        sequential_typical=outlook.typical,
        complete_recourse=found.complete,
        vouched=found.vouched,
        show_all=show_all,
        unmet=found.unmet,
        unmet_advice=found.unmet_advice,
        dependence=found.dependence,
    )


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
) -> _Survey:
    """If `strict`, parameters that clash are an error, and not a reason."""
    found = _Survey()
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


def _typed(given: Mapping[str, object], risks: tuple[Fraction, Fraction]) -> _Survey:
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
    if any(each.bound in _SPLIT for each in found.answers):
        found.notes.append("The scenario bounds assume that every sample is feasible.")
    found.n1 = int(bounds.exact(given["n1"], "n1")) if "n1" in given else None
    return found


def _modelled(
    model: "Model",
    given: Mapping[str, object],
    risks: tuple[Fraction, Fraction],
    time_limit: float | None,
) -> _Survey:
    from planner.sizing.constants import ModelConstants
    from twostage.recourse.completeness import complete_recourse
    from twostage.recourse.penalty_variables import unmet_advice
    from twostage.recourse.tolerance import tolerance
    from twostage.solver.problem import Options

    constants = ModelConstants(model, given, Options(tolerance(model), time_limit))
    found = _surveyed(bounds.BOUNDS, constants.fill, risks)
    padded = any(bounds.get(each.bound).procedure in _PADS for each in found.answers)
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
        found.unmet_advice = unmet_advice(model)
    elif found.data_rows:
        _test_rows(model, found)
    elif numbered:
        found.notes.append(
            "Numbered scenarios may follow each other in time. certify tests their order, and "
            "solve takes the first N untested, so no size here covers solve."
        )
    if model.unmet:
        found.unmet = model.unmet.patterns
        found.notes.append(
            f"{unmet_meaning(found.unmet)} No size here covers solve, which leaves demand unmet "
            "wherever that is cheaper."
        )
    found.notes += model.assumptions
    return found


def _test_rows(model: "Model", found: _Survey) -> None:
    from twostage.scenarios.history.independence import examine
    from twostage.scenarios.history.selection import Spacing

    _, tested = examine(model.distribution, model.components, Spacing())
    if tested is None or tested.passed:
        found.notes.append(f"The data have {found.data_rows:,} rows, and none is used twice.")
    else:
        found.dependence, found.dated = tested.sentence(), tested.order == "dates"


@dataclass(frozen=True)
class _Commands:
    solve: str
    certify: str
    objective_samples: int
    gamma: object

    def offered_commands(self, found: _Survey) -> Iterator[Option]:
        """Each procedure of a fixed size that saaplan can run, and that a proved bound covers."""
        # With unmet demand, solve need not serve even the scenarios that it sees.
        may_solve = not (found.unmet or found.ordered)
        if found.whole is not None and (may_solve or found.complete):
            exact = f"{self.solve} --exact"
            advice = Recommendation("solving the whole distribution", None, found.whole, exact)
            yield Option(advice, found.whole, in_one_solve=True)
        for answer in () if found.complete else found.answers:
            procedure = bounds.get(answer.bound).procedure
            if answer.bound in _SPLIT:
                total, split = answer.samples + self.objective_samples, self.certify
                advice = Recommendation(
                    "the split sample", answer.bound, total, f"{split} --method split"
                )
                yield Option(advice, total, in_one_solve=False)
            elif may_solve and procedure in ((Procedure.PLAIN,) if found.overpadded else SOLVED):
                yield self._solve_command(answer, procedure)

    def by_period(self) -> Recommendation:
        return Recommendation(BY_PERIOD, None, None, f"{self.certify} --period year")

    def cost_command(self, data_rows: int) -> Recommendation:
        """For a model in which the sample matters only to the cost."""
        if data_rows:
            return Recommendation("SAA on every row", None, data_rows, f"{self.solve} --exact")
        return Recommendation("SAA to an optimality gap", None, None, f"{self.solve} --gap 1%")

    def _solve_command(self, answer: Answer, procedure: Procedure) -> Option:
        command = f"{self.solve} --samples {answer.samples}"
        if procedure in _PADS:
            gamma = "G" if self.gamma is None else _typed_text(self.gamma)
            command += f" --pad {_PADS[procedure]} --gamma {gamma}"
        advice = Recommendation(PROCEDURE_NAMES[procedure], answer.bound, answer.samples, command)
        return Option(advice, answer.samples, in_one_solve=True)


def _commands(
    source: str,
    awaits_data: bool,
    risks: tuple[object, object],
    objective_samples: int,
    given: Mapping[str, object],
) -> _Commands:
    if awaits_data:
        source += " --data FILE"
    eps, beta = map(_typed_text, risks)
    certify = f"saaplan certify {source} --eps {eps} --beta {beta}"
    if objective_samples != defaults.OBJECTIVE_SAMPLES:
        certify += f" --objective-samples {objective_samples}"
    return _Commands(f"saaplan solve {source}", certify, objective_samples, given.get("gamma"))


def _typed_text(value: object) -> str:
    return "".join(str(value).split())
