"""Sample average approximation, plain or padded."""

from collections.abc import Callable

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.limits import SOLVE_SCENARIOS
from twostage.base.parallel import Reporter, Workers
from twostage.base.signatures import checked
from twostage.methods.choice import METHODS, equal_weights, make_solver, require_choice
from twostage.methods.extensive import require_room
from twostage.models.model import Model
from twostage.optimality.goal import Amount, Goal
from twostage.padding.padded import require_paddable, solve_padded
from twostage.recourse.tolerance import tolerance
from twostage.saa.growing import Growth
from twostage.saa.solution import Attempt, Solution
from twostage.scenarios.laws.latin import require_independent, sampled_as
from twostage.scenarios.streams import Purpose, Stream, require_count
from twostage.solver.problem import DEFAULT_MIP_GAP, Options, Stopped


@checked
def solve(
    model: Model,
    samples: int | None = None,
    *,
    exact: bool = False,
    gap: Amount | None = None,
    beta: Amount | None = None,
    max_scenarios: int | None = None,
    every: int | None = None,
    assume_independent: bool = False,
    sampling: str = "iid",
    seed: int = 0,
    method: str = "auto",
    pad: str | None = None,
    gamma: float | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
    mip_gap: float = DEFAULT_MIP_GAP,
    exhaustive: bool = False,
    algorithm: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Solution:
    """Minimise the average cost over a sample of scenarios. Give `samples`, `exact` or `gap`.

    Plain SAA needs a very large sample before a bound covers its recourse: for that guarantee
    use `certify`.

    Parameters
    ----------
    model : Model
        What `load_model` or `build_model` gives.
    samples : int, optional
        How many scenarios to draw.
    exact, exhaustive : bool
        Use every scenario of a finite distribution, or every row of data. The two are the same.
    gap : str or float, optional
        Grow the sample until the decision is this near to optimal: "1%" of the cost, or 250 in
        its units. The confidence is asymptotic.
    beta : str or float, optional
        With `gap`: the risk that the claim is wrong, 5% by default.
    max_scenarios : int, optional
        With `gap`: the most scenarios to draw in all.
    every : int, optional
        With `gap`, on history: keep one row in this many.
    assume_independent : bool
        With `gap`, on history: state the gap even if the rows show memory or drift.
    sampling : {"iid", "lhs"}
        A Latin hypercube estimates the cost better. No bound on the recourse covers it.
    seed : int
        Fixes the scenarios.
    method, algorithm : {"auto", "extensive", "benders"}
        How to solve. The two are the same.
    pad : {"sample", "mixed", "support"}, optional
        Also require H + gamma ≤ 0 on those scenarios.
    gamma : float, optional
        The slack that padding keeps in the random rows.
    tol : float, optional
        How far a row may be missed.
    time_limit : float, optional
        Seconds after which to raise `TimeLimitError`. Its `best` holds any decision so far.
    mip_gap : float
        The relative gap at which a MILP counts as solved.
    jobs : int
        Cores on which Benders decomposition solves the scenarios; -1 for all.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers solve them instead. Neither changes the
        result.
    progress : callable, optional
        Is given a line of text in each round, with both bounds. `print` will do.

    Returns
    -------
    Solution

    Examples
    --------
    >>> import saaplan
    >>> from scipy import stats
    >>> demand = stats.uniform(50, 40)
    >>> model = saaplan.build_model(c=[2], q=[3], T=[[1]], W=[[1]], h=[0], random=demand)
    >>> 50 < saaplan.solve(model, 100).x["x0"] < 90
    True
    >>> saaplan.solve(model, gap="1%").gap.reached
    True
    """
    exact = exact or exhaustive
    if exact + (samples is not None) + (gap is not None) != 1:
        raise InputError("give either `samples=N` or `exact=True`, or else `gap=`.")
    if algorithm is not None and method not in ("auto", algorithm):
        raise InputError("`algorithm=` and `method=` are the same thing here. Give only one.")
    method = method if algorithm is None else algorithm
    require_choice("`method=`" if algorithm is None else "`algorithm=`", method, METHODS)
    workers, reporter = Workers(jobs, scheduler), Reporter(progress)
    options = Options(
        tolerance(model, tol), time_limit, mip_gap, workers=workers, progress=reporter
    )
    if gap is not None:
        if pad is not None or gamma is not None:
            raise InputError("`gap=` is for plain SAA. Leave out `pad=` and `gamma=`.")
        goal = Goal.of(gap, "5%" if beta is None else beta)
        growth = Growth(model, Stream(seed), options, method, sampling)
        return growth.solve(goal, max_scenarios, every, assumed=assume_independent)
    for_a_gap = {"beta": beta, "max_scenarios": max_scenarios, "every": every}
    for name, value in {**for_a_gap, "assume_independent": assume_independent or None}.items():
        if value is not None:
            raise InputError(f"`{name}=` goes with `gap=`. Without that, solve claims nothing.")
    return solve_on(model, Stream(seed), samples, options, method, pad, gamma, sampling=sampling)


def require_sample_size(model: Model, samples: int) -> None:
    SOLVE_SCENARIOS.enforce(require_count(samples, "`samples=`"), "`samples=`")
    require_room(model, min(samples, model.distribution.scenario_count or samples))


def draw_sample(
    model: Model, stream: Stream, samples: int | None, sampling: str = "iid"
) -> tuple[Floats, Floats]:
    """Scenarios and their weights; None asks for the whole distribution."""
    law = sampled_as(model.distribution, sampling)
    if samples is None:
        if law is not model.distribution:
            raise InputError("`exact=True` draws nothing, so leave out `sampling=`.")
        if count := law.scenario_count:
            SOLVE_SCENARIOS.enforce(count, "`exact=True`", "Use `samples=N`.")
            require_room(model, count)
        return law.table()
    require_sample_size(model, samples)
    scenarios = stream.draw(law, Purpose.DESIGN, samples)
    return scenarios, equal_weights(scenarios)


def solve_on(
    model: Model,
    stream: Stream,
    samples: int | None,
    options: Options,
    method: str = "auto",
    pad: str | None = None,
    gamma: float | None = None,
    *,
    sampling: str = "iid",
) -> Solution:
    require_choice("`method=`", method, METHODS)
    require_paddable(model, pad, gamma)
    if pad is not None:
        require_independent(sampling, "the guarantee of padding")
    scenarios, weights = draw_sample(model, stream, samples, sampling)
    solver = make_solver(model, scenarios, weights, options, method)
    if pad is None:
        try:
            outcome, padding = solver.solve(), None
        except Stopped as stop:
            if not len(stop.outcome.values):
                raise
            attempt = Attempt(scenarios, stop.outcome, solver.name, samples is None)
            raise attempt.unfinished(model, stream.seed, options, sampling) from stop
    else:
        outcome, padding = solve_padded(model, solver, scenarios, pad, gamma or 0.0, options)
    attempt = Attempt(scenarios, outcome, solver.name, samples is None, padding)
    return attempt.solution(model, stream.seed, options, sampling)
