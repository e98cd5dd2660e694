"""A test on independent periods, within which failures may cluster.

docs/theory/clustered.md has the proof.
"""

from fractions import Fraction

from bounds.errors import BoundError
from bounds.numerics.arithmetic import Arithmetic, Number
from bounds.numerics.rounding import describe
from bounds.statements.bound import Bound, Procedure, Values


def _clustered(
    math: Arithmetic,
    *,
    N: Number,
    eps: Number,
    failures: Number,
    rows: Number,
    dispersion: Number = None,
    longest: Number = None,
) -> Number:
    """Chernoff's bound for the worst law, in which a period has `cluster` failures or none."""
    allowed, seen = rows * eps, failures / N
    cluster = rows if longest is None else longest
    if dispersion is not None:
        cluster = math.min(cluster, allowed + dispersion)
    clusters = failures / cluster
    return math.one_below(
        N,
        failures / allowed,
        lambda: (
            math.power(seen / allowed, -clusters)
            * math.power((cluster - allowed) / (cluster - seen), N - clusters)
        ),
    )


def _longest_is_longest(name: str, values: Values) -> None:
    rows: Fraction = values["rows"]
    if values.get("longest", rows) < rows:
        raise BoundError(
            f"{name} needs longest ≥ rows, and longest is {describe(values['longest'])} with rows "
            f"{describe(rows)}. rows is the mean length of a period."
        )


BOUNDS = (
    Bound(
        name="holdout-clustered",
        source="Hoeffding 1963, Theorem 3, pooled over unlike periods by this project; the manual "
        "has the proof, under Years as the independent unit",
        procedure=Procedure.HOLDOUT,
        covers="the average risk over N independent periods, such as years, of any decision that "
        "was fixed before they were seen",
        assumptions=(
            "The periods are independent of each other. They need not be alike, and the scenarios "
            "within one may depend on each other in any way.",
            "The test periods had no part in the decision, nor in the choice of N.",
            "A period has rows scenarios on average, and none has more than longest, which is "
            "rows if left out.",
            "The failures in a test period picked at random have a variance of at most dispersion "
            "times their mean. If dispersion is left out, nothing of the kind is assumed.",
        ),
        failure=_clustered,
        checks=(_longest_is_longest,),
    ),
)
