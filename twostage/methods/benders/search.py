"""The multi-cut L-shaped method, in a box trust region after Linderoth and Wright (2003)."""

import math
from dataclasses import replace

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import SolverError
from twostage.methods.benders.box import Box
from twostage.methods.benders.master import Master
from twostage.methods.benders.sample import Evaluation, Sample
from twostage.methods.benders.subproblems import UnboundedRecourse
from twostage.models.rows import row_sums
from twostage.solver.problem import Outcome, Status

GAP = 1e-7
_VERTEX_GAP = 1e-9
_VERTEX_TRIES = 15
_GROUPS = 50
_ROUGH_MIP_GAPS = (1e-2, 1e-3)
_ROUGH_GAPS, _ERROR_SHARE = (1e-5, 1e-2), 0.02
_IDLE_AFTER_A_MOVE, _IDLE_AT_MOST = 8, 30
_MOST_ROUNDS = 5000
# The pool is asked again while it takes back this share of the gain that the master promises.
_POOL_SHARE = 0.1
_SAME_POINT = 1e-11
_COARSEST = 10


class Search:
    """Minimises the mean cost of a sample's first `count` scenarios, under all its requirements."""

    def __init__(
        self, sample: Sample, count: int, centre: Floats, radius: float, size: float | None = None
    ) -> None:
        """Gaps are relative to the objective, or to a hundredth of the `size` of its terms."""
        self._sample, self._count, self._first = sample, count, sample.model.first
        weights = sample.weights[:count] / sample.weights[:count].sum()
        groups = min(count, _GROUPS)
        group = np.arange(count) * groups // count
        self._shares = np.bincount(group, weights).astype(float)
        self._means = row_sums(group, groups, weights / self._shares[group])
        self._unit = (sample.cost_size(centre) if size is None else size) / 100 or 1.0
        self._master = Master(sample.model, self._shares, self._unit, sample.options)
        self._last = (np.full(len(centre), np.nan), math.inf)
        self._rounds = 0
        centre = self._rehearsed(centre, Box(centre, radius))
        self._box = Box(centre, radius)
        self._best = Outcome(Status.OPTIMAL, self._evaluate(centre).value, centre)

    def _rehearsed(self, x: Floats, box: Box) -> Floats:
        """The best point nearby for the pool's cuts alone, if they cover every scenario."""
        start = least = self._modelled(x)
        if not math.isfinite(start):
            return x
        self._master.add_cost_cuts(x, *self._pooled(x))
        while (proposal := self._propose(least, box)).status is Status.OPTIMAL:
            if (value := self._modelled(proposal.values)) >= least:
                break
            x, least = proposal.values, value
            if least - proposal.objective <= _POOL_SHARE * (start - least):
                break
        return x

    def _modelled(self, x: Floats) -> float:
        levels, slopes = self._pooled(x)
        return float(self._first.cost @ x + self._shares @ (levels + slopes @ x))

    def _pooled(self, x: Floats) -> tuple[Floats, Floats]:
        levels, slopes = self._sample.pool.best(x, self._count)
        means = self._means @ slopes
        means[np.abs(means) <= 1e-13 * (self._means @ np.abs(slopes))] = 0
        return self._means @ levels, means

    def _repeats(self, x: Floats) -> bool:
        moves = np.abs(x - self._last[0])
        whole = self._first.integer & self._master.integer
        return bool(moves.max() <= _SAME_POINT * np.abs(x).max() and not moves[whole].any())

    def _evaluate(self, x: Floats, to_beat: float = math.inf) -> Evaluation:
        """The objective at x; the master gets the cuts."""
        if self._repeats(x):
            return Evaluation(self._last[1], exact=True)
        self._rounds += 1
        if self._rounds > _MOST_ROUNDS:
            raise SolverError("the L-shaped method did not converge.")
        found = self._sample.evaluate(x, self._count, to_beat)
        if not self._master.integer:
            self._master.drop_idle_cuts(_IDLE_AT_MOST)
        lifted = self._master.add_cost_cuts(x, *self._pooled(x))
        if not (found.exact or lifted):
            return self._evaluate(x)
        if found.exact:
            self._last = (x, found.value)
        return found

    def _propose(
        self,
        best: float,
        box: Box | None,
        tie_break: Floats | None = None,
        hint: Floats | None = None,
    ) -> Outcome:
        """The master's best point among those that meet every known requirement."""
        master, asked = self._master, self._last[0] * np.nan
        for _ in range(_MOST_ROUNDS):
            master.impose(self._sample.requirements)
            outcome = master.solve(box.ends if box else None, tie_break, hint)
            if box and outcome.status is Status.INFEASIBLE:
                if master.solve().status is Status.INFEASIBLE:
                    return outcome
                box.widen()
                continue
            if outcome.status is not Status.OPTIMAL:
                return outcome
            x = outcome.values
            if not master.integer:
                master.note_prices()
                if not np.array_equal(x, asked) and self._corrected(outcome, best):
                    asked = x
                    continue
            if not self._sample.refused(x):
                return outcome
        raise SolverError("feasibility cuts did not converge.")

    def _corrected(self, proposal: Outcome, best: float) -> bool:
        """Give the master the pool's cuts, if they show that it promises far too much."""
        x = proposal.values
        levels, slopes = self._pooled(x)
        modelled = self._first.cost @ x + self._shares @ (levels + slopes @ x)
        if modelled - proposal.objective <= _POOL_SHARE * (best - proposal.objective):
            return False
        return self._master.add_cost_cuts(x, levels, slopes)

    def _slack(self, gap: float, value: float) -> float:
        return gap * max(abs(value), self._unit)

    def _within(self, gap: float, value: float, bound: float) -> bool:
        return value - bound <= self._slack(gap, bound)

    def _descend(self, gap: float) -> Outcome:
        """Minimise the continuous relaxation, moving the box whenever the objective improves."""
        self._master.keep_integers(False)
        box, best = self._box, self._best
        # Requirements may have been added since the centre was evaluated.
        if any(one.refuses(box.centre) for one in self._sample.requirements):
            best = Outcome(Status.OPTIMAL, math.inf, box.centre)
        while (proposal := self._propose(best.objective, box)).status is Status.OPTIMAL:
            if self._within(gap, best.objective, proposal.objective):
                break
            stalled = self._repeats(proposal.values)
            x = self._last[0] if stalled else proposal.values
            value = self._evaluate(x, best.objective).value
            promised = best.objective - proposal.objective
            if value < best.objective:
                vertex = box.surrounds(x) and self._within(_VERTEX_GAP, value, proposal.objective)
                box.move_to(x, bold=best.objective - value >= promised / 2)
                best = Outcome(Status.OPTIMAL, value, x, vertex and not self._master.has_blocks)
                self._master.drop_idle_cuts(_IDLE_AFTER_A_MOVE)
            elif stalled:
                break
            elif math.isfinite(value):
                box.note_setback((value - best.objective) / promised)
        self._best = best
        return best if proposal.status is Status.OPTIMAL else proposal

    def rough_optimum(self) -> Outcome:
        """As close to the optimum as is worth while, given the sampling error of its cost."""
        levels, slopes = self._sample.pool.best(self._box.centre, self._count)
        costs = levels + slopes @ self._box.centre
        if not np.isfinite(costs).all():
            return self._descend(_ROUGH_GAPS[0])
        size = max(abs(self._first.cost @ self._box.centre + costs.mean()), self._unit)
        error = costs.std() / math.sqrt(self._count) / size
        return self._descend(float(np.clip(_ERROR_SHARE * error, *_ROUGH_GAPS)))

    def optimum(self, tie_break: Floats | None) -> Outcome:
        best = self._descend(GAP)
        if best.status is not Status.OPTIMAL:
            return best
        if self._first.integer.any():
            return self._branch(tie_break)
        return self._finish(best if math.isfinite(best.objective) else None, tie_break, GAP)

    def finer(self, optimum: Outcome) -> "Search | None":
        """A new search from an optimum whose costs are far below those that set this one's gap."""
        x, cost = optimum.values, self._first.cost
        size = float(np.abs(cost) @ np.abs(x) + abs(optimum.objective - cost @ x))
        if (size / 100 or 1.0) >= self._unit / _COARSEST:
            return None
        return Search(self._sample, self._count, x, float(np.abs(x).max()), size)

    def _corner(self, optimum: Outcome) -> Outcome:
        """With blocks in the master its vertex may lie inside the optimal face; a lexicographic
        minimum never does."""
        try:
            corner = self._finish(None, self._first.tie_break, GAP)
        except (UnboundedRecourse, SolverError):
            self._sample.options.seconds_left()
            return replace(optimum, basic=False)
        return corner if corner.status is Status.OPTIMAL else replace(optimum, basic=False)

    def _branch(self, tie_break: Floats | None) -> Outcome:
        """Gather cuts with quick, rough MILPs before paying for an exact one."""
        self._master.keep_integers(True)
        best, final = None, self._sample.options.mip_gap
        for gap in [*(rough for rough in _ROUGH_MIP_GAPS if rough > final), final]:
            self._master.aim_for(gap / 2)
            best = self._finish(best, tie_break if gap == final else None, max(gap / 2, GAP))
            if best.status is not Status.OPTIMAL:
                break
        assert best is not None
        return best

    def _finish(self, best: Outcome | None, tie_break: Floats | None, gap: float) -> Outcome:
        """Prove optimality without the box.

        A vertex of the master at which the cuts are exact is a vertex of the full problem, so a
        basic solution in the paper's sense.
        """
        continuous, tries, stalls = not self._first.integer.any(), 0, 0
        for _ in range(_MOST_ROUNDS):
            least, hint = (best.objective, best.values) if best else (math.inf, None)
            proposal = self._propose(least, None, tie_break, hint)
            if proposal.status is Status.INFEASIBLE:
                return proposal
            if proposal.status is Status.UNBOUNDED:
                raise UnboundedRecourse
            bound, stalled = proposal.objective, self._repeats(proposal.values)
            stalls = stalls + 1 if stalled else 0
            content = not continuous or tries >= _VERTEX_TRIES or stalls > 1
            acceptable = best is not None and tie_break is None and (best.basic or content)
            if best and acceptable and self._within(gap, least, bound):
                return self._proved(best, bound)
            if not self._evaluate(proposal.values, least + self._slack(GAP, bound)).exact:
                continue
            (x, value), tries = self._last, tries + 1
            if self._within(GAP if stalled else _VERTEX_GAP, value, bound):
                exact = self._proved(Outcome(Status.OPTIMAL, value, x, continuous), bound)
                cornered = not (continuous and self._master.has_blocks and tie_break is None)
                return exact if cornered else self._corner(exact)
            if value < least:
                best = Outcome(Status.OPTIMAL, value, x)
            if stalls > 1:
                break
        raise SolverError("the L-shaped method stalled on rounding.")

    def _proved(self, optimum: Outcome, bound: float) -> Outcome:
        """A MILP's bound rests on HiGHS's search; an LP's must follow from its prices."""
        least = bound - self._slack(GAP, bound)
        if self._master.integer or (optimum.objective >= least and self._master.proves(least)):
            return optimum
        raise SolverError("the master's prices do not prove its bound.")
