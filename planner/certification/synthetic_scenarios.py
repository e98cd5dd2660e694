"""Synthetic scenarios that resemble a sample. They may steer a decision, but not vouch for it."""

import numpy as np

from twostage.base.arrays import Floats
from twostage.models.model import Model
from twostage.recourse.check import RecourseCheck
from twostage.scenarios.intervals import upper_share

_STRETCH = 1.02
_MOST, _MOST_NUMBERS = 50_000, 2 * 10**7
_DOUBT = 0.01
# The scenarios are checked again after each solve, so they pay only if few of them need an LP.
_PROBE, _MOST_LP_SHARE = 100, 0.1


def synthetic_scenarios(
    model: Model, sample: Floats, check: RecourseCheck, run: int, rng: np.random.Generator
) -> Floats:
    """Scenarios to constrain a decision by, so that it may well pass `run` real ones in a row.

    They are normal with the sample's mean and covariance, and kept within the known support, or
    else the sample's range. `check` belongs to the decision solved on the sample alone. None are
    returned where they would be no help, cost more than they save, or behave unlike the sample.
    """
    none = sample[:0]
    if model.distribution.scenario_count is not None or len(sample) < 2:
        return none
    mean = sample.mean(axis=0)
    # A decision that rests on k of N scenarios fails about k in N new ones.
    binding = max(int(check.failures(mean + _STRETCH * (sample - mean)).sum()), 1)
    count = min(binding * run, _MOST, _MOST_NUMBERS // (sample.shape[1] or 1))
    if count <= len(sample):
        return none
    made = _normal_like(model, sample, count, rng)
    before, probe = check.solved, made[:_PROBE]
    failures = check.failures(probe).sum()
    if check.solved - before > _MOST_LP_SHARE * len(probe):
        return none
    failures += check.failures(made[_PROBE:]).sum()
    return made if failures / count <= upper_share(binding, len(sample), _DOUBT) else none


def _normal_like(model: Model, sample: Floats, count: int, rng: np.random.Generator) -> Floats:
    mean = sample.mean(axis=0)
    factor = np.linalg.qr((sample - mean) / np.sqrt(len(sample) - 1), mode="r")
    marginals = model.distribution.marginals()
    if marginals is None:
        low, high = sample.min(axis=0), sample.max(axis=0)
    else:
        low, high = np.array([(each.low, each.high) for each in marginals]).T
    return np.asarray(np.clip(mean + rng.standard_normal((count, len(factor))) @ factor, low, high))
