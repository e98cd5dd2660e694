"""The sample's second stages: what they cost at a decision, and which of them refuse it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from twostage.base.arrays import Floats
from twostage.methods.benders.cut_pool import Pool
from twostage.methods.benders.feasibility_cuts import Requirement
from twostage.methods.benders.subproblems import Costs, Stack
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.solver.problem import Options, Status

_FEWEST_STACKS, _MOST_STACKS = 10, 150
_STACK_ROWS = 800
_NEW_REQUIREMENTS = 5
_FIRST_LOOK = 1 / 16


@dataclass(frozen=True)
class Evaluation:
    """The objective, +∞ without a recourse. Unless `exact`, it is judged from some scenarios."""

    value: float
    exact: bool


class Sample:
    """Work on the first `count` scenarios is kept for all of them: bases, cuts and requirements."""

    def __init__(self, model: Model, scenarios: Floats, weights: Floats, options: Options) -> None:
        self.model, self.options = model, options
        self.scenarios, self.weights = scenarios, weights
        self.requirements: list[Requirement] = []
        self.pool = Pool(model, scenarios)
        self._rows = Inequalities(model)
        total = len(scenarios)
        stacks = np.clip(total * self._rows.height // _STACK_ROWS, _FEWEST_STACKS, _MOST_STACKS)
        self.stack_size = math.ceil(total / stacks)
        self._stacks: dict[int, Stack] = {}
        self._bases: dict[int, Any] = {}
        self._turn = -1

    def require(self, scenarios: Floats, gamma: float) -> None:
        self.requirements += [Requirement(self._rows, s, gamma, self.options) for s in scenarios]

    def refused(self, x: Floats) -> bool:
        """Ask every requirement that the master does not hold whole."""
        return sum(one.refuses(x) for one in self.requirements if not one.whole) > 0

    def screened_out(self, x: Floats) -> bool:
        """Look for new requirements in the whole sample, without solving for costs."""
        worst = RecourseCheck(self._rows, x, self.options).worst(self.scenarios, _NEW_REQUIREMENTS)
        found = [Requirement(self._rows, scenario, 0.0, self.options) for scenario in worst]
        return sum(self._admitted(requirement, x) for requirement in found) > 0

    def passes_at_the_edge(self, x: Floats) -> bool:
        """Whether x gets the verdict of `check` in the scenarios that it misses by a hair."""
        near = [
            one.scenario
            for one in self.requirements
            if one.depth > 0 and not (one.whole or one.gamma)
        ]
        check = RecourseCheck(self._rows, x, self.options)
        return not (near and check.failures(np.array(near)).any())

    def _admitted(self, requirement: Requirement, x: Floats) -> bool:
        if refuses := requirement.refuses(x):
            self.requirements.append(requirement)
        return refuses

    def cost_size(self, x: Floats) -> float:
        """The size of the objective's terms near x. New stacks start from this solve's basis."""
        single = Stack(self.model, self.scenarios.mean(axis=0)[None], self.options)
        # With random coefficients, another scenario's basis is a worse start than none.
        if self.model.n2 and self.model.fixed_recourse and single.move_to(x) is Status.OPTIMAL:
            sizes = {self.stack_size, len(self.scenarios) % self.stack_size}
            self._bases = {size: single.session.repeated_basis(size) for size in sizes}
        return float(abs(single.costs(x).values[0]) + np.abs(self.model.first.cost) @ np.abs(x))

    def evaluate(self, x: Floats, count: int, to_beat: float = math.inf) -> Evaluation:
        """Solve the stacks in turn, and pool their cuts. Stop once x seems not to beat a value."""
        weights = self.weights[:count] / self.weights[:count].sum()
        value = float(self.model.first.cost @ x)
        levels, slopes = self.pool.best(x, count)
        expected = levels + slopes @ x
        judging = math.isfinite(to_beat) and bool(np.isfinite(expected).all())
        modelled = value + float(weights @ expected) if judging else -math.inf
        stacks, known = math.ceil(count / self.stack_size), len(self.requirements)
        surprise, seen, look = 0.0, 0.0, _FIRST_LOOK
        for left in reversed(range(stacks)):
            self._turn = (self._turn + 1) % stacks
            start = self._turn * self.stack_size
            members = np.arange(start, min(start + self.stack_size, count))
            costs = self._costs(start, x)
            self.pool.add(members, costs, x)
            value += float(weights[members] @ costs.values)
            if not judging:
                continue
            if len(self.requirements) > known:
                break
            surprise += float(weights[members] @ (costs.values - expected[members]))
            seen += float(weights[members].sum())
            if left and seen >= look:
                look = 2 * seen
                if modelled + surprise / seen > to_beat:
                    return Evaluation(modelled + surprise / seen, exact=False)
        return Evaluation(math.inf if len(self.requirements) > known else value, exact=True)

    def _costs(self, start: int, x: Floats) -> Costs:
        """A stack's costs, at a price that bends only the scenarios without a recourse."""
        scenarios = self.scenarios[start : start + self.stack_size]
        if (stack := self._stacks.get(start)) is None:
            alike = self.model.rhs_only and len(scenarios) == self.stack_size
            twin = self._stacks.get(0) if alike else None
            stack = self._stacks[start] = Stack(self.model, scenarios, self.options, twin)
            if len(scenarios) in self._bases:
                stack.session.start_from(self._bases[len(scenarios)])
        while self._underpriced(scenarios, (costs := stack.costs(x)).bent, x):
            stack.raise_price()
        return costs

    def _underpriced(self, scenarios: Floats, bent: Floats, x: Floats) -> bool:
        """Whether a scenario bent only because it paid. One that had to becomes a requirement."""
        noise = self.options.tol / 2
        for suspect in np.argsort(-bent)[: int((bent > noise).sum())]:
            requirement = Requirement(self._rows, scenarios[suspect], 0.0, self.options)
            if self._admitted(requirement, x):
                return False
            if bent[suspect] > noise + 1e4 * requirement.depth:
                return True
        return False
