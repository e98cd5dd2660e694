"""The master problem: the first stage, and one cost estimate for each group of scenarios."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats
from twostage.base.tolerances import CUT_LIFT
from twostage.methods.benders.level_set import shortest_step
from twostage.methods.duality import COST_SCALING, Lagrangian
from twostage.models.model import Model
from twostage.models.program import snapped
from twostage.solver.integers import whole_outcome
from twostage.solver.problem import SMALLEST_COEFFICIENT, Options, Outcome, Problem, Status
from twostage.solver.session import Session
from twostage.solver.tie_break import break_ties

# In a level step the estimates count in a unit so large that they add little to the distance.
_ESTIMATE_UNIT = 10
_MOST_DENSE_ENTRIES = 4_000_000
# In the master's unit of cost.
_FAR, _LARGEST_TERMS = 1e6, 1e5


class Master:
    """Costs are held in multiples of `unit`, so that tolerances are relative to the objective."""

    def __init__(
        self,
        model: Model,
        weights: Floats,
        unit: float,
        options: Options,
        floors: Floats | None = None,
    ) -> None:
        """`floors` are the groups' least costs, where those are known."""
        first = model.first
        self._first, self._unit = first, unit
        self._n1, groups = len(first.cost), len(weights)
        free = np.full(groups, np.inf)
        # A floor that is far down would only spoil the master's scale.
        self._floors = (
            -free if floors is None else np.where(floors > -_FAR * unit, floors / unit, -free)
        )
        problem = Problem(
            np.concatenate([first.cost / unit, weights]),
            sparse.hstack([first.matrix, sparse.csr_array((len(first.rows), groups))]).tocsr(),
            first.row_lower,
            first.row_upper,
            np.concatenate([first.lower, self._floors]),
            np.concatenate([first.upper, free]),
            np.zeros(self._n1 + groups, dtype=bool),
        )
        self._session = Session(problem, options)
        self.integer, self._searched = False, -math.inf
        self._weights = weights
        # A copy of the cuts, in the order of their rows, with the solves since each last bound.
        self._groups, self._levels = np.empty(0, dtype=np.intp), np.empty(0)
        self._slopes, self._idle = np.empty((0, self._n1)), np.empty(0)

    @cached_property
    def _first_stage(self) -> tuple[Floats, Floats]:
        """Its rows and bounds as dense rows·x ≥ ends."""
        first = self._first
        rows = sparse.vstack([first.matrix, sparse.eye_array(self._n1)]).toarray()
        ends = np.r_[first.row_lower, first.lower, -first.row_upper, -first.upper]
        return np.vstack([rows, -rows])[np.isfinite(ends)], ends[np.isfinite(ends)]

    def keep_integers(self, integer: bool) -> None:
        if integer != self.integer:
            self.integer = integer
            self._session.set_integer(self._first.integer & integer)

    def aim_for(self, gap: float) -> None:
        self._session.set_mip_gap(gap)

    def add_cost_cuts(self, x: Floats, levels: Floats, slopes: Floats) -> bool:
        """Add each group's cut, cost ≥ level + slope·x, if it lifts the estimate at x."""
        levels, slopes = levels / self._unit, slopes / self._unit
        # HiGHS's tolerance is absolute, and the terms of a steep cut would round by more than it.
        terms = np.nan_to_num(np.abs(levels), posinf=0) + np.abs(slopes) @ np.abs(x)
        scales = 2.0 ** np.ceil(np.log2(np.clip(terms / _LARGEST_TERMS, 1, _LARGEST_TERMS)))
        levels, slopes = self._held(levels / scales, slopes / scales[:, None])
        lifts = levels + slopes @ x > self._estimates_at(x) / scales + CUT_LIFT
        groups = np.flatnonzero(lifts)
        cells = np.zeros((len(groups), self._n1 + len(levels)))
        cells[:, : self._n1] = -slopes[groups]
        cells[np.arange(len(groups)), self._n1 + groups] = 1 / scales[groups]
        if len(groups):
            free = np.full(len(groups), np.inf)
            self._session.add_rows(sparse.csr_array(cells), levels[groups], free)
            self._groups = np.append(self._groups, groups)
            self._levels = np.append(self._levels, (scales * levels)[groups])
            self._slopes = np.vstack([self._slopes, (scales[:, None] * slopes)[groups]])
            self._idle = np.append(self._idle, np.zeros(len(groups)))
        return bool(len(groups))

    def _held(self, levels: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """Weaker cuts without the tiny slopes that HiGHS would drop, which might make them wrong.

        Such a slope is rounded so that the cut is lower everywhere beyond the variable's bound.
        """
        cut, column = np.nonzero((slopes != 0) & (np.abs(slopes) <= SMALLEST_COEFFICIENT))
        lower, upper = self._first.lower[column], self._first.upper[column]
        tiny = slopes[cut, column]
        side = np.where(np.isfinite(lower), 1, -1)
        slopes[cut, column] = np.where(side * tiny > 0, 0, -2 * side * SMALLEST_COEFFICIENT)
        np.add.at(levels, cut, (tiny - slopes[cut, column]) * np.where(side > 0, lower, upper))
        return levels, slopes

    def add_requirements(self, count: int) -> None:
        """An estimate of each one's penalty, which is never below zero."""
        height, zeros = len(self._first.rows) + len(self._idle), np.zeros(count)
        nothing = sparse.csc_array((height, count))
        self._weights = np.append(self._weights, zeros + 1)
        self._floors = np.append(self._floors, zeros)
        self._session.add_columns(nothing, zeros + 1, zeros, zeros + np.inf)

    def note_prices(self) -> None:
        priced = self._session.row_duals()[len(self._first.rows) :] != 0
        self._idle = np.where(priced, 0, self._idle + 1)

    def drop_idle_cuts(self, solves: int) -> None:
        kept = self._idle <= solves
        if not kept.all() and len(kept) > 2 * self._n1:
            self._session.delete_rows(len(self._first.rows) + np.flatnonzero(~kept))
            self._groups, self._levels = self._groups[kept], self._levels[kept]
            self._slopes, self._idle = self._slopes[kept], self._idle[kept]

    def _estimates_at(self, x: Floats) -> Floats:
        estimates = self._floors.copy()
        np.maximum.at(estimates, self._groups, self._levels + self._slopes @ x)
        return estimates

    def nearest(self, centre: Floats, level: float) -> Floats | None:
        """The point nearest to the centre at which the cuts put the objective at `level`."""
        first, groups = self._first, len(self._weights)
        cost, cuts = first.cost / self._unit, self._levels + self._slopes @ centre
        estimates = self._estimates_at(centre)
        too_large = (self._n1 + len(first.rows)) * self._n1 > _MOST_DENSE_ENTRIES
        if too_large or not (len(cuts) and np.isfinite(estimates).all()):
            return None
        steepest = np.full(groups, np.linalg.norm(cost) or 1.0)
        np.maximum.at(steepest, self._groups, np.linalg.norm(self._slopes, axis=1))
        unit = _ESTIMATE_UNIT * steepest
        limits, ends = self._first_stage
        own, floored = np.diag(unit), np.isfinite(self._floors)
        rows = np.block(
            [
                [-self._slopes, own[self._groups]],
                [np.zeros((int(floored.sum()), self._n1)), own[floored]],
                [limits, np.zeros((len(ends), groups))],
                [-cost, -unit * self._weights],
            ]
        )
        needs = np.r_[
            cuts - estimates[self._groups],
            (self._floors - estimates)[floored],
            ends - limits @ centre,
            cost @ centre + self._weights @ estimates - level / self._unit,
        ]
        if (found := shortest_step(rows, needs)) is None:
            return None
        x = np.clip(centre + found[0][: self._n1], first.lower, first.upper)
        if (ends - limits @ x).max(initial=0) > self._session.options.solver_tol:
            return None
        self._idle[found[1][: len(cuts)]] = 0
        return x

    def solve(
        self,
        box: tuple[Floats, Floats] | None = None,
        tie_break: Floats | None = None,
        hint: Floats | None = None,
    ) -> Outcome:
        first = self._first
        lower, upper = (first.lower, first.upper) if box is None else box
        self._session.set_bounds(np.maximum(lower, first.lower), np.minimum(upper, first.upper))
        if self.integer and hint is not None:
            self._session.suggest(hint)
        status = self._session.solve()
        if status is not Status.OPTIMAL:
            return Outcome(status)
        if self.integer and box is None:
            self._searched = max(self._searched, self._session.progress()[1] * self._unit)
        best = whole_outcome(self._session)
        if best.status is not Status.OPTIMAL:
            return best
        values = best.values if tie_break is None else break_ties(self._session, tie_break)
        if values is None:
            return Outcome(Status.UNBOUNDED)
        x = snapped(values[: self._n1], first.lower, first.upper, first.integer & self.integer)
        return Outcome(status, best.objective * self._unit, x)

    def proves(self, least: float) -> bool:
        """Whether the LP's prices prove, by weak duality, that its optimum is `least` or more."""
        return any(bound >= least for bound in self._dual_bounds(self._session.options))

    def lower_bound(self, options: Options) -> float:
        """The best bound that is proved without the box. The master itself is left as it is."""
        bounds = self._dual_bounds(options)
        return max(self._searched, next(filter(math.isfinite, bounds), -math.inf))

    def _dual_bounds(self, options: Options) -> Iterator[float]:
        """A price of the wrong sign can hide within the solver's tolerance, so a second bound
        comes from larger costs."""
        problem = self._session.problem().relaxed()
        problem.lower[: self._n1], problem.upper[: self._n1] = self._first.lower, self._first.upper
        dual, session = Lagrangian(problem), Session(problem, options)
        if not self.integer and (basis := self._session.basis()) is not None:
            session.start_from(basis)
        for scale in (1.0, COST_SCALING):
            session.set_cost(scale * problem.cost)
            if session.solve() is Status.OPTIMAL:
                prices = dual.cleaned(session.row_duals() / scale)
                yield float(dual.bounds(prices, session.values())[0]) * self._unit
