"""Trying every decision of a path on the same fresh scenarios."""

import bisect
from functools import cached_property

import numpy as np

from planner.certification.paths.charging import charged_costs
from planner.certification.paths.cost_sample import CostSample
from planner.certification.paths.path import Path, Verdicts
from planner.certification.paths.warm_costs import WarmCosts
from planner.certification.request import Task
from twostage.adapters.probing.confirmation import confirm_on
from twostage.base.arrays import Flags, Floats, Indices
from twostage.scenarios.intervals import upper_share
from twostage.solver.problem import Options

_BATCH, _BATCH_ENTRIES = 2**14, 2**22
# A path overfits by about one scenario a variable, so ε of the design should be several times that.
_EVENTS, _EVENTS_A_VARIABLE, _MOST_GIVEN_UP = 30, 7, 600


def design_size(task: Task, total: int, riskiest: float) -> int:
    """Half of the scenarios, or fewer where more would cost time and hardly improve the path."""
    events = _EVENTS + _EVENTS_A_VARIABLE * task.model.n1
    enough = int(min(events / float(task.eps), _MOST_GIVEN_UP / riskiest))
    return max(min(total // 2, enough), task.objective_samples)


def upper_limit(failures: int, samples: int, risk: float, cycle: int) -> float:
    """A limit on the violation that is too low with probability at most `risk`.

    Over whole cycles the failures are not binomial. Hoeffding (1956) bounds their tail by the
    binomial's, but only from one below the mean.
    """
    limit = upper_share(failures, samples, risk)
    if cycle > 1 and failures:
        return min(max(limit, (failures + 1) / samples * (1 + 1e-12)), 1.0)
    return limit


def most_failures(samples: int, eps: float, risk: float, cycle: int) -> int:
    """How many failures still show a violation of at most `eps`; −1 if not even none does."""
    counts = range(samples + 1)
    return bisect.bisect(counts, eps, key=lambda r: upper_limit(r, samples, risk, cycle)) - 1


class Trial:
    """How many test scenarios each point has failed so far, and a sample of them for the costs.

    With `amounts`, also what each point has left unmet, in all and at worst. With `most`, the
    points beyond the first that fails more often than that are left out.
    """

    def __init__(
        self,
        path: Path,
        priced: int,
        options: Options,
        *,
        most: int | None = None,
        amounts: bool = False,
    ) -> None:
        self.path, self.options, self._most, self._with_amounts = path, options, most, amounts
        self.failures: Indices = np.zeros(len(path), np.intp)
        self.amounts, self.worst_amounts = np.zeros(len(path)), np.zeros(len(path))
        self.sample = CostSample(priced, path.model.distribution.dim)
        # A row for each point, and a column for each scenario of the sample. Not kept with `most`.
        self.priced_failures: Flags = np.empty((len(path), 0), bool)

    def add(self, scenarios: Floats) -> Verdicts:
        if not self.sample.given:
            self.options.progress.stage("Testing the decisions")
            confirm_on(self.path.model, scenarios)
        verdicts = Verdicts(self.path, scenarios, self.options)
        for index in range(len(self.failures)):
            self.options.progress.count(index, len(self.failures))
            self.failures[index] += verdicts.failed(index).sum()
            if self._with_amounts:
                amounts = verdicts.amounts(index)
                self.amounts[index] += amounts.sum()
                self.worst_amounts[index] = amounts.max(initial=self.worst_amounts[index])
            if self._most is not None and self.failures[index] > self._most:
                self.failures = self.failures[: index + 1]
                break
        # What the riskiest point fails is near the edge for the others, where costs are steepest.
        kept = self.sample.add(scenarios, verdicts.failed(len(self.path) - 1))
        if self._most is None:
            failed = [verdicts.failed(index)[kept] for index in range(len(self.path))]
            self.priced_failures = np.hstack([self.priced_failures, failed])
        return verdicts

    def costs(self, index: int) -> Floats:
        """A point's cost in each scenario of the sample, as minimised."""
        x = self.path.points[index]
        optima = self._optima.at(x)
        return charged_costs(self.path.model, x, self.sample.scenarios, self.options, optima)

    @cached_property
    def _optima(self) -> WarmCosts:
        return WarmCosts(self.path.model, self.sample.scenarios, self.options)


def try_path(
    path: Path,
    task: Task,
    samples: int,
    priced: int,
    *,
    most: int | None = None,
    amounts: bool = False,
) -> Trial:
    """A trial on `samples` fresh scenarios, drawn in batches so that memory stays flat."""
    trial = Trial(path, priced, task.options, most=most, amounts=amounts)
    size = max(min(_BATCH, _BATCH_ENTRIES // max(path.model.distribution.dim, 1)), 64)
    for start in range(0, samples, size):
        batch = task.take(count := min(size, samples - start))
        assert len(batch) == count
        trial.add(batch)
    return trial
