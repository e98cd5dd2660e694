"""Our bound for every decision that passes the sample. docs/theory/cells.md has its proof."""

from fractions import Fraction

from bounds.numerics.arithmetic import Arithmetic, Number
from bounds.statements.bound import Bound, Fallback, Procedure
from bounds.theorems.scenario_approach import IID

# The proof sets this many further scenarios beside each one of the sample.
_GHOSTS = 20


def most_vertices(math: Arithmetic, facets: int, dimension: int) -> Number:
    """The most vertices of a polytope with at most so many facets and dimensions (McMullen)."""
    dimension = min(dimension, facets - 1)
    if dimension < 1:
        return Fraction(dimension == 0)
    even = _peak(facets, 0, dimension // 2)
    odd = _peak(facets, 1, (dimension - 1) // 2)
    return math.max(
        math.choose(facets - even, even) * Fraction(facets, facets - even),
        2 * math.choose(facets - odd - 1, odd),
    )


def _peak(facets: int, parity: int, most: int) -> int:
    """The k ≤ most with the most vertices in dimension 2k + parity: they rise, and then fall."""
    least = 0
    while least < most:
        k = (least + most) // 2
        spare = facets - 2 * k - parity
        rising = spare * (spare - 1) > (k + 1) * (facets - k - 1)
        least, most = (k + 1, most) if rising else (least, k)
    return least


def most_extreme_rays(math: Arithmetic, rows: int, columns: int, rank: int) -> Number:
    """The most extreme rays of {λ ≥ 0: λᵀW = 0}, for any W of this shape and at least this rank."""
    supports = math.choose(rows, min(columns + 1, (rows + 1) // 2))
    return math.min(most_vertices(math, rows, rows - rank - 1), supports)


def _rays(math: Arithmetic, *, n2: Number, m2: Number) -> Number:
    if m2 < n2:  # W cannot have rank n2, and only the supports of the rays are counted.
        return math.choose(m2, m2 // 2)
    return most_vertices(math, int(m2), int(m2 - n2 - 1))


def _cells(math: Arithmetic, *, N: Number, eps: Number, n1: Number, rays: Number) -> Number:
    """Some cell of the pooled half-spaces has many failures, and none of them in the sample."""
    cells = math.power(math.exp(1) * math.max((_GHOSTS + 1) * N * rays, n1) / n1, n1)
    return 2 * cells * math.power(Fraction(_GHOSTS, _GHOSTS + 1), _GHOSTS * N * eps - 1)


BOUNDS = (
    Bound(
        name="two-stage-cells",
        source="this project, not peer reviewed; the manual has the proof, under Counting cells",
        procedure=Procedure.PLAIN,
        covers="every decision that passes the sample, integer or not, so plain SAA too",
        covers_integers=True,
        assumptions=(
            IID,
            "The second stage is a linear program in continuous variables.",
            "In any one scenario, the decisions that have a recourse are an intersection of at "
            "most rays half-spaces. The number of extreme rays of the dual cone will do.",
            "Where rays is worked out from n2 and m2 ≥ n2, W has rank n2 in every scenario, as it "
            "has if each second-stage variable has a finite bound. In m2 a finite bound counts as "
            "one row, and an equality or a range as two.",
        ),
        failure=_cells,
        fallback=Fallback("rays", _rays, needs=("n2", "m2")),
    ),
)
