"""How much demand a decision must leave unmet, and when."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices
from twostage.models.model import Model, Unmet
from twostage.models.rows import Inequalities, row_sums
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.check import RecourseCheck
from twostage.recourse.chunks import in_chunks
from twostage.recourse.costs import recourse_problem, total_costs, within_tolerance
from twostage.recourse.pricing.family import family_of
from twostage.recourse.tolerance import on_scale
from twostage.solver.integers import whole_outcome
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session, Tuning

COUNTED_DISPATCH = (
    "Steps are counted in the dispatch that leaves the least unmet in all, and leaves it as late "
    "as it can: a store is emptied before any demand goes unserved."
)


@dataclass(frozen=True, eq=False)
class Amounts:
    """For each scenario: whether it fails, the least weighted amount unmet, and its time steps.

    `by_step` has a column for each value of `Unmet.steps`, from 0, in the dispatch that
    `COUNTED_DISPATCH` describes. Where even the unmet variables give no recourse, the total is +∞
    and the steps are zero.
    """

    failed: Flags
    total: Floats
    by_step: Floats

    @property
    def steps(self) -> Indices:
        """How many steps of each scenario have something unmet."""
        return np.asarray(np.count_nonzero(self.by_step, axis=1))


def unmet_amounts(
    model: Model, x: Floats, scenarios: Floats, options: Options, failed: Flags | None = None
) -> Floats:
    """The least weighted sum of the unmet variables in each scenario; +∞ without any recourse.

    It is exactly zero where `model.strict` has a recourse. `failed` gives those verdicts, if known.
    """
    failed = _failures(model, x, scenarios, options) if failed is None else failed
    amounts = np.zeros(len(scenarios))
    if failed.any():
        amounts[failed] = total_costs(model.least_unmet, x, scenarios[failed], options)
    return np.maximum(amounts, 0)


def unmet_by_step(
    model: Model, x: Floats, scenarios: Floats, options: Options, failed: Flags | None = None
) -> Amounts:
    """As `unmet_amounts`, with the amount in each time step."""
    assert model.unmet is not None
    failed = _failures(model, x, scenarios, options) if failed is None else failed
    return amounts_of(model.least_unmet, model.unmet, x, scenarios, options, failed)


def amounts_of(
    least: Model, unmet: Unmet, x: Floats, scenarios: Floats, options: Options, failed: Flags
) -> Amounts:
    """`least` is `Model.least_unmet`. It may be scaled, with `x` and `options` to match."""
    count = int(unmet.steps.max()) + 1
    total, by_step = np.zeros(len(scenarios)), np.zeros((len(scenarios), count))
    if not failed.any():
        return Amounts(failed, total, by_step)
    inner, options = on_scale(least, options, scenarios)
    x = x if inner is least else x / inner.x_units
    earliness = np.zeros(least.n2)
    earliness[unmet.columns] = count - unmet.steps
    sums = row_sums(unmet.steps, count, unmet.weights * inner.y_units[unmet.columns])

    def totals_and_steps(own: ScaledModel, chunk: Floats) -> Floats:
        found = np.zeros((len(chunk), 1 + count))
        for k, y in enumerate(_latest_dispatches(own, x, chunk, earliness, options)):
            if y is None:
                found[k, 0] = np.inf
                continue
            short = np.maximum(y[unmet.columns], 0)
            found[k, 0] = (sums @ short).sum()
            found[k, 1:] = sums @ np.where(short > options.solver_tol, short, 0)
        return found

    found = in_chunks(totals_and_steps, inner, scenarios[failed], options)
    total[failed], by_step[failed] = found[:, 0], found[:, 1:]
    return Amounts(failed, total, by_step)


def _failures(model: Model, x: Floats, scenarios: Floats, options: Options) -> Flags:
    return RecourseCheck(Inequalities(model.strict), x, options).failures(scenarios)


def _latest_dispatches(
    model: ScaledModel, x: Floats, scenarios: Floats, earliness: Floats, options: Options
) -> Iterator[Floats | None]:
    """Each scenario's recourse, from the presolved LP where there is one."""
    suited = model.fixed_recourse and not model.second.integer.any()
    family = family_of(model, x, scenarios, options.solver_tol) if suited else None
    for k, scenario in enumerate(scenarios):
        if family is not None and family.free.any():
            values = _latest(family.member(k), earliness[family.free], options)
            if values is not None:
                y = family.fixed.copy()
                y[family.free] = values
                yield y
                continue
        problem = recourse_problem(model, x, scenario[None])
        values = _latest(problem, earliness, options)
        if values is None:
            values = _latest(within_tolerance(problem, model, options), earliness, options)
        yield values


def _latest(problem: Problem, earliness: Floats, options: Options) -> Floats | None:
    """Among the optima, the one whose cost falls latest."""
    session = Session(problem, options, Tuning.RESOLVES)
    if session.solve() is not Status.OPTIMAL:
        return None
    least = whole_outcome(session)
    row = sparse.csr_array(problem.cost[None])
    session.add_rows(row, np.array([-np.inf]), np.array([least.objective]))
    session.set_cost(problem.cost * earliness)
    session.prefer_primal(True)
    return (whole_outcome(session) if session.solve() is Status.OPTIMAL else least).values
