"""One run of a comparison: make a decision, and see how it really fares."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from twostage.base.arrays import Floats
from twostage.models.model import Model
from twostage.padding.regions import support_of
from twostage.recourse.costs import total_costs
from twostage.recourse.violation import Trial
from twostage.scenarios.intervals import Interval, share_interval, upper_share
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options

_OF_PERIODS = ("design", "worst_period")


@dataclass(frozen=True, kw_only=True)
class Run:
    """An SAA, which has `basic`, or a run of certify, which has `certified` and `eps`.

    What was not observed is None. A run on whole periods has their labels as its `design`, and the
    violation in the `worst_period` of the others.
    """

    samples: int
    replication: int
    gamma: float | None
    basic: bool | None = None
    certified: bool | None = None
    eps: float | None = None
    status: str
    objective: float | None
    x: dict[str, float] = field(repr=False)
    violation: float | None = None
    upper: float | None = None
    failures: int | None = None
    test_samples: int | None = None
    reliable: bool | None = None
    near_optimal: bool | None = None
    design: list[str] | None = None
    worst_period: float | None = None

    def to_dict(self) -> dict[str, Any]:
        absent = ["certified", "eps"] if self.certified is None else ["basic"]
        absent += _OF_PERIODS if self.design is None else ()
        return {key: value for key, value in asdict(self).items() if key not in absent}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Run":
        return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})


# A file without these is no finished run.
RUN_KEYS = frozenset(each.name for each in fields(Run)) - {
    "basic",
    "certified",
    "eps",
    *_OF_PERIODS,
}


def violation_limits(
    failures: int, samples: int, beta: float, *, cyclic: bool = False
) -> tuple[float, Interval]:
    """The one-sided upper limit, and the two-sided interval.

    In whole cycles the rows' risks differ. The binomial's tails still bound theirs, from one count
    away from the mean.
    """
    upper, interval = upper_share(failures, samples, beta), share_interval(failures, samples, beta)
    if not (cyclic and failures):
        return upper, interval
    low, high = (failures - 1) / samples, min((failures + 1) / samples, 1.0)
    return max(upper, high), Interval(min(interval.low, low), max(interval.high, high))


@dataclass(frozen=True, eq=False)
class Observer:
    """Tests on `test_samples` fresh scenarios, or on the whole distribution if that is None.

    With `reliability` it also decides complete reliability, and with `near_optimal_cost` whether
    the true cost is at most that. Rows of data are tested in multiples of `cycle`.
    """

    model: Model
    test_samples: int | None
    beta: float
    reliability: bool = False
    near_optimal_cost: float | None = None
    cycle: int = 1

    def observe(self, run: Run, stream: Stream, options: Options) -> Run:
        """The run, with what its test showed."""
        history, samples = self.model.distribution.observed, self.test_samples
        if history is not None:
            # Only rows that the decision has not seen may test it.
            samples = min(samples or len(history), len(history) - run.samples)
            samples = max(samples - samples % self.cycle, 0)
        if not run.x or samples == 0:
            return run
        x = np.array(list(run.x.values()))
        tally = Trial(self.model, x, samples, stream, options).run()
        run = replace(run, failures=tally.failures, test_samples=tally.samples)
        if samples is None:
            run = replace(run, violation=tally.mass, upper=tally.mass, reliable=not tally.failures)
        else:
            upper, _ = violation_limits(tally.failures, samples, self.beta, cyclic=self.cycle > 1)
            run = replace(run, violation=tally.failures / samples, upper=upper)
            if self.reliability:
                run = replace(run, reliable=not tally.failures and self._proved(x, options))
        if self.near_optimal_cost is not None:
            cheap = run.reliable and self._true_cost(x, options) <= self.near_optimal_cost
            run = replace(run, near_optimal=bool(cheap))
        return run

    def _proved(self, x: Floats, options: Options) -> bool:
        return not len(support_of(self.model, options, x).violated(x))

    def _true_cost(self, x: Floats, options: Options) -> float:
        scenarios, probabilities = self.model.distribution.table()
        return float(total_costs(self.model, x, scenarios, options) @ probabilities)
