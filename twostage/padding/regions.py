"""Sets of scenarios in all of which a decision must have a recourse."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import SolverError
from twostage.base.limits import count_text
from twostage.base.tolerances import DEFAULT_MIP_GAP, SEPARATION_SPAN
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.models.scaling.outliers import big_m_advice
from twostage.padding.sensitivity import worst_directions
from twostage.padding.separation import fixed_recourse_milp, general_milp
from twostage.recourse.check import RecourseCheck
from twostage.recourse.feasibility import feasibility_values
from twostage.recourse.tolerance import on_scale
from twostage.solver.problem import Options, Status
from twostage.solver.session import Session, Tuning

MOST_LISTED = 10**6
_MOST_LISTED_ENTRIES = 2 * 10**7
_QUICKER_THAN_A_MILP = 2000
_ADDED_AT_ONCE = 5


class Undecided(Exception):
    """The support's worst case is out of reach; the message says why."""


class Listed:
    """Scenarios given one by one."""

    milps, milp_seconds = 0, 0.0

    def __init__(self, model: Model, scenarios: Floats, options: Options) -> None:
        self.rows, self.scenarios, self._options = Inequalities(model), scenarios, options
        self.start = scenarios[:1]

    def for_model(self, model: Model) -> "Listed":
        return Listed(model, self.scenarios, self._options)

    def violated(self, x: Floats, gamma: float = 0.0) -> Floats:
        check = RecourseCheck(self.rows, x, self._options, gamma)
        return check.worst(self.scenarios, _ADDED_AT_ONCE)

    def worst(self, x: Floats) -> Floats | None:
        """The scenario without a recourse in which H is largest, if there is one."""
        failed = self.scenarios[RecourseCheck(self.rows, x, self._options).failures(self.scenarios)]
        if not len(failed):
            return None
        return np.array(failed[feasibility_values(self.rows, x, failed, self._options).argmax()])


class Mixed:
    """Every combination of the components' values. Monotone components are fixed at their worst."""

    def __init__(
        self, model: Model, values: Sequence[Floats], options: Options, x: Floats | None = None
    ) -> None:
        self.rows, self._values, self._options = Inequalities(model), values, options
        at_hand = np.array([np.resize(each, max(map(len, values))) for each in values]).T
        self.scaled, self._scaled_options = on_scale(model, options, at_hand)
        directions = worst_directions(self.rows, options, x)
        ends = np.array([[each.min(), each.max()] for each in values]).reshape(-1, 2)
        self.start = np.where(directions < 0, ends[:, 0], ends[:, 1])[None]
        free = np.flatnonzero((directions == 0) & (ends[:, 0] < ends[:, 1]))
        self.in_recourse = np.intersect1d(free, model.recourse.components)
        self.choices = {
            q: np.unique(values[q]) if q in self.in_recourse else ends[q] for q in map(int, free)
        }
        self.milps, self.milp_seconds = 0, 0.0

    def for_model(self, model: Model) -> "Mixed":
        return Mixed(model, self._values, self._options)

    def violated(self, x: Floats, gamma: float = 0.0) -> Floats:
        check = RecourseCheck(self.rows, x, self._options, gamma)
        # Relaxing every row makes the MILP's value the shortfall that the tolerance is measured in.
        for candidate, bound in self._candidates(x, gamma, every_row=True):
            failed = check.failures(candidate)
            if failed.any() or bound <= self._scaled_options.tol:
                return candidate[failed]
        raise SolverError(
            f"the separation MILP and its LP disagree. Raise `tol=`.{big_m_advice(self.scaled)}"
        )

    def worst(self, x: Floats) -> Floats | None:
        if not len(failed := self.violated(x)):
            return None
        for candidate, bound in self._candidates(x, 0.0, every_row=False):
            failed = np.vstack([failed, candidate])
            values = feasibility_values(self.rows, x, failed, self._options)
            if values.max() / self._gamma_unit >= bound - self._scaled_options.tol:
                break
        return np.array(failed[values.argmax()])

    @property
    def _gamma_unit(self) -> float:
        return 1.0 if self.scaled is self.rows.model else self.scaled.gamma_unit

    def _candidates(
        self, x: Floats, gamma: float, *, every_row: bool
    ) -> Iterator[tuple[Floats, float]]:
        """Bad scenarios, each with a scaled bound on the worst; the last one attains its bound.

        With fixed recourse the relaxation is so tight that rounding it mostly ends the search.
        """
        if not self.choices:
            yield self.start, -np.inf
            return
        build = general_milp if len(self.in_recourse) else fixed_recourse_milp
        rows, options = (
            Inequalities(self.scaled),
            replace(self._scaled_options, mip_gap=DEFAULT_MIP_GAP),
        )
        if self.scaled is not self.rows.model:
            x, gamma = x / self.scaled.x_units, gamma / self._gamma_unit
        relaxed = self.scaled.leeway[rows.source] if every_row else rows.random
        separation = build(rows, x, self.start[0], self.choices, relaxed, gamma)
        self.milps += 1
        for problem in (separation.problem.relaxed(), separation.problem):
            began = time.perf_counter()
            session = Session(problem, options, presolve=True)
            if not problem.integer.any():
                session.tune(Tuning.INTERIOR_POINT)
            status = session.solve()
            self.milp_seconds += time.perf_counter() - began
            if status is Status.OPTIMAL:
                yield separation.scenario(session.values())[None], -session.objective
            else:
                # H is then infinite: −∞ in every scenario, or +∞ through the deterministic rows.
                yield self.start, -np.inf if status is Status.INFEASIBLE else np.inf


Region = Listed | Mixed


def support_of(model: Model, options: Options, x: Floats | None = None) -> Region:
    """The distribution's whole support, in a form whose worst case can be found exactly."""
    law = model.distribution
    count = law.scenario_count
    listable = count is not None and count <= min(
        MOST_LISTED, _MOST_LISTED_ENTRIES / (law.dim or 1)
    )
    if not listable or (count or 0) > _QUICKER_THAN_A_MILP:
        try:
            return _box(model, options, x)
        except Undecided as reason:
            if not listable:
                size = f" Its {count_text(count)} scenarios are too many to list." if count else ""
                raise Undecided(f"{reason}{size}") from None
    return Listed(model, law.table()[0], options)


def _box(model: Model, options: Options, x: Floats | None) -> Mixed:
    law, marginals = model.distribution, model.distribution.marginals()
    if law.observed is not None:
        raise Undecided("rows of data are a sample, and do not give the support.")
    if marginals is None:
        raise Undecided("the support of this distribution is not known.")
    ends = [np.zeros(1)] * law.dim
    for q in model.constraining_components:
        if not marginals[q].bounded:
            raise Undecided(f"the support of '{model.components[q]}' is unbounded.")
        ends[q] = np.array([marginals[q].low, marginals[q].high])
    for q in np.setdiff1d(np.arange(law.dim), model.constraining_components):
        ends[q] = np.clip(ends[q], marginals[q].low, marginals[q].high)
    if not model.product_support:
        raise Undecided("the support is not known to be the product of its components' supports.")
    if name := model.second.first_integer:
        raise Undecided(f"'{name}' is an integer recourse variable, so corners prove nothing.")
    box = Mixed(model, ends, options, x)
    if len(box.in_recourse):
        name = model.components[box.in_recourse[0]]
        raise Undecided(
            f"'{name}' changes W and H is not known to be monotone in it, so the corners of the "
            "support prove nothing."
        )
    sizes = box.scaled.typical.sizes(box.scaled.recourse)
    if box.choices and sizes.max(initial=0) > SEPARATION_SPAN * sizes[sizes > 0].min(
        initial=np.inf
    ):
        raise Undecided(
            "the recourse's coefficients are so far apart, in any units, that HiGHS could miss the "
            f"worst corner.{big_m_advice(box.scaled)}"
        )
    return box
