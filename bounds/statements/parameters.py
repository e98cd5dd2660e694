"""The parameters of the bounds: what each means, and the values it may take."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from types import MappingProxyType

from bounds.errors import BoundError
from bounds.numerics.rationals import exact
from bounds.numerics.rounding import describe, round_up

MOST_SAMPLES = 10**2000
_LARGEST_DIMENSION = 10**30


@dataclass(frozen=True)
class Parameter:
    """One input of a bound. None may be negative.

    Attributes
    ----------
    name, letter, meaning : str
        Its key, its letter in LaTeX, and what it is in words.
    whole : bool
        Whether it must be a whole number.
    zero : bool
        Whether 0 is allowed.
    at_most, below : int or None
        Its upper limit, included or not.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.PARAMETERS["eta"].range
    'above 0 and at most 1'
    """

    name: str
    letter: str
    meaning: str
    whole: bool = False
    zero: bool = False
    at_most: int | None = None
    below: int | None = None

    @property
    def range(self) -> str:
        """The allowed values, in words."""
        if self.whole:
            words = f"a whole number from {0 if self.zero else 1}"
            return words + (f" to {round_up(self.at_most)}" if self.at_most else " up")
        words = "at least 0" if self.zero else "above 0"
        if self.below:
            return f"{words} and below {self.below}"
        return words + (f" and at most {self.at_most}" if self.at_most else "")

    def read(self, value: object) -> Fraction:
        """The exact value, or a `BoundError` that gives the allowed range."""
        number = exact(value, self.name)
        if (
            number < 0
            or (number == 0 and not self.zero)
            or (self.whole and number.denominator != 1)
            or (self.at_most is not None and number > self.at_most)
            or (self.below is not None and number >= self.below)
        ):
            raise BoundError(
                f"{self.name} must be {self.range}, and is {describe(number)} ({self.meaning})."
            )
        return number


def _dimension(name: str, letter: str, meaning: str, *, zero: bool = False) -> Parameter:
    return Parameter(name, letter, meaning, whole=True, zero=zero, at_most=_LARGEST_DIMENSION)


def _count(name: str, letter: str, meaning: str, *, zero: bool = False) -> Parameter:
    return Parameter(name, letter, meaning, whole=True, zero=zero)


SAMPLES = Parameter("samples", "N", "number of scenarios", whole=True, at_most=MOST_SAMPLES)

_ALL = (
    _dimension("n1", "n_1", "number of first-stage variables"),
    _dimension("n2", "n_2", "number of second-stage variables"),
    _dimension("m1", "m_1", "first-stage inequalities, finite variable bounds included", zero=True),
    _dimension("m2", "m_2", "second-stage inequalities, finite variable bounds included"),
    Parameter("nu", r"\nu", "free constant of the proof; the best one if left out", below=1),
    Parameter("min_prob", r"p_{\min}", "probability of the least likely scenario", at_most=1),
    _count("points", r"\lvert X \rvert", "number of points in the finite first-stage set"),
    _count("infeasible", r"n_{\mathrm{inf}}", "points that may lack a recourse", zero=True),
    _count(
        "suboptimal",
        r"n_{\mathrm{sub}}",
        "completely reliable points that are not near-optimal",
        zero=True,
    ),
    Parameter("eta", r"\eta", "least chance that one scenario exposes a given fault", at_most=1),
    Parameter("rate", "I", "least large-deviation rate over the suboptimal points"),
    Parameter("sigma", r"\sigma", "sub-Gaussian constant of the cost differences"),
    Parameter("opt_gap", r"\Delta", "true cost above the optimum that counts as near-optimal"),
    Parameter("saa_gap", r"\delta", "cost tolerance to which the SAA is solved", zero=True),
    _dimension("dim", "d", "number of random components"),
    Parameter("diameter", "D", "widest range of a random component", zero=True),
    Parameter("lipschitz", "L", "Lipschitz constant of H in the maximum norm", zero=True),
    Parameter("gamma", r"\gamma", "padding of the random second-stage rows"),
    _count("rays", "n^W", "extreme rays of the recourse's dual cone", zero=True),
    _dimension("discarded", "r", "scenarios discarded, all of them violated", zero=True),
    _dimension("integers", "p", "integer variables among the first-stage ones", zero=True),
    _dimension("support", "k", "scenarios verified to reproduce the solution", zero=True),
    _count("order", "m", "number of chains that describe the feasible set"),
    _dimension("failures", "k", "test scenarios without a recourse", zero=True),
    Parameter("rows", "P", "mean number of scenarios in a period"),
    Parameter("dispersion", r"\kappa", "variance over mean of the failures in a period, or none"),
    Parameter("longest", r"P_{\max}", "scenarios in the longest period; rows if left out"),
)

PARAMETERS: Mapping[str, Parameter] = MappingProxyType({each.name: each for each in _ALL})
