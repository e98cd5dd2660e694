"""Trying every decision of a path on the same fresh scenarios."""

import bisect
from dataclasses import dataclass

import numpy as np

from planner.certification.paths.charging import charged_costs
from planner.certification.paths.path import Path
from planner.certification.request import Task
from twostage.base.arrays import Floats, Indices
from twostage.scenarios.intervals import upper_share
from twostage.solver.problem import Options

_BATCH, _BATCH_CELLS = 2**14, 2**22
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


@dataclass(frozen=True, eq=False)
class Trial:
    """How many test scenarios each point failed; and the first scenarios, for measuring costs."""

    path: Path
    failures: Indices
    scenarios: Floats
    options: Options

    def costs(self, index: int) -> Floats:
        """A point's cost in each of those scenarios, as minimised."""
        return charged_costs(self.path.model, self.path.points[index], self.scenarios, self.options)


def try_path(path: Path, task: Task, samples: int, keep: int, most: int | None = None) -> Trial:
    """With `most`, the points beyond the first that fails more often than that are left out."""
    width = path.model.distribution.dim
    failures, kept = np.zeros(len(path), np.intp), np.empty((0, width))
    size = max(min(_BATCH, _BATCH_CELLS // max(width, 1)), 64)
    for start in range(0, samples, size):
        batch = task.take(count := min(size, samples - start))
        assert len(batch) == count
        kept = np.vstack([kept, batch[: keep - len(kept)]])
        for index, failed in enumerate(path.failures(batch, task.options)):
            failures[index] += failed.sum()
            if most is not None and failures[index] > most:
                failures = failures[: index + 1]
            if index + 1 == len(failures):
                break
    return Trial(path, failures, kept, task.options)
