"""The price of safety: decisions from safe to cheap, all tried on the same scenarios."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

import bounds
from planner import defaults
from planner.certification.advice import way_out
from planner.certification.dependence import assumptions_of
from planner.certification.paths.savings import mean_cost, saving_of
from planner.certification.paths.testing import Trial, design_size, try_path, upper_limit
from planner.certification.paths.tracing import trace
from planner.certification.request import ONE_RUN, Request, Task
from planner.frontiers.folder import FrontierFolder
from planner.frontiers.points import Frontier, Point
from twostage.base.errors import InputError
from twostage.base.files.storage import FilePath
from twostage.base.limits import CHECK_SCENARIOS, Limit
from twostage.base.signatures import checked
from twostage.models.decisions import named
from twostage.models.model import Model
from twostage.optimality.infeasibility import explain_infeasible
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.tolerance import tolerance, tolerance_text
from twostage.scenarios.laws.latin import require_independent
from twostage.scenarios.streams import Stream, require_count
from twostage.solver.problem import Options, Outcome, Status

_POINTS = Limit(200, "points")
# The points reach from ε over this to ε times this.
_REACH = 6.0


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
        How many of the test scenarios measure the costs.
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
    options = Options(tolerance(model, tol), time_limit, mip_gap)
    asked = {key: value for key, value in asdict(request).items() if key not in ("method", "gap")}
    asked |= {"points": points, "cost_samples": cost_samples}
    asked |= {"seed": Stream(seed).seed, "tol": tol, "mip_gap": mip_gap}
    folder = FrontierFolder(out, formats, {**asked, "model": model.fingerprint}, overwrite)

    found = _frontier(model, Stream(seed), request, options, (points, cost_samples))
    return folder.save(replace(found, arguments={**asked, "eps": eps, "beta": beta}))


def _frontier(
    model: Model, stream: Stream, request: Request, options: Options, counts: tuple[int, int]
) -> Frontier:
    points, cost_samples = counts
    supply, independence = request.supply(model, stream)
    task = request.task(model, supply, options, defaults.FRONTIER_EVENTS)
    risks = _risks(float(task.eps), points - 1)
    designing, testing = _sizes(task, max(risks))
    design = task.take(designing)
    path = trace(model, design, task.objective_samples, risks, options, past_cheapest=True)
    echo = bounds.evaluate("holdout", failures=0, eps=request.eps, beta=request.beta)
    assert echo.eps is not None
    found = Frontier(
        model=model,
        status=path.status if isinstance(path, Outcome) else Status.OPTIMAL,
        points=(),
        eps=echo.eps,
        beta=echo.beta,
        design_samples=designing,
        test_samples=0,
        objective_samples=task.objective_samples,
        cost_samples=0,
        common_samples=0,
        assumptions=(*assumptions_of(independence), tolerance_text(options.tol), ONE_RUN),
        seed=stream.seed,
        tol=options.tol,
        independence=independence,
        complete_recourse=complete_recourse(model),
    )
    if independence and independence.withholds:
        found = replace(found, _advice=way_out(model, independence, None, request.beta, options))
    if isinstance(path, Outcome):
        if path.status is not Status.INFEASIBLE:
            return found
        objective = design[: task.objective_samples]
        return replace(found, infeasibility=explain_infeasible(model, objective, options))
    trial = try_path(path, task, testing, task.whole_cycles(cost_samples, up=True))
    measured, common = _measured(trial, task, testing, limited=not found.withheld)
    counted = replace(found, test_samples=testing, cost_samples=len(trial.scenarios))
    return replace(counted, points=measured, common_samples=common)


def _risks(eps: float, count: int) -> list[float]:
    """Closest together a little below ε, where a limit of ε is met."""
    places = np.linspace(-1, 1, count) if count > 1 else np.zeros(1)
    most = min(_REACH * eps, (1 + eps) / 2)
    middle = 0.7 * eps
    ends = np.where(places < 0, eps / _REACH, most)
    return list(middle * (ends / middle) ** np.abs(places) ** 1.3)


def _sizes(task: Task, riskiest: float) -> tuple[int, int]:
    total = task.supply.available(task.budget)
    CHECK_SCENARIOS.enforce(total, "the test", "Raise `eps=`, or lower `max_scenarios=`.")
    testing = task.whole_cycles(total - design_size(task, total, riskiest))
    if not testing and task.objective_samples + task.cycle <= total:
        testing = task.cycle
    if not testing:
        raise InputError(
            f"of {total:,} scenarios, none is left to test on once {task.objective_samples:,} have "
            "made the decisions. Give more, or lower `objective_samples=`."
        )
    return total - testing, testing


def _measured(
    trial: Trial, task: Task, samples: int, *, limited: bool
) -> tuple[tuple[Point, ...], int]:
    """The points, and how many scenarios they all serve. Each limit spends an equal share of β."""
    model, path = task.model, trial.path
    costs = np.array([trial.costs(index) for index in range(len(path))])
    common = np.isfinite(costs).all(axis=0)
    risk = float(task.beta / len(path))
    savings = [saving_of(model, costs[0], own, float(task.beta)) for own in costs]
    points = tuple(
        Point(
            x=named(model, x),
            cost=saving.cost if saving else None,
            violation=failures / samples,
            upper=upper_limit(failures, samples, risk, task.cycle) if limited else None,
            failures=failures,
            first_stage_cost=model.reported(float(model.first.cost @ x)),
            cost_given_recourse=mean_cost(model, own),
            common_cost=mean_cost(model, own[common]),
            saving=saving,
        )
        for x, own, saving, failures in zip(
            path.points, costs, savings, trial.failures.tolist(), strict=True
        )
    )
    return points, int(common.sum())
