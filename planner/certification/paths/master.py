"""The cheapest decision by the cuts, with the failures limited in one of three ways."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from planner.certification.paths.cost_cuts import CostCuts
from planner.certification.paths.failure_cuts import TOUCHING, FailureCuts
from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.errors import SolverError, TimeLimitError
from twostage.models.program import Program, snapped
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session, Tuning

# The first rounds spread the failures about, and the later ones look only at those near the edge.
_POWERS = (1, 1, 1, 2, 2, 2, 2)
# With no failure to go by: about half the median depth of a normal tail, and its mean price.
_FIRST_SOFTNESS, _FIRST_PRICE = 0.15, 0.6
_ROUND_OFF = 1e-9
# Prices as multiples of what the cost can change by within the trust region.
_EXCESS_PRICE, _MOVE_PRICE = 1e3, 1e-6


class Region(NamedTuple):
    """A trust region: x stays within `radius` of `centre`, and within the bounds of `first`."""

    first: Program
    centre: Floats
    radius: Floats


class Cuts(NamedTuple):
    """Design scenario j occurs `counts[j]` times."""

    failures: FailureCuts
    costs: CostCuts
    counts: Floats

    def lost(self, x: Floats) -> float:
        """How many design scenarios x is known to fail."""
        return self.failures.count(x, self.counts)


def giving_up(allowed: float, cuts: Cuts, region: Region, options: Options) -> Floats | None:
    """Give up `allowed` scenarios, or else as few as seems possible.

    Counting failures is not convex. So each depth is charged at a rate that falls with its last
    value, and the charges share one budget. After a few rounds of that the deepest scenarios are
    given up, and all the others must be served.
    """
    failures = cuts.failures
    known, group = np.unique(failures.owner, return_inverse=True)
    master = _Master(cuts, region, options, group, failures.spread)
    counts, x = cuts.counts[known], region.centre
    if not allowed and (served := master.serving(np.zeros(len(known), bool))) is not None:
        return served
    for power in _POWERS if len(known) else ():
        rates, price = _charges(np.maximum(failures.depths(x)[known], 0), counts, power)
        if (charged := master.relaxed_within(counts * rates, price * allowed)) is None:
            return None
        x = charged
    depths = failures.depths(x)[known]
    deepest = _deepest(depths, counts, allowed)
    for given_up in (deepest, deepest | (depths > TOUCHING), np.ones_like(deepest)):
        if (served := master.serving(given_up)) is not None:
            return served
    return None


def leaving_unmet(total: float, cuts: Cuts, region: Region, options: Options) -> Floats | None:
    """Miss by at most `total` in all, or else by as little as possible.

    The multiplier of that one row is a surcharge on unmet demand, which falls as `total` grows.
    """
    known, group = np.unique(cuts.failures.owner, return_inverse=True)
    master = _Master(cuts, region, options, group, np.ones(len(group)))
    master.limit(cuts.counts[known], total)
    return master.decision()


def with_margin(margin: float, cuts: Cuts, region: Region, options: Options) -> Floats | None:
    """Meet every cut with this many standard deviations to spare, or as many as it allows.

    No cut is missed by more than at the centre.
    """
    failures = cuts.failures
    master = _Master(cuts, region, options, np.arange(len(failures)), failures.spread)
    present = (failures.level - failures.slope @ region.centre) / failures.spread
    master.charge_depths(-margin, np.maximum(present, 0))
    return master.decision()


def _charges(depths: Floats, counts: Floats, power: int) -> tuple[Floats, float]:
    """The rate on each depth, and the mean charge of a scenario that fails."""
    failed = depths > TOUCHING
    softness = max(np.median(depths[failed]) / 2, 1e-4) if failed.any() else _FIRST_SOFTNESS
    rates = (softness / (softness + depths)) ** power / softness
    if not failed.any():
        return rates, _FIRST_PRICE
    return rates, float(np.average((rates * depths)[failed], weights=counts[failed]))


def _deepest(depths: Floats, counts: Floats, allowed: float) -> Flags:
    given_up, left = np.zeros(len(depths), bool), allowed
    for index in np.argsort(-depths, kind="stable"):
        if counts[index] <= left:
            given_up[index], left = True, left - counts[index]
    return given_up


class _Master:
    """One LP over x, a cost for each priced scenario, and a depth for each `group` of feasibility
    cuts, which are divided by their `units`.

    The cuts are dense and most are idle, so each enters the LP only once it is violated.
    """

    def __init__(
        self, cuts: Cuts, region: Region, options: Options, group: Indices, units: Floats
    ) -> None:
        (failures, costs, _), (first, centre, radius) = cuts, region
        self._first, n1 = first, len(centre)
        slot, scenario = np.nonzero(np.isfinite(costs.level))
        priced, cost_column = np.unique(scenario, return_inverse=True)
        size = float(costs.steepness() @ radius) or 1.0
        unit, slopes = sparse.eye_array(n1), sparse.csr_array(failures.slope / units[:, None])
        # Columns: x, its distance from the centre, costs, depths, and an excess over the budget.
        matrix = sparse.block_array(
            [
                [first.matrix, None, None, None, sparse.csr_array((len(first.rows), 1))],
                [unit, unit, None, None, None],
                [-unit, unit, None, None, None],
                [-costs.slope[slot, scenario], None, _picks(cost_column), None, None],
                [slopes, None, None, _picks(group), None],
            ],
            format="csr",
        )
        lower = np.concatenate([first.row_lower, centre, -centre])
        upper = np.append(first.row_upper, np.full(2 * n1, np.inf))
        self._height, self._width = len(lower), matrix.shape[1]
        matrix, self._cuts = matrix[: self._height], matrix[self._height :]
        self._levels = np.append(costs.level[slot, scenario], failures.level / units)
        self._bounded = np.append(cost_column, len(priced) + group)
        self._waiting = np.ones(len(self._levels), bool)
        self._depths = np.arange(2 * n1 + len(priced), self._width - 1)
        cost, low, high = np.zeros(self._width), np.zeros(self._width), np.full(self._width, np.inf)
        cost[:n1], cost[-1] = first.cost, _EXCESS_PRICE * size
        # Without it, a variable that costs nothing would wander from one solve to the next.
        cost[n1 : 2 * n1] = _MOVE_PRICE * size / (n1 * radius)
        cost[2 * n1 : 2 * n1 + len(priced)] = costs.weights[priced]
        low[2 * n1 : 2 * n1 + len(priced)] = -np.inf
        low[:n1] = np.maximum(centre - radius, first.lower)
        high[:n1] = np.minimum(centre + radius, first.upper)
        cost *= 100 * n1 / size
        self._excess_price = cost[-1]
        self._session = Session(Problem(cost, matrix, lower, upper, low, high, low > high), options)
        at_centre = self._levels - self._cuts[:, :n1] @ centre
        at_centre[len(slot) :][at_centre[len(slot) :] < 0] = -np.inf
        self._add(self._waiting.copy() if first.integer.any() else self._most_violated(at_centre))

    def _most_violated(self, violations: Floats) -> Flags:
        """For each cost and each depth, the cut that asks most of it. −∞ rules a cut out."""
        greatest = np.full(self._width, -np.inf)
        np.maximum.at(greatest, self._bounded, violations)
        return np.asarray((violations == greatest[self._bounded]) & np.isfinite(violations))

    def _add(self, chosen: Flags) -> None:
        count = int(chosen.sum())
        self._session.add_rows(self._cuts[chosen], self._levels[chosen], np.full(count, np.inf))
        self._waiting &= ~chosen
        self._height += count

    def limit(self, rates: Floats, budget: float) -> None:
        """The depths, at these rates, share a budget."""
        row = np.zeros((1, self._width))
        row[0, self._depths], row[0, -1] = rates, -1
        self._session.add_rows(row, np.array([-np.inf]), np.array([budget]))
        self._height += 1

    def relaxed_within(self, rates: Floats, budget: float) -> Floats | None:
        """The decision under a budget that is then lifted, with its integers relaxed."""
        self._bound_depths(0.0, np.full(len(rates), np.inf))
        self.limit(rates, budget)
        row = np.array([self._height - 1])
        x = self._values()
        self._session.set_row_bounds(np.array([-np.inf]), np.array([np.inf]), row)
        return x

    def charge_depths(self, least: float, most: Floats) -> None:
        self._bound_depths(least, most)
        prices = np.full(len(most), self._excess_price)
        self._session.set_cost(prices, start=self._width - 1 - len(most))

    def serving(self, given_up: Flags) -> Floats | None:
        self._bound_depths(0.0, np.where(given_up, np.inf, 0.0))
        return self.decision()

    def _bound_depths(self, least: float, most: Floats) -> None:
        self._session.set_bounds(np.full(len(most), least), most, self._depths)

    def decision(self) -> Floats | None:
        values = self._whole() if self._first.integer.any() else self._values()
        return None if values is None else tidied(values, self._first)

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
            while session.solve() is Status.OPTIMAL:
                violations = self._levels - self._cuts @ (values := session.values())
                violated = self._waiting & (violations > TOUCHING / 10)
                if not violated.any():
                    return values[: len(self._first.cost)]
                self._add(self._most_violated(np.where(violated, violations, -np.inf)))
        except TimeLimitError:
            raise
        except SolverError:
            pass  # A path may lack a point, and is then only less cheap.
        return None


def tidied(x: Floats, first: Program) -> Floats:
    """Without what a solver leaves of a zero."""
    return snapped(np.where(np.abs(x) < _ROUND_OFF, 0, x), first.lower, first.upper, first.integer)


def _picks(columns: np.ndarray) -> sparse.csr_array:
    """A row for each of `columns`, with a 1 in that column."""
    shape = len(columns), columns.max(initial=-1) + 1
    return sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)), shape)
