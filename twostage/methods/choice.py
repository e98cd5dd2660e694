"""Choosing how to solve an SAA, and adding constraints to it only when they are violated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError, SolverError, TimeLimitError
from twostage.base.parallel.workers import ClusterError
from twostage.methods.benders.method import LShaped, note_handover
from twostage.methods.extensive import ExtensiveForm, scenario_size
from twostage.methods.penalties import Penalties
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.models.scaling.outliers import big_m_advice
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.check import RecourseCheck
from twostage.recourse.tolerance import on_scale
from twostage.scenarios.streams import distinct
from twostage.solver.problem import Options, Outcome, Status, Stopped

METHODS = ("auto", "extensive", "benders")
# Below this size, one LP is quicker than rounds of small ones.
_BENDERS_COEFFICIENTS = 60_000
# The rounds grow with n1. They pay from this size for each first-stage variable, or else on many
# scenarios.
_COEFFICIENTS_A_VARIABLE, _BENDERS_SCENARIOS = 1500, 50


class Solver(Protocol):
    @property
    def name(self) -> str: ...

    def constrain(self, scenarios: Floats, gamma: float = 0.0) -> None: ...

    def solve(self, tie_break: Floats | None = None) -> Outcome: ...


@dataclass(frozen=True, eq=False)
class InUserUnits:
    """A solver of the scaled model, which takes and gives the user's numbers."""

    inner: Solver
    model: ScaledModel
    options: Options

    @property
    def name(self) -> str:
        return self.inner.name

    def constrain(self, scenarios: Floats, gamma: float = 0.0) -> None:
        self.inner.constrain(scenarios, gamma / self.model.gamma_unit)

    def solve(self, tie_break: Floats | None = None) -> Outcome:
        try:
            return self.translated(self.inner.solve(tie_break))
        except Stopped as stop:
            stop.outcome = self.translated(stop.outcome)
            raise
        except (TimeLimitError, ClusterError):
            raise
        except SolverError as error:
            if advice := big_m_advice(self.model):
                raise SolverError(f"{error}{advice}") from error
            raise

    def translated(self, outcome: Outcome) -> Outcome:
        values = outcome.values * self.model.x_units if len(outcome.values) else outcome.values
        unit = self.model.cost_unit
        return replace(
            outcome, objective=outcome.objective * unit, values=values, bound=outcome.bound * unit
        )


class PenaltyContinuation:
    """Solves at ever higher prices for the penalties, until they are unpaid or at their own."""

    def __init__(
        self, penalties: Penalties, first: Solver, later: Callable[[ScaledModel], Solver]
    ) -> None:
        self._penalties, self._solver, self._later = penalties, first, later
        self._constraints: list[tuple[Floats, float]] = []

    @property
    def name(self) -> str:
        return self._solver.name

    def constrain(self, scenarios: Floats, gamma: float = 0.0) -> None:
        self._constraints.append((scenarios, gamma))
        self._solver.constrain(scenarios, gamma)

    def solve(self, tie_break: Floats | None = None) -> Outcome:
        while not self._penalties.settle(outcome := self._tried(tie_break)):
            self._penalties = self._penalties.raised()
            self._solver = self._later(self._penalties.softened())
            for constraint in self._constraints:
                self._solver.constrain(*constraint)
        return replace(outcome, objective=outcome.objective * self._unit)

    @property
    def _unit(self) -> float:
        return self._penalties.softened().cost_unit / self._penalties.model.cost_unit

    def _tried(self, tie_break: Floats | None) -> Outcome:
        try:
            return self._solver.solve(tie_break)
        except Stopped as stop:
            # A capped price gives a true lower bound, but not a decision's true cost.
            found = stop.outcome if self._penalties.uncapped else Outcome(Status.TIME_LIMIT)
            objective, bound = found.objective * self._unit, stop.outcome.bound * self._unit
            stop.outcome = replace(found, objective=objective, bound=bound)
            raise
        except SolverError as failure:
            if isinstance(failure, TimeLimitError | ClusterError) or self._penalties.uncapped:
                raise
            return Outcome(Status.UNDECIDED)


def require_choice(flag: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{flag} is one of {', '.join(choices)}; got '{value}'.")


def equal_weights(scenarios: Floats) -> Floats:
    return np.full(len(scenarios), 1 / len(scenarios))


def make_solver(
    model: Model,
    scenarios: Floats,
    weights: Floats,
    options: Options,
    method: str = "auto",
    *,
    solves: int = 1,
) -> Solver:
    """`solves` is how many are expected: only the L-shaped method keeps its work between them."""
    require_choice("`method=`", method, METHODS)
    inner, options = on_scale(model, options, scenarios)
    if inner is not model:
        solver = make_solver(inner, scenarios, weights, options, method, solves=solves)
        return InUserUnits(solver, inner, options)
    scenarios, weights = distinct(scenarios, weights)
    if (penalties := Penalties.of(inner, scenarios, options)) is None:
        return _chosen(inner, scenarios, weights, options, method, solves)

    def later(steeper: ScaledModel) -> Solver:
        if steeper.first.integer.any() and method != "extensive":
            # HiGHS's search cannot be trusted on cuts as steep as these.
            if first.name == LShaped.name:
                note_handover(
                    "Benders cuts at so steep a penalty would mislead the integer search."
                )
            return ExtensiveForm(steeper, scenarios, weights, options)
        return _chosen(steeper, scenarios, weights, options, method, solves)

    first = make_solver(penalties.softened(), scenarios, weights, options, method, solves=solves)
    return PenaltyContinuation(penalties, first, later)


def rough_decision(
    model: Model, scenarios: Floats, weights: Floats, options: Options, gap: float = 1e-3
) -> Floats | None:
    """A place to start from, within about `gap` of the optimum; None if there is no optimum.

    Nothing is claimed of it: it may just miss some scenarios, and its integers may be fractions.
    """
    inner, settings = on_scale(model, options, scenarios)
    solver = _chosen(inner, *distinct(scenarios, weights), settings, "auto", 1)
    if isinstance(solver, LShaped):
        try:
            x = solver.rough_decision(gap)
            return x if x is None or inner is model else x * inner.x_units
        except (TimeLimitError, ClusterError):
            raise
        except SolverError:
            pass
    outcome = make_solver(model, scenarios, weights, options).solve()
    return outcome.values if outcome.status is Status.OPTIMAL else None


def _chosen(
    model: Model, scenarios: Floats, weights: Floats, options: Options, method: str, solves: int
) -> Solver:
    # Branching solves the LP many times over.
    effort = solves * (10 if model.first.integer.any() else 1)
    size = len(scenarios) * scenario_size(model)
    large = effort * size >= _BENDERS_COEFFICIENTS
    heavy = size >= max(_BENDERS_COEFFICIENTS, _COEFFICIENTS_A_VARIABLE * model.n1)
    many = len(scenarios) >= max(_BENDERS_SCENARIOS, 2 * model.n1 / solves)
    suited = (heavy or (large and many)) and not model.second.integer.any()
    if method == "benders" or (method == "auto" and suited):
        return LShaped(model, scenarios, weights, options)
    return ExtensiveForm(model, scenarios, weights, options, reference=method == "extensive")


def solve_lazily(
    solver: Solver,
    violated: Callable[[Floats], Floats],
    gamma: float = 0.0,
    tie_break: Floats | None = None,
) -> Outcome:
    """Solve, add the scenarios that `violated` finds for the solution, and repeat until none."""
    added: set[bytes] = set()
    while (outcome := solver.solve(tie_break)).status is Status.OPTIMAL:
        if not len(scenarios := violated(outcome.values)):
            break
        note_added(scenarios, added)
        solver.constrain(scenarios, gamma)
    return outcome


def note_added(scenarios: Floats, added: set[bytes]) -> None:
    """Refuse to go round for ever on scenarios that the solver was already given."""
    keys = {scenario.tobytes() for scenario in scenarios}
    if keys <= added:
        raise _imprecise()
    added |= keys


def confirm(model: Model, outcome: Outcome, scenarios: Floats, options: Options) -> None:
    """A decision must pass the sample that it was solved on."""
    if len(outcome.values) and not outcome.verified:
        check = RecourseCheck(Inequalities(model), outcome.values, options)
        if check.failures(scenarios).any():
            raise _imprecise(big_m_advice(model))


def _imprecise(advice: str = "") -> SolverError:
    return SolverError(
        "the solver's decision misses a scenario that it was solved on by more than the "
        f"tolerance allows.{advice or ' Raise `tol=`.'}"
    )
