"""Sample-size bounds for two-stage stochastic programs, rounded to the safe side.

>>> evaluate("two-stage-lp", n1=10, n2=100, m1=10, m2=120, eps="1%", beta="5%").samples
242233
"""

from bounds.answer import Answer
from bounds.bound import Bound, Procedure
from bounds.catalogue import BOUNDS, get
from bounds.cramer import rate_function, symbolic_rate_function
from bounds.errors import BoundError
from bounds.lookup import evaluate, sweep
from bounds.parameters import PARAMETERS, Parameter
from bounds.rationals import exact, probability
from bounds.rounding import round_up

__all__ = [
    "BOUNDS",
    "PARAMETERS",
    "Answer",
    "Bound",
    "BoundError",
    "Parameter",
    "Procedure",
    "evaluate",
    "exact",
    "get",
    "probability",
    "rate_function",
    "round_up",
    "sweep",
    "symbolic_rate_function",
]
