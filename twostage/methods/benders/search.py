"""The multi-cut L-shaped method, stabilised by level steps within a box trust region."""

import math
from dataclasses import replace

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import SolverError
from twostage.base.tolerances import DEFAULT_MIP_GAP as GAP
from twostage.base.tolerances import ROUNDING, SAME_DECISION, VERTEX_GAP
from twostage.methods.benders.box import Box
from twostage.methods.benders.master import Master
from twostage.methods.benders.sample import Evaluation, Sample, Stops
from twostage.methods.benders.standing import Standing
from twostage.methods.extensive import scenario_size, slow_by_simplex
from twostage.models.rows import row_sums
from twostage.solver.problem import Options, Outcome, Status

# More estimates make a larger master, and fewer rounds. That pays where a scenario is dear.
_GROUPS, _DEAR_SCENARIO = (50, 120), 8000
# From a point that pays a penalty, a step aims at no more than this share of the other gain.
_INFEASIBLE_SHARE = 0.5
# Level steps are short of themselves, so their box keeps this share of the largest value.
_LEVEL_RADIUS = 0.05
# After this many vertices, an optimum that is not known to be one will do.
_VERTEX_TRIES = 15
_ROUGH_MIP_GAPS = (1e-2, 1e-3)
# A share of the sample is solved to this share of its standard error, within these gaps.
_ROUGH_GAPS, _ERROR_SHARE = (1e-5, 1e-2), 0.02
# A cut leaves the master after this many solves without a price.
_IDLE_AFTER_A_MOVE, _IDLE_AT_MOST = 8, 30
_MOST_ROUNDS = 20_000
# The pool is asked again while it takes back this share of the gain that the master promises.
_POOL_SHARE, _POOL_TRIES = 0.1, 10
# Likewise the critical stacks. Their gain leaves out the penalty, down to this share of the whole.
_SCREENING_SHARE, _LEAST_GAIN = 0.15, 0.01
# Penalties rise once no decision can gain this share of what they charge.
_STEERING = 0.1
_WHOLE_PASS_EVERY, _COARSEST = 10, 10
_WHOLE = Stops()


class Search:
    """Minimises the mean cost of a sample's first `count` scenarios, under all its requirements."""

    def __init__(
        self, sample: Sample, standing: Standing, count: int, box: Box, size: float
    ) -> None:
        """Gaps are relative to the objective, or to a hundredth of the `size` of its terms."""
        self._sample, self._standing, self._count, self._box = sample, standing, count, box
        self._first = sample.model.first
        # Where a long step takes few pivots, the master's vertex is the better trial point.
        self._level_steps = slow_by_simplex(sample.model, count)
        weights = sample.weights[:count] / sample.weights[:count].sum()
        groups = min(count, _GROUPS[scenario_size(sample.model) >= _DEAR_SCENARIO])
        group = np.arange(count) * groups // count
        self._shares = np.bincount(group, weights).astype(float)
        self._means = row_sums(group, groups, weights / self._shares[group])
        self._unit = size / 100 or 1.0
        floors = self._means @ sample.floors[:count]
        self._master = Master(sample.model, self._shares, self._unit, sample.options, floors)
        self._rounds, self._required = 0, 0
        self._best: Evaluation | None = None
        self._last: Evaluation | None = None

    def rough_optimum(self, gap: float | None = None, rounds: float = math.inf) -> Floats:
        """Within about `gap`, or else as close as is worth while, given the sampling error."""
        if gap is not None:
            return self._descend(gap, rounds).x
        x = self._descend(_ROUGH_GAPS[1]).x
        levels, slopes = self._sample.pool.best(x, self._count)
        costs = (levels + slopes @ x)[: self._count]
        if not np.isfinite(costs).all():
            return x
        size = max(abs(self._first.cost @ x + costs.mean()), self._unit)
        error = costs.std() / math.sqrt(self._count) / size
        return self._descend(float(np.clip(_ERROR_SHARE * error, *_ROUGH_GAPS))).x

    def optimum(self, tie_break: Floats | None) -> Outcome:
        best: Evaluation | None = self._descend(GAP)
        if not self._first.integer.any():
            return self._finish(best, tie_break, GAP)[1]
        # Quick, rough MILPs gather cuts before an exact one is paid for.
        self._master.keep_integers(True)
        best, final = None, self._sample.options.mip_gap
        for gap in [*(rough for rough in _ROUGH_MIP_GAPS if rough > final), final]:
            self._master.aim_for(gap / 2)
            ties = tie_break if gap == final else None
            best, outcome = self._finish(best, ties, max(gap / 2, GAP))
            if outcome.status is not Status.OPTIMAL:
                break
        return outcome

    def finer(self, optimum: Outcome) -> "Search | None":
        """A new search from an optimum whose costs are far below those that set this one's gap."""
        x, cost = optimum.values, self._first.cost
        size = float(np.abs(cost) @ np.abs(x) + abs(optimum.objective - cost @ x))
        if (size / 100 or 1.0) >= self._unit / _COARSEST:
            return None
        box = Box(x, float(np.abs(x).max()))
        return Search(self._sample, self._standing, self._count, box, size)

    def lower_bound(self, options: Options) -> float:
        """What the cuts so far prove of the whole sample's optimum."""
        whole = self._count == self._sample.size
        return self._master.lower_bound(options) if whole else -math.inf

    def _descend(self, gap: float, rounds: float = math.inf) -> Evaluation:
        """Minimise the continuous relaxation, moving the box whenever the objective improves.

        Once a feasible point is known, a clear gain on some scenarios is enough for a move. The
        best point is solved in all of them whenever the promised gain has fallen tenfold.
        """
        self._master.keep_integers(False)
        box, best, asked, whole_below = self._box, self._start(), 0, math.inf
        while self._rounds < rounds:
            vertex = self._propose(best.value, box)
            if vertex.status is not Status.OPTIMAL:
                raise SolverError("its master problem has no optimum near the best decision.")
            promised = best.value - vertex.objective
            stuck = len(best.failing) > 0 and promised <= _STEERING * best.penalty
            done = self._within(GAP if box.blind else gap, best.value, vertex.objective)
            if not best.exact and (stuck or done):
                best = self._evaluate(best.x)
            elif stuck:
                best = self._steered(best)
            elif done:
                break
            elif (trial := self._level_step(best, vertex, asked < _POOL_TRIES)) is None:
                asked += 1
            else:
                stalled, asked = self._repeated(trial.values), 0
                aimed = best.value - trial.objective
                stops = self._stops(best, aimed, early=promised > whole_below)
                found = self._evaluate(trial.values, stops)
                if found.screened and found.value < best.value:
                    continue
                if found.value < best.value:
                    box.move_to(found.x, (best.value - found.value) / aimed)
                    best = found
                    self._master.drop_idle_cuts(_IDLE_AFTER_A_MOVE)
                    whole_below = promised / _WHOLE_PASS_EVERY if found.feasible else whole_below
                elif stalled and best.exact:
                    break
                elif stalled:
                    best = self._evaluate(best.x)
                else:
                    narrowest = _LEVEL_RADIUS * np.abs(best.x).max() * self._level_steps
                    box.note_setback((found.value - best.value) / aimed, found.solved, narrowest)
                    best = self._revised(best)
        self._best = best
        return best

    def _stops(self, best: Evaluation, aimed: float, *, early: bool) -> Stops:
        """A vertex is far off, and many pivots from every basis, so the critical stacks screen it.

        A level step is near, and `early` in the search half of its aim is enough for a move.
        """
        if self._level_steps:
            return Stops(best.value, best.value - aimed / 2 if early else -math.inf)
        gain = max(aimed - best.penalty, _LEAST_GAIN * aimed)
        return Stops(best.value, screened_above=best.value - aimed + _SCREENING_SHARE * gain)

    def _revised(self, best: Evaluation) -> Evaluation:
        """Later cuts may show that a point which was judged from some scenarios costs more."""
        if best.exact:
            return best
        cuts = self._pooled(best.x)
        self._master.add_cost_cuts(best.x, *cuts)
        return replace(best, value=max(best.value, self._modelled(best.x, *cuts)))

    def _start(self) -> Evaluation:
        """The box's centre, evaluated under any requirements that are new."""
        if new := self._sample.requirements - self._required:
            self._master.add_requirements(new)
            self._shares = np.append(self._shares, np.ones(new))
            self._required, self._last = self._required + new, None
        if self._best is None:
            self._box.centre = self._improved_on_pool(self._box.centre)
        return self._evaluate(self._box.centre) if new or self._best is None else self._best

    def _improved_on_pool(self, x: Floats) -> Floats:
        """The best point nearby for the pool's cuts alone, if they cover every scenario."""
        start = least = self._modelled(x, *self._pooled(x))
        if not math.isfinite(start):
            return x
        self._master.add_cost_cuts(x, *self._pooled(x))
        while (proposal := self._propose(least, self._box)).status is Status.OPTIMAL:
            if (value := self._modelled(proposal.values, *self._pooled(proposal.values))) >= least:
                break
            x, least = proposal.values, value
            if least - proposal.objective <= _POOL_SHARE * (start - least):
                break
        return x

    def _steered(self, best: Evaluation) -> Evaluation:
        """The best point pays a penalty that nothing in the box avoids. Either the box is too
        small, or the penalty is too low."""
        anywhere = self._master.solve()
        gain = best.value - anywhere.objective if anywhere.status is Status.OPTIMAL else math.inf
        if gain <= 2 * _STEERING * best.penalty:
            return self._penalised_more(best)
        self._box.reach_for_feasibility()
        return best

    def _penalised_more(self, point: Evaluation) -> Evaluation:
        self._sample.raise_penalties(point.failing)
        self._last = None
        return self._evaluate(point.x)

    def _level_step(self, best: Evaluation, vertex: Outcome, ask_pool: bool) -> Outcome | None:
        """The nearest point that promises to shed the penalty, and to gain a share of the rest.

        None if the pool had cuts against it, which the master now holds.
        """
        promised = best.value - vertex.objective
        rest = max(promised - best.penalty, _STEERING * promised)
        share = min(self._box.share, _INFEASIBLE_SHARE if len(best.failing) else 1)
        level = vertex.objective + (1 - share) * rest
        x = self._master.nearest(best.x, level) if self._level_steps and share < 1 else None
        if x is None or self._repeated(x):
            return vertex
        step = Outcome(Status.OPTIMAL, level, x)
        return None if ask_pool and self._corrected(step, best.value) else step

    def _finish(
        self, best: Evaluation | None, tie_break: Floats | None, gap: float
    ) -> tuple[Evaluation | None, Outcome]:
        """Prove optimality without the box.

        A vertex of the master at which the cuts are exact is a vertex of the full problem, so a
        basic solution in the paper's sense.
        """
        continuous, tries, stalls = not self._first.integer.any(), 0, 0
        best = best if best and best.feasible else None
        while stalls < 2:
            least, hint = (best.value, best.x) if best else (math.inf, None)
            proposal = self._propose(least, None, tie_break, hint)
            if proposal.status is Status.INFEASIBLE:
                return None, proposal
            if proposal.status is Status.UNBOUNDED:
                self._look_further(least, tie_break)
                continue
            bound, stalled = proposal.objective, self._repeated(proposal.values)
            stalls = stalls + 1 if stalled else 0
            content = not continuous or tries >= _VERTEX_TRIES or stalls > 1
            if best and content and tie_break is None and self._within(gap, least, bound):
                return best, self._proved(best, bound, basic=False)
            found = self._evaluate(proposal.values, Stops(least + self._slack(GAP, bound)))
            if found.feasible:
                if self._within(GAP if stalled else VERTEX_GAP, found.value, bound):
                    return found, self._proved(found, bound, basic=continuous)
                best, tries = found if found.value < least else best, tries + 1
            elif found.exact and (stalled or found.value - bound < _STEERING * found.penalty):
                self._penalised_more(found)
                stalls = 0
        raise SolverError("rounding kept its bounds apart.")

    def _look_further(self, least: float, tie_break: Floats | None) -> None:
        """Cuts from near the best point may leave the master unbounded. A wider box adds more."""
        self._box.widen()
        proposal = self._propose(least, self._box, tie_break)
        if proposal.status is Status.OPTIMAL:
            self._evaluate(proposal.values)

    def _proved(self, optimum: Evaluation, bound: float, *, basic: bool) -> Outcome:
        """A MILP's bound rests on HiGHS's search; an LP's must follow from its prices."""
        least = bound - self._slack(GAP, bound)
        if not (self._master.integer or (optimum.value >= least and self._master.proves(least))):
            raise SolverError("the master's prices do not prove its bound.")
        return Outcome(Status.OPTIMAL, optimum.value - optimum.penalty, optimum.x, basic)

    def _evaluate(self, x: Floats, stops: Stops = _WHOLE) -> Evaluation:
        """The objective at x; the master gets the cuts."""
        if self._last and self._repeated(x):
            return self._last
        self._rounds += 1
        if self._rounds > _MOST_ROUNDS:
            raise SolverError(f"its bounds did not meet in {_MOST_ROUNDS:,} rounds.")
        found = self._sample.evaluate(x, self._count, stops)
        if not self._master.integer:
            self._master.drop_idle_cuts(_IDLE_AT_MOST)
        lifted = self._master.add_cost_cuts(x, *self._pooled(x))
        self._standing.note(found, self._count, lambda: self.lower_bound(self._sample.options))
        if found.exact:
            self._last = found
        return found if found.exact or lifted or found.value < stops.below else self._evaluate(x)

    def _repeated(self, x: Floats) -> bool:
        """Whether the last whole evaluation was at this point."""
        if self._last is None:
            return False
        moves = np.abs(x - self._last.x)
        whole = self._first.integer & self._master.integer
        return bool(moves.max() <= SAME_DECISION * np.abs(x).max() and not moves[whole].any())

    def _propose(
        self,
        best: float,
        box: Box | None,
        tie_break: Floats | None = None,
        hint: Floats | None = None,
    ) -> Outcome:
        """The master's best point, once the pool has no cut that would much change it."""
        master, asked = self._master, None
        while True:
            outcome = master.solve(box.ends if box else None, tie_break, hint)
            if outcome.status is not Status.OPTIMAL or master.integer:
                return outcome
            master.note_prices()
            repeats = asked is not None and np.array_equal(outcome.values, asked)
            if repeats or not self._corrected(outcome, best):
                return outcome
            asked = outcome.values

    def _corrected(self, proposal: Outcome, best: float) -> bool:
        """Give the master the pool's cuts, if they show that it promises far too much."""
        x, cuts = proposal.values, self._pooled(proposal.values)
        excess = self._modelled(x, *cuts) - proposal.objective
        wanted = excess > _POOL_SHARE * (best - proposal.objective)
        return wanted and self._master.add_cost_cuts(x, *cuts)

    def _modelled(self, x: Floats, levels: Floats, slopes: Floats) -> float:
        return float(self._first.cost @ x + self._shares @ (levels + slopes @ x))

    def _pooled(self, x: Floats) -> tuple[Floats, Floats]:
        """The pool's highest cut at x for each group of scenarios, and for each requirement."""
        count = self._count
        levels, slopes = self._sample.pool.best(x, count)
        means = self._means @ slopes[:count]
        means[np.abs(means) <= ROUNDING * (self._means @ np.abs(slopes[:count]))] = 0
        levels = np.append(self._means @ levels[:count], levels[count:])
        return levels, np.vstack([means, slopes[count:]])

    def _slack(self, gap: float, value: float) -> float:
        return gap * max(abs(value), self._unit)

    def _within(self, gap: float, value: float, bound: float) -> bool:
        return value - bound <= self._slack(gap, bound)
