"""The price of safety: decisions from safe to cheap, all tried on the same scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import bounds
from planner import defaults
from planner.certification.certify import amount_limit
from planner.certification.request import Request
from planner.frontiers.folder import FrontierFolder
from planner.frontiers.measuring import Aim
from planner.frontiers.points import Frontier
from planner.frontiers.procedures import Question, on_periods, on_scenarios
from planner.periods.calendar import cut_history
from planner.periods.request import Periodicity
from twostage.base.files.storage import FilePath
from twostage.base.limits import Limit
from twostage.base.parallel import Reporter, Workers
from twostage.base.signatures import checked
from twostage.models.model import Model
from twostage.recourse.tolerance import tolerance
from twostage.scenarios.laws.latin import require_independent
from twostage.scenarios.streams import Stream, require_count
from twostage.solver.problem import Options

_POINTS = Limit(200, "points")


@checked
def frontier(
    model: Model,
    *,
    out: FilePath | None = None,
    eps: defaults.Probability = defaults.EPS,
    beta: defaults.Probability = defaults.BETA,
    points: int = defaults.FRONTIER_POINTS,
    objective_samples: int | None = None,
    max_scenarios: int | None = None,
    cost_samples: int = defaults.COST_SAMPLES,
    max_unmet: str | float | None = None,
    period: str | int | None = None,
    dispersion: str | float | None = None,
    year_starts: str | int | None = None,
    every: int | None = None,
    cycle: int | None = None,
    assume_independent: bool = False,
    sampling: str = "iid",
    formats: Sequence[str] = (),
    overwrite: bool = False,
    seed: int = 0,
    tol: float | None = None,
    time_limit: float | None = None,
    mip_gap: float = defaults.SEQUENTIAL_MIP_GAP,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Frontier:
    """Decisions from safe to cheap, each with its cost and a limit on its risk of no recourse.

    The limits hold all at once, so you may choose a point after looking. If you know the risk that
    you accept, `certify(method="cheapest")` comes closer to it.

    Parameters
    ----------
    model : Model
        As `load_model`, `build_model` or an adapter gives it.
    out : path, optional
        A folder for frontier.json, frontier.csv and frontier.png.
    eps : str, float or Fraction
        The risk near which most points lie. They reach from none to six times this.
    beta : str, float or Fraction
        The risk that any of the limits is wrong.
    points : int
        The most decisions to make. One that is no cheaper than a safer one is left out.
    objective_samples : int, optional
        Scenarios that price a decision while it is made: 100, or fewer if there are few in all.
    max_scenarios : int, optional
        How many to draw, about half of them to test: 100 / eps by default, or all the rows.
    cost_samples : int
        How many of the test scenarios measure the costs. Up to half as many hard ones join them.
    max_unmet : float, optional
        For a model with `unmet=`: the mean amount not served near which most points lie, in place
        of `eps`. The points then go on past the cheapest, if need be.
    period, dispersion, year_starts : optional
        As in `certify`: the periods of a history, such as "year", are independent, and its rows
        need not be.
    every, cycle : int, optional
        For history, as in `certify`.
    assume_independent : bool
        Give the limits even if the rows fail the test of independence.
    sampling : str
        Only "iid": the limits need independent scenarios.
    formats : list of str
        Also save the plot as "pdf" or "svg".
    overwrite : bool
        Replace another frontier in `out`.
    seed : int
        Fixes the result.
    tol : float, optional
        How far a recourse may miss a row.
    time_limit : float, optional
        Seconds after which to stop and claim nothing.
    mip_gap : float
        The relative gap at which a MILP is solved.
    jobs : int
        Processor cores to use, or -1 for all. The result does not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler.
    progress : callable, optional
        Is given a line of text at each step of the work.

    Returns
    -------
    Frontier

    Examples
    --------
    >>> import saaplan
    >>> found = saaplan.frontier(saaplan.load_model("trp:n=2,m=2"), eps="10%", points=4)
    >>> [point.violation <= point.upper for point in found.points]
    [True, True, True, True]
    """
    require_independent(sampling, "a limit on the risk")
    _POINTS.enforce(require_count(points, "`points=`", 2), "`points=`")
    require_count(cost_samples, "`cost_samples=`")
    risks = bounds.probability(eps, "eps"), bounds.probability(beta, "beta")
    request = Request(
        *risks, "auto", objective_samples, max_scenarios, every, cycle, assume_independent
    )
    workers, reporter = Workers(jobs, scheduler), Reporter(progress)
    options = Options(
        tolerance(model, tol), time_limit, mip_gap, workers=workers, progress=reporter
    )
    amount = None if max_unmet is None else float(amount_limit(model, max_unmet, None))
    if periodicity := Periodicity.of(period, dispersion, year_starts, assume_independent):
        spaced = {name: value > 1 or None for name, value in asdict(request.spacing).items()}
        periodicity.refuse(**spaced, max_scenarios=max_scenarios)

    asked = {key: value for key, value in asdict(request).items() if key not in ("method", "gap")}
    asked |= {"points": points, "cost_samples": cost_samples}
    asked |= {"seed": Stream(seed).seed, "tol": tol, "mip_gap": mip_gap}
    # Later arguments count only where they are given, so that a stored run still knows itself.
    asked |= periodicity.arguments() if periodicity else {}
    asked |= {} if amount is None else {"max_unmet": amount}
    identity = {"model": model.fingerprint}
    identity |= {} if model.unmet is None else {"unmet": repr(model.unmet.patterns)}
    folder = FrontierFolder(out, formats, asked | identity, overwrite)

    aim = Aim(points, request.eps, amount)
    question = Question(model, Stream(seed), request, aim, cost_samples, options)
    if periodicity:
        found = on_periods(question, cut_history(model, periodicity, options))
    else:
        found = on_scenarios(question)
    return folder.save(replace(found, arguments={**asked, "eps": eps, "beta": beta}))
