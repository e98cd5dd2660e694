"""The sample's cost at a decision, with an exact penalty where there is no recourse."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.base.report import counted
from twostage.base.tolerances import UNPENALISED_SHARE
from twostage.methods.benders.cut_pool import Pool
from twostage.methods.benders.exact_penalty import ExactPenalty
from twostage.methods.benders.subproblems import Subproblems
from twostage.methods.benders.variable_bounds import least_costs
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.solver.problem import Options

# A small LP costs less to solve than to call, so small scenarios share one.
_FEWEST_STACKS, _MOST_STACKS = 10, 150
_STACK_ROWS, _MOST_STACK_ROWS = 800, 8000
# A gain is believed once this many stacks, other than the critical ones, have shown it.
_FIRST_WAVE, _FAIR_STACKS = 1 / 16, 8
_NEW_REQUIREMENTS = 5
# A stack is critical while its recent errors are this many times the mean, or a scenario fails.
_CRITICAL, _MEMORY = 3.0, 0.7


class Stops(NamedTuple):
    """An evaluation ends once the objective seems to be `above` or `below` these values, or if the
    critical stacks alone put it above the third."""

    above: float = math.inf
    below: float = -math.inf
    screened_above: float = math.inf


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The objective at x, with the `penalty` in it. It is judged from the share that was `solved`.

    `failing` lists the scenarios that missed a row, the worst first.
    """

    x: Floats
    value: float
    solved: float
    penalty: float
    failing: Indices
    screened: bool = False

    @property
    def exact(self) -> bool:
        return self.solved == 1

    @property
    def feasible(self) -> bool:
        return self.exact and not len(self.failing)


class Sample:
    """Work on the first `count` scenarios is kept for all `size`: bases, cuts and penalties.

    Requirements are scenarios that add no cost. They follow the others, and always take part.
    """

    def __init__(self, model: Model, scenarios: Floats, weights: Floats, options: Options) -> None:
        self.model, self.options = model, options
        self.scenarios, self.weights, self.size = scenarios, weights, len(scenarios)
        self.pool = Pool(model, scenarios)
        self.floors = least_costs(model, scenarios)
        self._gammas = np.zeros(self.size)
        self._penalty = ExactPenalty(model, scenarios, weights, options)
        self._rows = Inequalities(model)
        height = max(self._rows.height, 1)
        # The LP holds a row of one variable as a bound.
        coupling = int((np.bincount(model.recourse.row) > 1).sum())
        stacks = np.clip(self.size * coupling // _STACK_ROWS, _FEWEST_STACKS, _MOST_STACKS)
        self.stack_size = max(min(round(self.size / int(stacks)), _MOST_STACK_ROWS // height), 1)
        self._subproblems = Subproblems(model, options)
        self._subproblems.add(scenarios, self.stack_size)
        self._stacks = len(self._subproblems.members)
        # By how much the cuts have lately underrated each stack.
        self._errors = np.zeros(self._stacks)
        self._negligible = max(UNPENALISED_SHARE * options.tol, 3 * options.solver_tol)
        self._turn = 0
        self._failed = np.zeros(self.size, dtype=bool)

    def require(self, scenarios: Floats, gamma: float) -> None:
        count = len(scenarios)
        self._subproblems.add(scenarios, _STACK_ROWS // (self._rows.height + 1) or 1, gamma)
        self.pool.extend(count)
        self._penalty.extend(count)
        self.scenarios = np.vstack([self.scenarios, scenarios])
        self._failed = np.pad(self._failed, (0, count))
        self._gammas = np.append(self._gammas, np.full(count, gamma))
        self._errors = np.pad(self._errors, (0, len(self._subproblems.members) - len(self._errors)))

    def require_worst(self, x: Floats, count: int) -> bool:
        """Require a few of the scenarios past `count` that x fails, which takes no cost LP."""
        known = {row.tobytes() for row in self.scenarios[self.size :]}
        unseen = [row for row in self.scenarios[count : self.size] if row.tobytes() not in known]
        if not unseen:
            return False
        worst = RecourseCheck(self._rows, x, self.options).worst(
            np.array(unseen), _NEW_REQUIREMENTS
        )
        if len(worst):
            self.require(worst, 0.0)
        return bool(len(worst))

    @property
    def requirements(self) -> int:
        return len(self.scenarios) - self.size

    def cost_size(self, x: Floats) -> float:
        """The size of the objective's terms near x. New stacks start from this solve's basis."""
        typical = self.scenarios[: self.size].mean(axis=0)
        cost = self._subproblems.prime(x, typical, float(self._penalty.prices().min()))
        return abs(cost) + float(np.abs(self.model.first.cost) @ np.abs(x))

    def raise_penalties(self, failing: Indices) -> None:
        self._penalty.rise(failing, self.scenarios, self._gammas)

    def evaluate(self, x: Floats, count: int, stops: Stops) -> Evaluation:
        """Solve the stacks in waves, and pool their cuts, until one of the `stops` is reached."""
        weights, values, penalties, misses = np.zeros((4, len(self.scenarios)))
        weights[:count], weights[self.size :] = self.weights[:count] / self.weights[:count].sum(), 1
        levels, slopes = self.pool.best(x, count)
        values[np.r_[:count, self.size : len(values)]] = levels + slopes @ x
        judging = math.isfinite(stops.above) and bool(np.isfinite(values).all())
        critical, *others = self._waves(count) if judging else [self._active(count)]
        error, seen, unseen, done = 0.0, 0.0, float(weights.sum()), 0
        typical, prices = 0, self._penalty.prices(float(self.weights[:count].sum()))
        for wave in filter(None, [critical, *others]):
            members = [self._subproblems.members[stack] for stack in wave]
            chosen = np.concatenate(members)
            costs = self._subproblems.costs(x, wave, prices)
            self.pool.add(chosen, costs, x)
            fails = costs.misses > self._negligible
            # A cut may prove more than the penalty charges.
            proved = np.maximum(costs.levels + costs.slopes @ x, values[chosen])
            found = np.where(fails, np.maximum(costs.values, proved), costs.values)
            if judging:
                errors = weights[chosen] * (found - values[chosen])
                starts = np.cumsum([0, *map(len, members[:-1])])
                self._errors[wave] = _MEMORY * self._errors[wave] + np.add.reduceat(errors, starts)
                unseen -= weights[chosen].sum()
                if wave is not critical:
                    self._turn, typical = wave[-1] + 1, typical + len(wave)
                    error, seen = error + errors[~fails].sum(), seen + weights[chosen].sum()
            values[chosen], misses[chosen] = found, costs.misses
            self._failed[chosen] = fails
            penalties[chosen] = costs.penalties + found - costs.values
            done += len(chosen)
            solved = done / (count + self.requirements)
            value = float(self.model.first.cost @ x + weights @ values)
            value += 0.0 if solved == 1 or not seen else error * unseen / seen
            screened = wave is critical and solved < 1 and value > stops.screened_above
            if screened or value > stops.above or (value < stops.below and typical >= _FAIR_STACKS):
                break
        failing = np.argsort(-misses, kind="stable")[: int((misses > self._negligible).sum())]
        result = Evaluation(x, value, solved, float(weights @ penalties), failing, screened)
        self._penalty.known_feasible |= (
            result.feasible and count == self.size and not self.model.first.integer.any()
        )
        return result

    def _active(self, count: int) -> list[int]:
        return [*range(math.ceil(count / self.stack_size)), *range(self._stacks, len(self._errors))]

    def _waves(self, count: int) -> list[list[int]]:
        """The critical stacks and the requirements, and then the others in waves that double.

        A few scenarios, such as the peak days, refute most trial points. The others take turns to
        come first, and the errors of those that were solved stand for those of the rest.
        """
        stacks = math.ceil(count / self.stack_size)
        errors = np.maximum(self._errors[:stacks], 0)
        critical = errors > _CRITICAL * errors.mean()
        critical[np.flatnonzero(self._failed[:count]) // self.stack_size] = True
        waves = [[*np.flatnonzero(critical).tolist(), *self._active(0)]]
        order = np.roll(np.arange(stacks), -self._turn)
        order = order[~critical[order]]
        done, end = 0, 2 * math.ceil(_FIRST_WAVE * stacks / 2)
        while done < len(order):
            waves.append(order[done:end].tolist())
            done, end = end, 2 * end
        return waves

    def passes(self, x: Floats, options: Options, *, just_solved: bool) -> bool:
        """Whether x gets the verdict of `check` in every scenario that is not padded."""
        doubtful = self._gammas == 0
        if just_solved:
            doubtful &= ~self._subproblems.served(x)
        if count := int(doubtful.sum()):
            options.progress.note(f"checking the decision in {counted(count, 'scenario')}")
        check = RecourseCheck(self._rows, x, options)
        return not check.failures(self.scenarios[doubtful]).any()
