"""A decision's expected cost from several Latin hypercubes."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.limits import CHECK_SCENARIOS
from twostage.base.parallel import Workers
from twostage.models.model import Model
from twostage.optimality.assessment import Assessor
from twostage.recourse.costs import total_costs
from twostage.scenarios.intervals import Interval
from twostage.scenarios.laws.latin import sampled_as
from twostage.scenarios.streams import Purpose, Stream, require_count
from twostage.solver.problem import Options

_FEWEST_BATCHES = 20
_BATCH_ENTRIES = 2**21


@dataclass(frozen=True)
class LatinCost:
    """`mean` is over the scenarios that have a recourse, and None if none has.

    With any `failures` the expected cost itself is infinite. Their number is no estimate of the
    violation with a binomial interval, as the scenarios are not independent.
    """

    mean: float | None
    interval: Interval | None
    samples: int
    batches: int
    failures: int


def latin_cost(
    model: Model,
    x: Floats,
    samples: int,
    stream: Stream,
    options: Options,
    beta: float,
    workers: Workers | None = None,
) -> LatinCost:
    """About `samples` scenarios in independent hypercubes, whose means give Student's interval."""
    from scipy.special import stdtrit

    law = sampled_as(model.distribution, "lhs")
    CHECK_SCENARIOS.enforce(require_count(samples, "`samples=`", 2 * _FEWEST_BATCHES), "the test")
    batches = max(_FEWEST_BATCHES, math.ceil(samples * law.dim / _BATCH_ENTRIES))
    size = math.ceil(samples / batches)
    batch = partial(_batch, model, x, size, stream, options)
    found = dict((workers or Workers()).run(batch, range(batches)))
    totals, served = np.array([found[k] for k in range(batches)]).T
    drawn, failures = size * batches, size * batches - int(served.sum())
    if failures == drawn:
        return LatinCost(None, None, drawn, batches, failures)
    # A ratio of two means, as failures leave the batches unequal.
    mean = totals.sum() / served.sum()
    error = np.std(totals - mean * served, ddof=1) / served.mean() / math.sqrt(batches)
    half, middle = float(-stdtrit(batches - 1, beta / 2) * error), model.reported(mean)
    return LatinCost(middle, Interval(middle - half, middle + half), drawn, batches, failures)


def _batch(
    model: Model, x: Floats, size: int, stream: Stream, options: Options, number: int
) -> tuple[float, int]:
    scenarios = stream.draw(sampled_as(model.distribution, "lhs"), Purpose.LATIN_COST, size, number)
    served = scenarios[~Assessor(model, options).failures(x, scenarios)]
    costs = total_costs(model, x, served, options)
    if not np.isfinite(costs).all():
        raise InputError("the recourse cost is unbounded in some scenario, so it has no mean.")
    return float(costs.sum()), len(served)
