"""Many scenarios' recourse problems, each of which stays on its worker with its basis."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.parallel.residents import Residents
from twostage.methods.benders.stack import Costs, Stack
from twostage.methods.extensive import scenario_size
from twostage.models.model import Model
from twostage.scenarios.history.observed import History
from twostage.solver.problem import Options

# HiGHS takes about 200 bytes for each. Later stacks keep only their basis between solves.
_HELD_COEFFICIENTS = 5_000_000


class Subproblems:
    """Stacks of scenarios, numbered in the order added. The workers change no result.

    The model should be on its scale, and have continuous recourse.
    """

    def __init__(self, model: Model, options: Options) -> None:
        self.members: list[Indices] = []
        # The workers get each scenario once, and need no distribution.
        bare = replace(model, distribution=History(np.zeros((1, model.distribution.dim))))
        self._hosts = Residents(_Host(bare, options), options.workers)

    def add(self, scenarios: Floats, size: int = 1, gamma: float | None = None) -> None:
        """In stacks of `size`. With a `gamma` they cost nothing, and ask for H + gamma ≤ 0."""
        first = int(self.members[-1][-1]) + 1 if self.members else 0
        calls = []
        for start in range(0, len(scenarios), size):
            part = scenarios[start : start + size]
            calls.append((len(self.members), part, gamma))
            self.members.append(first + start + np.arange(len(part)))
        self._hosts.map(_Host.add, calls)

    def prime(self, x: Floats, typical: Floats, penalty: float) -> float:
        """The cost of a typical scenario, without penalties. New stacks start from its basis."""
        return self._hosts.everywhere(_Host.prime, x, typical, penalty)

    def costs(self, x: Floats, stacks: Sequence[int], penalty: Floats) -> Costs:
        """The stacks' scenarios in turn. `penalty` has a price for every scenario."""
        calls = [(stack, x, penalty[self.members[stack]]) for stack in stacks]
        parts = self._hosts.map(_Host.costs, calls)
        names = (field.name for field in fields(Costs))
        return Costs(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def served(self, x: Floats) -> Flags:
        """The scenarios whose last recourse meets every row at x, but for rounding."""
        calls = [(stack, x) for stack in range(len(self.members))]
        return np.concatenate(self._hosts.map(_Host.served, calls))


class _Host:
    """The stacks of one worker. Each is built when it is first solved."""

    def __init__(self, model: Model, options: Options) -> None:
        self._model, self._options = model, options
        self._given: dict[int, tuple[Floats, float | None]] = {}
        self._stacks: dict[int, Stack] = {}
        self._twins: dict[int, Stack] = {}
        self._typical: Stack | None = None
        self._bases: dict[int, Any] = {}

    def add(self, number: int, scenarios: Floats, gamma: float | None) -> None:
        self._given[number] = scenarios, gamma

    def prime(self, x: Floats, scenario: Floats, penalty: float) -> float:
        single = Stack(self._model, scenario[None], self._options)
        costs = single.costs(x, np.array([penalty]))
        # With random coefficients, another scenario's basis is a worse start than none.
        if self._model.n2 and self._model.fixed_recourse:
            self._typical, self._bases = single, {}
        return float(costs.values[0] - costs.penalties[0])

    def costs(self, number: int, x: Floats, penalty: Floats) -> Costs:
        if number not in self._stacks:
            self._stacks[number] = self._built(*self._given.pop(number))
        costs = self._stacks[number].costs(x, penalty)
        if number * len(penalty) * scenario_size(self._model) > _HELD_COEFFICIENTS:
            self._stacks[number].release()
        return costs

    def _built(self, scenarios: Floats, gamma: float | None) -> Stack:
        size = len(scenarios)
        twin = self._twins.get(size)
        stack = Stack(self._model, scenarios, self._options, gamma=gamma, twin=twin)
        self._twins.setdefault(size, stack)
        if self._typical is not None and gamma is None:
            if size not in self._bases:
                self._bases[size] = self._typical.session.repeated_basis(size, self._model.n2)
            stack.basis = self._bases[size]
        return stack

    def served(self, number: int, x: Floats) -> Flags:
        return self._stacks[number].served(x)
