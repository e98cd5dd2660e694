"""Benders decomposition from start to finish, and what happens where it proves nothing."""

import warnings
from dataclasses import replace

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError, SolverError, TimeLimitError
from twostage.base.parallel.workers import ClusterError
from twostage.methods.benders.box import Box
from twostage.methods.benders.column_sifting import without_useless_columns
from twostage.methods.benders.exact_penalty import Conflict
from twostage.methods.benders.sample import Sample
from twostage.methods.benders.search import Search
from twostage.methods.benders.stack import Unbounded
from twostage.methods.benders.standing import Standing
from twostage.methods.extensive import (
    ExtensiveForm,
    joined,
    require_room,
    scenario_size,
    slow_by_simplex,
)
from twostage.models.model import Model
from twostage.models.rows import blocks
from twostage.models.scaling.scaled import ScaledModel
from twostage.solver.problem import Options, Outcome, Status, Stopped
from twostage.solver.session import Session

# Each share of the sample is this many times the last, and has at least this many scenarios.
_GROWTH, _FEWEST_SCENARIOS = 6, 15
# Fewer only find the decision's size: they give too few cuts a round to go further.
_FIRST_GAP, _FIRST_ROUNDS = 0.01, 40
# A box's first radius, as a share of the largest value in its centre.
_REACH, _LATER_REACH = 0.1, 0.04
# The first guess solves up to this many scenarios together, if they are small.
_GUESS_SCENARIOS, _GUESS_COEFFICIENTS = 3, 20_000
# A larger extensive form takes minutes and gigabytes, so it is left to the user to ask for.
_HANDOVER_COEFFICIENTS = 2_000_000


def note_handover(cause: str) -> None:
    warnings.warn(f"{cause} The extensive form takes over.", RuntimeWarning, stacklevel=1)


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
        # The first rows of a history are all of one season, and a share must stand for the whole.
        order = np.random.default_rng(0).permutation(len(scenarios))
        self._scenarios, self._weights = scenarios[order], weights[order]
        self._sample = Sample(model, self._scenarios, self._weights, options)
        self._standing = Standing(self._sample)
        self._constraints: list[tuple[Floats, float]] = []
        self._search: Search | None = None

    def constrain(self, scenarios: Floats, gamma: float = 0.0) -> None:
        """Require H(x, ξ) + gamma ≤ 0 in scenarios that add nothing to the cost."""
        self._constraints.append((scenarios, gamma))
        self._sample.require(scenarios, gamma)
        self._standing.best = None

    def solve(self, tie_break: Floats | None = None) -> Outcome:
        if self.name != ExtensiveForm.name:
            try:
                return self._decomposed(tie_break)
            except Conflict:
                return Outcome(Status.INFEASIBLE)
            except TimeLimitError as error:
                raise Stopped.at(self._options, self._so_far()) from error
            except ClusterError:
                raise
            except SolverError as error:
                self._hand_over(error)
        form = ExtensiveForm(self._model, self._scenarios, self._weights, self._options)
        for more, gamma in self._constraints:
            form.constrain(more, gamma)
        return form.solve(tie_break)

    def rough_decision(self, gap: float) -> Floats | None:
        try:
            return self._warmed_up().rough_optimum(gap)
        except Conflict:
            return None

    def _decomposed(self, tie_break: Floats | None) -> Outcome:
        search = self._search or self._warmed_up()
        while (outcome := search.optimum(tie_break)).status is Status.OPTIMAL:
            if (finer := search.finer(outcome)) is None:
                if not self._sample.passes(outcome.values, self._options, just_solved=True):
                    raise SolverError("its decision misses a scenario by more than rounding.")
                return replace(outcome, verified=True)
            self._search = search = finer
        # Cuts exclude no decision, so only the first stage itself can be in conflict.
        self._first_stage_point(whole=True)
        raise SolverError("rounding left its master problem without a solution.")

    def _hand_over(self, error: SolverError) -> None:
        cause = f"Benders decomposition proved nothing, as {str(error).rstrip('.')}."
        size = len(self._sample.scenarios) * scenario_size(self._model)
        if size > _HANDOVER_COEFFICIENTS:
            raise SolverError(
                f'{cause} `method="extensive"` may, but it holds {size:,} coefficients at once. '
                "Try it on fewer scenarios first."
            ) from error
        note_handover(cause)
        self.name = ExtensiveForm.name

    def _so_far(self) -> Outcome:
        """The best decision that `check` passes, if any, and the bound that the cuts prove."""
        best, overtime = self._standing.best, self._options.overtime()
        found = Outcome(Status.TIME_LIMIT)
        try:
            if self._search is not None:
                found = replace(found, bound=self._search.lower_bound(overtime))
            if best and self._sample.passes(best.x, overtime, just_solved=False):
                found = replace(found, objective=best.value, values=best.x, verified=True)
        except SolverError:
            pass
        return found

    def _warmed_up(self) -> Search:
        """A search of the whole sample, begun at the optimum of ever larger shares of it.

        Most of the way is then walked at a fraction of the price.
        """
        sample, guess, shares = self._sample, self._first_guess(), self._shares()
        blind = guess is None
        if guess is None:
            guess = self._first_stage_point(whole=False)
            shares = sorted({sample.stack_size, *shares} - {sample.size})
        box = Box(guess, max(_REACH * float(np.abs(guess).max()), 1), blind=blind)
        for count in shares:
            search = Search(sample, self._standing, count, box, sample.cost_size(guess))
            try:
                few = count < _FEWEST_SCENARIOS
                best = search.rough_optimum(*(_FIRST_GAP, _FIRST_ROUNDS) if few else ())
                while not few and sample.require_worst(best, count):
                    best = search.rough_optimum()
            except Unbounded:
                # The other scenarios may bound it.
                box = Box(guess, max(_REACH * float(np.abs(guess).max()), 1), blind=True)
                continue
            guess, box = best, Box(best, _LATER_REACH * float(np.abs(best).max()), box.share)
        self._search = Search(sample, self._standing, sample.size, box, sample.cost_size(guess))
        return self._search

    def _first_guess(self) -> Floats | None:
        """The LP solution on a few scenarios, if that is quickly found."""
        model = self._model
        most = min(_GUESS_SCENARIOS, _GUESS_COEFFICIENTS // (scenario_size(model) + 1))
        few = self._scenarios[:most]
        if not len(few) or slow_by_simplex(model, len(few)):
            return None
        problem = joined(model, [blocks(model, few)], model.cost.at(few).ravel() / len(few))
        session = Session(problem.relaxed(), self._options, presolve=True)
        if session.solve() is not Status.OPTIMAL:
            return None
        return np.clip(session.values()[: model.n1], model.first.lower, model.first.upper)

    def _first_stage_point(self, *, whole: bool) -> Floats:
        problem = joined(self._model, [], np.empty(0), scale=0)
        session = Session(problem if whole else problem.relaxed(), self._options)
        if session.solve() is not Status.OPTIMAL:
            raise Conflict
        return session.values()

    def _shares(self) -> list[int]:
        """Rising numbers of scenarios, each in whole stacks."""
        size, count, counts = self._sample.stack_size, self._sample.size, []
        while count > size and count // _GROWTH >= _FEWEST_SCENARIOS:
            count = max(count // _GROWTH // size, 1) * size
            counts.append(count)
        return counts[::-1]
