"""The smallest N, or the smallest ε, at which a bound comes down to β."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from mpmath import libmp

from bounds.errors import BoundError
from bounds.numerics.arithmetic import rising_precision
from bounds.numerics.enclosure import Value, at_most, enclose, rational
from bounds.numerics.rounding import describe
from bounds.statements.bound import Bound, Values, apply
from bounds.statements.parameters import MOST_SAMPLES


class _Probe(NamedTuple):
    point: int
    holds: bool  # proved, whereas `excess` only steers the search
    excess: Fraction | None  # about ln(bound/β); None where the bound is 0


def smallest_samples(bound: Bound, values: Values, beta: Fraction, guess: int | None) -> int:
    """The least N ≥ 1 at which the bound is at most β."""

    def probe(samples: int) -> _Probe:
        at = {**values, "N": Fraction(samples)}
        return _probe(bound, at, beta, samples, samples.bit_length())

    start = guess or math.ceil(8 / values.get("eps", Fraction(1)))
    found = _least(probe, min(start, MOST_SAMPLES), MOST_SAMPLES)
    if found is None:
        raise BoundError(
            f"{bound.name} needs more than {describe(MOST_SAMPLES)} scenarios here, and no larger "
            "sample is searched. Look for a probability or a rate that is far too small."
        )
    return found


def smallest_eps(bound: Bound, values: Values, beta: Fraction) -> Fraction:
    """An ε at which the bound is at most β, the least to 18 digits; 1 if there is none."""
    # A decimal grid hits ties such as 0.1 exactly. This one is fine enough for ε ≥ (1 − β)/N.
    grid = 10 ** (19 + math.ceil(values["N"] / (1 - beta)).bit_length() * 3 // 10)

    def probe(steps: int) -> _Probe:
        at = {**values, "eps": Fraction(steps, grid)}
        return _probe(bound, at, beta, steps, grid.bit_length())

    start = min(grid // 2, 8 * grid // values["N"])
    while (steps := _least(probe, start, grid - 1) or grid) < 10**18:
        # Only periods of many scenarios reach a smaller ε.
        finer = max(10**20, grid if steps == 1 else 1)
        start, grid = steps * finer, grid * finer
    return Fraction(steps, grid)


def closed_form_samples(bound: Bound, values: Values, beta: Fraction) -> int | None:
    """The closed-form N rounded up, where the bound has one."""
    fallback = bound.fallback
    formula = fallback.size if fallback and fallback.key not in values else bound.size
    if formula is None:
        return None
    bits = 128
    while True:
        for numeric in rising_precision(bits):
            at = {**values, "log_odds": numeric.log(1 / beta)}
            size = enclose(apply(formula, numeric, at), numeric.bits)
            if at_most(size, Fraction(MOST_SAMPLES)) is False:
                return None
            low, high = (max(1, math.ceil(rational(end))) for end in (size.low, size.high))
            if low == high:
                return high
        if high - low == 1 or bits > MOST_SAMPLES.bit_length():
            return high
        bits = max(2 * bits, high.bit_length() + 64)


def _probe(bound: Bound, values: Values, beta: Fraction, point: int, bits: int) -> _Probe:
    for numeric in rising_precision(bits + 32):
        risk = bound.risk(numeric, values)
        holds = at_most(risk, beta)
        if holds is not None:
            break
    # What no precision could decide counts as not holding, which errs toward the larger answer.
    return _Probe(point, bool(holds), _log_ratio(risk, beta, numeric.bits))


def _log_ratio(risk: Value, beta: Fraction, bits: int) -> Fraction | None:
    ratio = (enclose(risk, bits) / beta).high
    return None if ratio == libmp.fzero else rational(libmp.mpf_log(ratio, bits))


def _least(probe: Callable[[int], _Probe], start: int, limit: int) -> int | None:
    """The least point from 1 to `limit` that holds, given that all beyond it hold too.

    Secant steps on the logarithm, which is nearly straight, with bisection whenever they stall.
    """
    low, high = 0, limit + 1
    point, growth = max(1, start), 4
    best: _Probe | None = None
    last_move = move_before = 2 * limit
    while True:
        latest = probe(point)
        low, high = (low, point) if latest.holds else (point, high)
        if high - low == 1:
            return high if high <= limit else None
        target = _secant(best, latest)
        best = latest if best is None else min(latest, best, key=_miss)
        move = 0 if target is None else max(1, abs(target - best.point))
        if target is not None and low <= target <= high + 1 and 2 * move <= move_before:
            last_move, move_before = move, last_move
        else:
            last_move = move_before = 2 * (high - low)
            if low and high <= limit:
                target = math.isqrt(low * high) if high > 4 * low else (low + high) // 2
            else:  # no bracket yet
                target = low * growth if low else max(high // growth, math.isqrt(high))
                growth = min(growth * growth, limit)
        point = max(low + 1, min(target, high - 1))


def _miss(probe: _Probe) -> Fraction | float:
    return math.inf if probe.excess is None else abs(probe.excess)


def _secant(first: _Probe | None, second: _Probe) -> int | None:
    if first is None or first.excess is None or second.excess is None:
        return None
    slope = (second.excess - first.excess) / (second.point - first.point)
    return math.ceil(second.point - second.excess / slope) if slope < 0 else None
