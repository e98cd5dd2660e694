"""The bounds in Chen and Luedtke's paper (arXiv 1912.13078), with its misprints corrected."""

from bounds.errors import BoundError
from bounds.numerics.arithmetic import Arithmetic, Number
from bounds.numerics.rounding import describe
from bounds.statements.bound import Bound, Fallback, Procedure, Values
from bounds.theorems.scenario_approach import CONVEX, FEASIBLE, FIXED_OBJECTIVE, IID, UNIQUE

PAPER = "Chen and Luedtke (arXiv 1912.13078)"

_BASIC = "plain SAA, at a basic optimal solution"
_LINEAR = (
    IID,
    "Both stages are linear programs in continuous variables, and m2 > n2 ≥ 1.",
    "The decision is a basic optimal solution of the SAA.",
    "In m1 and m2 a finite variable bound counts as one row, and an equality or a range as two.",
)
_FINITE = "The first-stage set is finite."
_FINITE_COVERS = "plain SAA on a finite first-stage set; completely reliable and near-optimal"
_FINITE_ETA = "Each point that can lack a recourse does so with probability at least eta."
_ROOM = "Some decision meets the padded rows in every scenario of the support."


def _more_rows_than_columns(name: str, values: Values) -> None:
    if "m2" in values and values["m2"] <= values["n2"]:
        raise BoundError(
            f"{name} needs m2 > n2, and m2 is {describe(values['m2'])} with n2 "
            f"{describe(values['n2'])}. Count each finite bound on a second-stage variable as "
            "a row, and each equality as two."
        )


def _ordered_gaps(name: str, values: Values) -> None:
    if values["saa_gap"] >= values["opt_gap"]:
        raise BoundError(
            f"{name} needs saa_gap < opt_gap, and saa_gap is {describe(values['saa_gap'])} with "
            f"opt_gap {describe(values['opt_gap'])}. Solve the SAA more tightly, or allow more."
        )


def most_rays(math: Arithmetic, *, n2: Number, m2: Number) -> Number:
    """An extreme ray has at most n2 + 1 nonzero entries among m2."""
    return math.power(m2, n2 + 1) / math.factorial(n2 + 1)


def basic_solutions(math: Arithmetic, *, n1: Number, n2: Number, m1: Number, m2: Number) -> Number:
    """The most basic solutions that the Benders form of n1 scenarios can have."""
    rays = most_rays(math, n2=n2, m2=m2)
    return math.power(2 * n1 + m1, n1) * math.power(rays, 2 * n1) / math.factorial(n1)


def _two_stage(
    math: Arithmetic, *, N: Number, eps: Number, n1: Number, n2: Number, m1: Number, m2: Number
) -> Number:
    """Some n1 scenarios determine a bad basic solution, and all the others miss its fault."""
    count = basic_solutions(math, n1=n1, n2=n2, m1=m1, m2=m2)
    return math.one_below(N, n1, lambda: math.choose(N, n1) * count * math.power(1 - eps, N - n1))


def _two_stage_size(
    math: Arithmetic,
    *,
    log_odds: Number,
    eps: Number,
    n1: Number,
    n2: Number,
    m1: Number,
    m2: Number,
) -> Number:
    second = 2 * n1 * n2 * (math.log(m2 / (n2 + 1)) + 1)
    first = n1 * (math.log(m1 / n1 + 2) + math.log(2 / eps) + 1)
    return 2 / eps * (log_odds + second + first) + 2 * n1


def _two_stage_nu_size(
    math: Arithmetic,
    *,
    log_odds: Number,
    eps: Number,
    n1: Number,
    n2: Number,
    m1: Number,
    m2: Number,
    nu: Number,
) -> Number:
    second = 2 * n1 * (n2 + 1) * (math.log(m2 / (n2 + 1)) + 1)
    first = n1 * (math.log(m1 / n1 + 2) + math.log(1 / (nu * eps)) + 1)
    return ((log_odds + second + first) / eps + n1) / (1 - nu)


def _best_nu(math: Arithmetic, *, N: Number, eps: Number, n1: Number) -> Number:
    """ln β is least at ν = n1/(Nε). Where that is above ½, no ν brings β below 1."""
    return n1 / math.max(N * eps, 2 * n1)


def _finite_support(
    math: Arithmetic, *, N: Number, n1: Number, n2: Number, m1: Number, m2: Number, min_prob: Number
) -> Number:
    """A violation below the least probability is no violation."""
    return _two_stage(math, N=N, eps=min_prob / 2, n1=n1, n2=n2, m1=m1, m2=m2)


def _finite_support_size(
    math: Arithmetic,
    *,
    log_odds: Number,
    n1: Number,
    n2: Number,
    m1: Number,
    m2: Number,
    min_prob: Number,
) -> Number:
    return _two_stage_size(math, log_odds=log_odds, eps=min_prob / 2, n1=n1, n2=n2, m1=m1, m2=m2)


def _scenario_size(math: Arithmetic, *, log_odds: Number, eps: Number, n1: Number) -> Number:
    return 2 / eps * (log_odds + (n1 + 1) * math.log(2 / eps)) + 2 * (n1 + 1)


def _union_size(math: Arithmetic, log_odds: Number, events: Number, rate: Number) -> Number:
    """The N at which so many events, each of probability e^(−N·rate), sum to β."""
    return ((math.log(events) if events else 0) + log_odds) / rate


def _finite_ld(
    math: Arithmetic,
    *,
    N: Number,
    infeasible: Number,
    suboptimal: Number,
    eta: Number,
    rate: Number,
) -> Number:
    """An unreliable point passes every scenario, or a suboptimal one looks good on average."""
    return infeasible * math.exp(-N * eta) + suboptimal * math.exp(-N * rate)


def _subgaussian_rate(sigma: Number, opt_gap: Number, saa_gap: Number) -> Number:
    return (opt_gap - saa_gap) ** 2 / (2 * sigma**2)


def _net_size(
    math: Arithmetic, dim: Number, diameter: Number, lipschitz: Number, gamma: Number
) -> Number:
    """The intervals of width γ/L that it takes to cover every component's range."""
    return dim * math.max(1, math.ceiling(diameter * lipschitz / gamma))


def _rhs_size(math: Arithmetic, *, log_odds: Number, n2: Number, m2: Number, eta: Number) -> Number:
    return ((n2 + 1) * math.log(m2) + log_odds) / eta


BOUNDS = (
    Bound(
        name="two-stage-lp",
        aliases=("theorem-3",),
        source=f"{PAPER}, Theorem 3",
        procedure=Procedure.PLAIN,
        covers=_BASIC,
        assumptions=_LINEAR,
        failure=_two_stage,
        size=_two_stage_size,
        checks=(_more_rows_than_columns,),
    ),
    Bound(
        name="two-stage-lp-explicit",
        aliases=("corollary-4",),
        source=f"{PAPER}, Corollary 4 as printed",
        procedure=Procedure.PLAIN,
        covers=_BASIC,
        assumptions=_LINEAR,
        size=_two_stage_size,
        checks=(_more_rows_than_columns,),
    ),
    Bound(
        name="two-stage-lp-nu",
        source=f"{PAPER}, the proof of Corollary 4",
        procedure=Procedure.PLAIN,
        covers=_BASIC,
        assumptions=_LINEAR,
        size=_two_stage_nu_size,
        fallback=Fallback("nu", _best_nu),
        checks=(_more_rows_than_columns,),
    ),
    Bound(
        name="finite-support",
        source=f"{PAPER}, the remark after Corollary 4",
        procedure=Procedure.PLAIN,
        covers=f"{_BASIC}; completely reliable",
        assumptions=(*_LINEAR, "Every possible scenario has probability at least min_prob."),
        failure=_finite_support,
        size=_finite_support_size,
        checks=(_more_rows_than_columns,),
    ),
    Bound(
        name="scenario-explicit",
        source=f"Calafiore and Campi 2006, as stated in section 2.2 of {PAPER}",
        procedure=Procedure.FIXED_OBJECTIVE,
        covers=FIXED_OBJECTIVE,
        assumptions=(IID, CONVEX, UNIQUE, FEASIBLE),
        size=_scenario_size,
    ),
    Bound(
        name="finite-set",
        source=f"Luedtke and Ahmed 2008, as stated in section 2.2 of {PAPER}",
        procedure=Procedure.PLAIN,
        covers="every point of a finite first-stage set that passes the sample, so plain SAA too",
        assumptions=(IID, _FINITE),
        failure=lambda math, *, N, eps, points: points * math.power(1 - eps, N),
        size=lambda math, *, log_odds, eps, points: _union_size(math, log_odds, points, eps),
    ),
    Bound(
        name="finite-ld",
        source=f"{PAPER}, section 4",
        procedure=Procedure.PLAIN,
        covers=_FINITE_COVERS,
        near_optimal=True,
        assumptions=(
            IID,
            _FINITE,
            _FINITE_ETA,
            "Each suboptimal x has a better, completely reliable u(x) for which the rate function "
            "of F(u(x)) − F(x), at minus the SAA's tolerance, is at least rate.",
        ),
        failure=_finite_ld,
        size=lambda math, *, log_odds, infeasible, suboptimal, eta, rate: _union_size(
            math, log_odds, infeasible + suboptimal, math.min(eta, rate)
        ),
    ),
    Bound(
        name="finite-subgaussian",
        source=f"{PAPER}, section 4",
        procedure=Procedure.PLAIN,
        covers=_FINITE_COVERS,
        near_optimal=True,
        assumptions=(
            IID,
            _FINITE,
            _FINITE_ETA,
            "Each suboptimal x has a completely reliable u(x), cheaper by more than opt_gap, for "
            "which F(u(x)) − F(x) is sub-Gaussian with constant sigma. Half its range will do; "
            "its standard deviation may not.",
            "The SAA is solved to within saa_gap, which is below opt_gap.",
        ),
        failure=lambda math, *, N, infeasible, suboptimal, eta, sigma, opt_gap, saa_gap: _finite_ld(
            math,
            N=N,
            infeasible=infeasible,
            suboptimal=suboptimal,
            eta=eta,
            rate=_subgaussian_rate(sigma, opt_gap, saa_gap),
        ),
        size=lambda math, *, log_odds, infeasible, suboptimal, eta, sigma, opt_gap, saa_gap: (
            _union_size(
                math,
                log_odds,
                infeasible + suboptimal,
                math.min(eta, _subgaussian_rate(sigma, opt_gap, saa_gap)),
            )
        ),
        checks=(_ordered_gaps,),
    ),
    Bound(
        name="padded-product",
        source=f"{PAPER}, section 5.1",
        procedure=Procedure.PADDED_MIXED,
        covers="SAA padded by gamma on every mixed scenario; completely reliable",
        assumptions=(
            IID,
            "The support is bounded, and is the product of the supports of its components.",
            "H(x, ·) is Lipschitz in the maximum norm, with one constant for every x.",
            "Each of the intervals of width gamma/lipschitz that cover a component's support has "
            "probability at least eta.",
            _ROOM,
        ),
        failure=lambda math, *, N, dim, diameter, lipschitz, gamma, eta: (
            _net_size(math, dim, diameter, lipschitz, gamma) * math.power(1 - eta, N)
        ),
        size=lambda math, *, log_odds, dim, diameter, lipschitz, gamma, eta: _union_size(
            math, log_odds, _net_size(math, dim, diameter, lipschitz, gamma), eta
        ),
    ),
    Bound(
        name="padded-rhs",
        source=f"{PAPER}, section 5.2",
        procedure=Procedure.PADDED_SAMPLE,
        covers="SAA padded by gamma on its own scenarios; completely reliable",
        assumptions=(
            IID,
            "The second stage is continuous; only its right-hand side is random, and is bounded.",
            "Along each extreme ray, a scenario comes within gamma of the worst case with "
            "probability at least eta.",
            _ROOM,
        ),
        failure=lambda math, *, N, rays, eta: rays * math.power(1 - eta, N),
        size=lambda math, *, log_odds, rays, eta: _union_size(math, log_odds, rays, eta),
        fallback=Fallback("rays", most_rays, needs=("n2", "m2"), size=_rhs_size),
        checks=(_more_rows_than_columns,),
    ),
)
