"""Which procedure is cheapest in practice. docs/reference/size.md gives the method."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

import bounds
from twostage.base.limits import SOLVE_SCENARIOS

SEQUENTIAL = "the sequential procedure"
BY_PERIOD = "a test on independent periods"
# certify draws no more synthetic scenarios than this.
_MOST_SYNTHETIC = 50_000


@dataclass(frozen=True)
class Recommendation:
    """The procedure that `size` advises, and the command that runs it.

    Attributes
    ----------
    procedure : str
        Its name, in words.
    bound : str or None
        The bound that fixes its sample size, if one does.
    samples : int or None
        All the scenarios that it draws; None if it stops when the evidence suffices.
    command : str
        What to run next.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.size(n1=10).recommended.procedure
    'the sequential procedure'
    """

    procedure: str
    bound: str | None
    samples: int | None
    command: str


@dataclass(frozen=True)
class Option:
    """A procedure with a fixed size. `in_one_solve` if all its scenarios enter one SAA."""

    advice: Recommendation
    samples: int
    in_one_solve: bool


@dataclass(frozen=True)
class Forecast:
    """The scenarios of the sequential procedure. `least` is certain, and `typical` an estimate.

    A procedure of a fixed size is the better bet up to `break_even`.
    """

    least: int
    typical: int | None
    break_even: float


def forecast(
    eps: Fraction, beta: Fraction, objective: int, support: int | None, *, synthetic: bool
) -> Forecast:
    """`support` is the most scenarios on which a decision can rest, where that is known."""
    first_run = _run(eps, beta, 1)
    least = objective + first_run
    if support is None or least > SOLVE_SCENARIOS.most:
        return Forecast(least, None, math.inf if support is None else least)
    # A decision that has met so many scenarios has a fair chance of passing the first round.
    enough = support * first_run
    if not synthetic or enough > _MOST_SYNTHETIC:
        # It may take `least`, or `enough` more. Neither choice is then off by a larger factor.
        return Forecast(least, None, math.isqrt(least * (least + enough)))
    median = _median(eps, beta, objective, support, enough)
    typical = max(round(median, 2 - len(str(median))), least)
    return Forecast(least, typical, typical)


def _run(eps: Fraction, beta: Fraction, number: int) -> int:
    share = beta / (number * (number + 1))
    return bounds.evaluate("holdout", failures=0, eps=eps, beta=share).samples


def _median(eps: Fraction, beta: Fraction, drawn: float, support: int, synthetic: int) -> int:
    """A decision that rests on k of n scenarios passes r more with a chance of (n/(n + r))^k."""
    unfinished, shortest, longest = 1.0, drawn, drawn
    for number in count(1):
        run, seen = _run(eps, beta, number), drawn + synthetic
        passing = (seen / (seen + run)) ** support
        if unfinished * (1 - passing) <= 0.5:
            break
        unfinished *= 1 - passing
        # Of the runs that fail this round, half do so within `middle` scenarios.
        middle = seen * (((1 + passing) / 2) ** (-1 / support) - 1)
        shortest, drawn, longest = drawn, drawn + middle, drawn + 2 * middle
    share = (unfinished - 0.5) / (unfinished * passing)
    return math.ceil(shortest + share * (longest - shortest) + run)


def cheapest(
    options: Iterable[Option], most: float, can_run: Callable[[Option], bool]
) -> Recommendation | None:
    """The smallest option that can be run, unless it takes more than `most` scenarios."""
    within = sorted((each for each in options if each.samples <= most), key=lambda o: o.samples)
    return next((each.advice for each in within if can_run(each)), None)
