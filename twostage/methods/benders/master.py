"""The master problem: the first stage, and one cost estimate for each group of scenarios."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats
from twostage.methods.benders.duality import Lagrangian
from twostage.methods.benders.feasibility_cuts import Cut, Requirement
from twostage.models.model import Model
from twostage.models.program import snapped
from twostage.models.rows import Blocks
from twostage.solver.integers import whole_outcome
from twostage.solver.problem import SMALLEST_COEFFICIENT, Options, Outcome, Problem, Status
from twostage.solver.session import Session
from twostage.solver.tie_break import break_ties

_CUT_SLACK = 1e-8
_SHARPER = 2.0**12


class Master:
    """Costs are held in multiples of `unit`, so that tolerances are relative to the objective."""

    def __init__(self, model: Model, weights: Floats, unit: float, options: Options) -> None:
        first = model.first
        self._first, self._second, self._unit = first, model.second, unit
        self._n1, groups = len(first.cost), len(weights)
        self._width = self._n1 + groups
        free = np.full(groups, np.inf)
        problem = Problem(
            np.concatenate([first.cost / unit, weights]),
            sparse.hstack([first.matrix, sparse.csr_array((len(first.rows), groups))]).tocsr(),
            first.row_lower,
            first.row_upper,
            np.concatenate([first.lower, -free]),
            np.concatenate([first.upper, free]),
            np.zeros(self._width, dtype=bool),
        )
        self._session = Session(problem, options)
        self._estimates = -free
        self.integer = False
        self._whole: set[Requirement] = set()
        self._cuts_taken: Counter[Requirement] = Counter()
        # Solves since each row last had a price; NaN for rows that are never dropped.
        self._idle = np.full(len(first.rows), np.nan)

    def keep_integers(self, integer: bool) -> None:
        if integer != self.integer:
            self.integer = integer
            self._session.set_integer(self._first.integer & integer)

    def aim_for(self, gap: float) -> None:
        self._session.set_mip_gap(gap)

    def add_cost_cuts(self, x: Floats, levels: Floats, slopes: Floats) -> bool:
        """Add each group's cut, cost ≥ level + slope·x, if it lifts the estimate at x."""
        levels, slopes = levels / self._unit, slopes / self._unit
        lifts = levels + slopes @ x > self._estimates + _CUT_SLACK
        # HiGHS would drop a smaller coefficient, and what remained might not be valid.
        held = ((slopes == 0) | (np.abs(slopes) > SMALLEST_COEFFICIENT)).all(axis=1)
        groups = np.flatnonzero(lifts & held)
        cells = np.zeros((len(groups), self._n1 + len(levels)))
        cells[:, : self._n1] = -slopes[groups]
        cells[np.arange(len(groups)), self._n1 + groups] = 1
        self._add_cuts(cells, levels[groups], droppable=True)
        return bool(len(groups))

    def impose(self, requirements: Sequence[Requirement]) -> None:
        """Take in what the requirements have learnt since the last call."""
        cuts: list[Cut] = []
        for one in requirements:
            if one in self._whole:
                continue
            if one.whole:
                self._whole.add(one)
                self._add_block(one.block)
            else:
                cuts += one.cuts[self._cuts_taken[one] :]
                self._cuts_taken[one] = len(one.cuts)
        if cuts:
            slopes, levels = np.array([c.slope for c in cuts]), np.array([c.level for c in cuts])
            self._add_cuts(slopes, levels, droppable=False)

    def _add_cuts(self, cells: Floats, levels: Floats, droppable: bool) -> None:
        if len(levels):
            self._session.add_rows(sparse.csr_array(cells), levels, np.full(len(levels), np.inf))
            self._idle = np.append(self._idle, np.full(len(levels), 0 if droppable else np.nan))

    def _add_block(self, block: Blocks) -> None:
        """A scenario's rows in full, with a copy of the recourse that costs nothing."""
        second = self._second
        height, width = block.recourse.shape
        nothing = sparse.csc_array((len(self._idle), width))
        self._session.add_columns(nothing, np.zeros(width), second.lower, second.upper)
        between = sparse.csr_array((height, self._width - self._n1))
        rows = sparse.hstack([block.technology, between, block.recourse], format="csr")
        self._session.add_rows(rows, block.lower, block.upper)
        self._width += width
        self._idle = np.append(self._idle, np.full(height, np.nan))

    @property
    def has_blocks(self) -> bool:
        return bool(self._whole)

    def note_prices(self) -> None:
        self._idle = np.where(self._session.row_duals() != 0, 0 * self._idle, self._idle + 1)

    def drop_idle_cuts(self, solves: int) -> None:
        stale = self._idle > solves
        if stale.any():
            self._session.delete_rows(np.flatnonzero(stale))
            self._idle = self._idle[~stale]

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
        best = whole_outcome(self._session)
        if best.status is not Status.OPTIMAL:
            return best
        values = best.values if tie_break is None else break_ties(self._session, tie_break)
        if values is None:
            return Outcome(Status.UNBOUNDED)
        self._estimates = values[self._n1 :][: len(self._estimates)]
        x = snapped(values[: self._n1], first.lower, first.upper, first.integer & self.integer)
        return Outcome(status, best.objective * self._unit, x)

    def proves(self, least: float) -> bool:
        """Whether the LP's prices prove, by weak duality, that its optimum is `least` or more.

        A price of the wrong sign can hide within the solver's tolerance, so a copy with larger
        costs gets a second try.
        """
        problem = self._session.problem()
        dual = Lagrangian(problem)
        for scale in (1.0, _SHARPER):
            session = self._session if scale == 1 else self._session.copy()
            session.set_cost(scale * problem.cost)
            if session.solve() is Status.OPTIMAL:
                prices = dual.cleaned(session.row_duals() / scale)
                if dual.bounds(prices, session.values())[0] * self._unit >= least:
                    return True
        return False
