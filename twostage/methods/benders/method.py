"""The L-shaped method from start to finish, and the extensive form where it proves nothing."""

import math
from dataclasses import replace

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError, SolverError, TimeLimitError
from twostage.methods.benders.column_sifting import without_useless_columns
from twostage.methods.benders.sample import Sample
from twostage.methods.benders.search import Search
from twostage.methods.benders.subproblems import UnboundedRecourse
from twostage.methods.extensive import ExtensiveForm, joined, require_room
from twostage.models.model import Model
from twostage.models.rows import Blocks
from twostage.models.scaling.scaled import ScaledModel
from twostage.solver.problem import Options, Outcome, Status
from twostage.solver.session import Session

_GROWTH, _FEWEST_SCENARIOS = 6, 15
_FIRST_REACH, _LATER_REACH = 0.1, 0.05
_SEED_SCENARIOS = 3


class LShaped:
    name = "benders"

    def __init__(self, model: Model, scenarios: Floats, weights: Floats, options: Options) -> None:
        if name := model.second.first_integer:
            raise InputError(
                f"`method=\"benders\"` needs continuous recourse, and '{name}' is integer. "
                'Use `method="extensive"`.'
            )
        require_room(model, len(scenarios))
        if isinstance(model, ScaledModel):
            model = without_useless_columns(model, scenarios)
        self._model, self._options = model, options
        self._sample = Sample(self._model, scenarios, weights, options)
        self._constraints: list[tuple[Floats, float]] = []
        self._search: Search | None = None

    def constrain(self, scenarios: Floats, gamma: float = 0.0) -> None:
        """Require H(x, ξ) + gamma ≤ 0 in scenarios that add nothing to the cost."""
        self._constraints.append((scenarios, gamma))
        self._sample.require(scenarios, gamma)

    def solve(self, tie_break: Floats | None = None) -> Outcome:
        if self.name != ExtensiveForm.name:
            try:
                if (outcome := self._decomposed(tie_break)) is not None:
                    return outcome
            except TimeLimitError:
                raise
            except (UnboundedRecourse, SolverError):
                # Cuts cannot tell unbounded from infeasible, and they suffer more from rounding.
                pass
            self.name = ExtensiveForm.name
        return self._extensive(slice(None)).solve(tie_break)

    def _decomposed(self, tie_break: Floats | None) -> Outcome | None:
        """None if the scenarios behind the cuts do not bear out the master's answer."""
        if self._search is None:
            if (guess := self._first_guess()) is None:
                return Outcome(Status.INFEASIBLE)
            self._search = self._refined(guess)
        while self._search is not None:
            outcome = self._search.optimum(tie_break)
            if outcome.status is Status.UNBOUNDED:
                raise UnboundedRecourse
            if outcome.status is not Status.OPTIMAL:
                break
            if (finer := self._search.finer(outcome)) is None:
                return outcome if self._sample.passes_at_the_edge(outcome.values) else None
            self._search = finer
        causes = [one.block for one in self._sample.requirements if one.binds]
        return Outcome(Status.INFEASIBLE) if self._conflict(causes) else None

    def _conflict(self, causes: list[Blocks]) -> bool:
        """Whether the model's own rows, with no cut and no cost, admit no decision."""
        problem = joined(self._model, causes, np.empty(0), scale=0)
        return Session(problem, self._options, presolve=True).solve() is Status.INFEASIBLE

    def _extensive(self, chosen: slice) -> ExtensiveForm:
        scenarios, weights = self._sample.scenarios[chosen], self._sample.weights[chosen]
        form = ExtensiveForm(self._model, scenarios, weights / weights.sum(), self._options)
        for more, gamma in self._constraints:
            form.constrain(more, gamma)
        return form

    def _first_guess(self) -> Floats | None:
        """The LP solution on a few scenarios, or None if even they are infeasible."""
        problem = self._extensive(slice(_SEED_SCENARIOS)).problem().relaxed()
        for cost in (problem.cost, np.zeros_like(problem.cost)):
            session = Session(replace(problem, cost=cost), self._options, presolve=True)
            if session.solve() is Status.OPTIMAL:
                return session.values()[: self._model.n1]
        return None

    def _refined(self, guess: Floats) -> Search | None:
        """A search of the whole sample, begun at the optimum of ever larger shares of it.

        Most of the way is then walked at a fraction of the price. None means an infeasible master.
        """
        sample, radius = self._sample, _FIRST_REACH * float(np.abs(guess).max())
        for count in self._shares():
            search = Search(sample, count, guess, radius)
            while True:
                best = search.rough_optimum()
                if best.status is Status.UNBOUNDED:
                    raise UnboundedRecourse
                if best.status is not Status.OPTIMAL:
                    return None
                if not (sample.requirements and math.isfinite(best.objective)):
                    break
                if not sample.screened_out(best.values):
                    break
            step, guess = best.values - guess, best.values
            radius = float(max(_LATER_REACH * np.abs(guess).max(), np.abs(step).max() / 2))
        return Search(sample, len(sample.scenarios), guess, radius)

    def _shares(self) -> list[int]:
        """Rising numbers of scenarios, each in whole stacks."""
        size, count, counts = self._sample.stack_size, len(self._sample.scenarios), []
        while count > size and count // _GROWTH >= _FEWEST_SCENARIOS:
            count = max(count // _GROWTH // size, 1) * size
            counts.append(count)
        return counts[::-1]
