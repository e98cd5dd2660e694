"""The cheapest decision, by the cuts, that gives up at most so many scenarios."""

import numpy as np
from scipy import sparse

from planner.certification.paths.cuts import TOUCHING, CostCuts, FailureCuts
from twostage.base.arrays import Flags, Floats
from twostage.base.errors import SolverError, TimeLimitError
from twostage.models.program import Program, snapped
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session, Tuning

# The first rounds spread the failures about, and the later ones look only at those near the edge.
_POWERS = (1, 1, 1, 2, 2, 2, 2)
# With no failure to go by: about half the median depth of a normal tail, and its mean price.
_FIRST_SOFTNESS, _FIRST_PRICE = 0.15, 0.6
_ROUND_OFF = 1e-9
_OVERDRAFT, _INERTIA = 1e3, 1e-6


class Master:
    """One LP over x, a cost for each objective scenario, and a depth for each that has cuts.

    Counting failures is not convex. So each depth is charged at a rate that falls with its last
    value, and the charges share one budget. After a few rounds of that the deepest scenarios are
    given up, and all the others must be served.
    """

    def __init__(
        self,
        first: Program,
        cuts: tuple[FailureCuts, CostCuts],
        counts: Floats,
        around: tuple[Floats, Floats],
        options: Options,
    ) -> None:
        """x stays within `around`, a centre and a radius. Scenario j occurs `counts[j]` times."""
        self._first, (self._failures, costs), n1 = first, cuts, len(first.cost)
        self._centre, radius = around
        self._known, owner = np.unique(self._failures.owner, return_inverse=True)
        self._counts = counts[self._known]
        slot, scenario = np.nonzero(np.isfinite(costs.level))
        priced, scenario_column = np.unique(scenario, return_inverse=True)
        size = float(costs.steepness() @ radius) or 1.0
        unit = sparse.eye_array(n1)
        # Columns: x, its distance from the centre, costs, depths, and an overdraft of the budget.
        matrix = sparse.block_array(
            [
                [first.matrix, None, None, None, sparse.csr_array((len(first.rows), 1))],
                [unit, unit, None, None, None],
                [-unit, unit, None, None, None],
                [-costs.slope[slot, scenario], None, _picks(scenario_column), None, None],
                [sparse.csr_array(self._failures.slope), None, None, _picks(owner), None],
            ],
            format="csr",
        )
        centre, levels = self._centre, costs.level[slot, scenario]
        lower = np.concatenate([first.row_lower, centre, -centre, levels, self._failures.level])
        upper = np.append(first.row_upper, np.full(len(lower) - len(first.rows), np.inf))
        self._depths = 2 * n1 + len(priced) + np.arange(len(self._known))
        self._height, self._width = matrix.shape
        cost, low, high = np.zeros(self._width), np.zeros(self._width), np.full(self._width, np.inf)
        cost[:n1], cost[-1] = first.cost, _OVERDRAFT * size
        # Without it, a variable that costs nothing would wander from one solve to the next.
        cost[n1 : 2 * n1] = _INERTIA * size / (n1 * radius)
        cost[2 * n1 : 2 * n1 + len(priced)] = 1 / max(len(priced), 1)
        low[2 * n1 : 2 * n1 + len(priced)] = -np.inf
        low[:n1] = np.maximum(centre - radius, first.lower)
        high[:n1] = np.minimum(centre + radius, first.upper)
        problem = Problem(cost * n1 / size * 100, matrix, lower, upper, low, high, low > high)
        self._session = Session(problem, options)

    def padded(self, margin: float) -> Floats | None:
        return self._serving(np.zeros(len(self._known), bool), margin)

    def solve(self, allowed: int) -> Floats | None:
        """Give up `allowed` scenarios, or else as few as seems possible."""
        if not allowed and (served := self.padded(0.0)) is not None:
            return served
        x = self._centre
        for power in _POWERS if len(self._known) else ():
            if (charged := self._charged(x, allowed, power)) is None:
                return None
            x = charged
        depths = self._failures.depths(x)[self._known]
        deepest = self._deepest(depths, allowed)
        for given_up in (deepest, deepest | (depths > TOUCHING), np.ones_like(deepest)):
            if (served := self._serving(given_up, 0.0)) is not None:
                return served
        return None

    def _charged(self, last: Floats, allowed: int, power: int) -> Floats | None:
        depths = np.maximum(self._failures.depths(last)[self._known], 0)
        failed = depths > TOUCHING
        softness = max(np.median(depths[failed]) / 2, 1e-4) if failed.any() else _FIRST_SOFTNESS
        rates = (softness / (softness + depths)) ** power / softness
        price = _FIRST_PRICE
        if failed.any():
            price = float(np.average((rates * depths)[failed], weights=self._counts[failed]))
        budget = np.zeros((1, self._width))
        budget[0, self._depths], budget[0, -1] = self._counts * rates, -1
        session = self._session
        session.set_bounds(np.zeros(len(depths)), np.full(len(depths), np.inf), self._depths)
        session.add_rows(budget, np.array([-np.inf]), np.array([price * allowed]))
        x = self._values()
        session.set_row_bounds(np.array([-np.inf]), np.array([np.inf]), np.array([self._height]))
        self._height += 1
        return x

    def _deepest(self, depths: Floats, allowed: int) -> Flags:
        given_up, left = np.zeros(len(depths), bool), allowed
        for index in np.argsort(-depths, kind="stable"):
            if self._counts[index] <= left:
                given_up[index], left = True, left - self._counts[index]
        return given_up

    def _serving(self, given_up: Flags, margin: float) -> Floats | None:
        first, session = self._first, self._session
        floor = np.full(len(given_up), -margin)
        session.set_bounds(floor, np.where(given_up, np.inf, floor), self._depths)
        values = self._whole() if first.integer.any() else self._values()
        return None if values is None else tidied(values, first)

    def _whole(self) -> Floats | None:
        """The MILP's integers, and then the LP's other values for them, which are more exact."""
        search, integer = self._session.copy(), self._first.integer
        search.tune(Tuning.SEARCH)
        search.set_integer(integer)
        if (found := self._values(search)) is None:
            return None
        whole = found[integer].round()
        search.set_integer(np.zeros_like(integer))
        search.set_bounds(whole, whole, np.flatnonzero(integer))
        return self._values(search)

    def _values(self, session: Session | None = None) -> Floats | None:
        session = session or self._session
        try:
            solved = session.solve() is Status.OPTIMAL
        except TimeLimitError:
            raise
        except SolverError:
            return None  # A path may lack a point, and is then only less cheap.
        return session.values()[: len(self._first.cost)] if solved else None


def tidied(x: Floats, first: Program) -> Floats:
    """Without what a solver leaves of a zero."""
    return snapped(np.where(np.abs(x) < _ROUND_OFF, 0, x), first.lower, first.upper, first.integer)


def _picks(columns: np.ndarray) -> sparse.csr_array:
    """A row for each of `columns`, with a 1 in that column."""
    shape = len(columns), columns.max(initial=-1) + 1
    return sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)), shape)
