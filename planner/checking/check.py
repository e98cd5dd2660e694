"""How often a given decision has no recourse, why, and at what cost."""

import sys
import warnings
from dataclasses import replace

import bounds
from experiments.replication import violation_limits
from planner import defaults
from planner.checking.costing import Cost, Estimate, bound_optimum, cost_of, with_optimum
from planner.checking.failures import Failures, FailuresFile
from planner.checking.given import Decision, Given
from planner.checking.requests import CostRequest, Means, OptimumRequest, Request, saa_size
from planner.checking.rows import examined
from planner.checking.verdict import Verdict
from twostage.base.errors import InputWarning
from twostage.base.files.storage import FilePath
from twostage.base.parallel import Progress, Workers
from twostage.base.signatures import checked
from twostage.models import decisions
from twostage.models.model import Model
from twostage.padding.worst_case import WorstCase
from twostage.padding.worst_case import worst_case as find_worst_case
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.conflicts import MOST_EXPLAINED
from twostage.recourse.tolerance import tolerance
from twostage.recourse.violation import Tally, Trial
from twostage.scenarios.history.selection import Spacing
from twostage.scenarios.intervals import Interval
from twostage.scenarios.laws.latin import require_independent, sampled_as
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options


@checked
def check(
    model: Model,
    decision: Decision,
    samples: int | None = None,
    *,
    exact: bool = False,
    exhaustive: bool = False,
    beta: defaults.Probability = defaults.BETA,
    worst_case: bool = False,
    cost: bool = False,
    lower_bound: bool = False,
    saa_samples: int | None = None,
    bound_samples: int = defaults.LOWER_BOUND_SAMPLES,
    replications: int = defaults.LOWER_BOUND_REPLICATIONS,
    sampling: str = "iid",
    assume_recourse: bool = False,
    every: int | None = None,
    cycle: int | None = None,
    assume_independent: bool = False,
    failures_out: FilePath | None = None,
    overwrite: bool = False,
    seed: int = 0,
    tol: float | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Verdict:
    """Estimate how often a decision has no recourse.

    Use `certify` instead if you will change the decision after seeing the answer.

    Parameters
    ----------
    model : Model
        From `load_model` or `build_model`.
    decision : Solution, Certificate, dict or path
        A result, a mapping from names to values, or a JSON file with an `x`.
    samples : int, optional
        Fresh scenarios to test. With no failure, 299 show a violation below 1%.
    exact, exhaustive : bool
        Two names for one thing: test every scenario, or every row of data. Only a whole
        distribution makes the verdict `exact`, as rows are a sample.
    beta : str, float or Fraction
        The risk that the interval is wrong, such as "5%".
    worst_case : bool
        Decide whether every scenario of the support has a recourse. That may stay undecided.
    cost : bool
        Estimate the expected cost.
    lower_bound : bool
        Also bound the optimal value, and give a gap if the decision cannot fail.
    saa_samples, bound_samples : int
        Two names for the scenarios in each SAA of `lower_bound`.
    replications : int
        SAAs for `lower_bound`.
    sampling : {"iid", "lhs"}
        With "lhs" the costs come from Latin hypercubes. The violation never does.
    assume_recourse : bool
        Vouch that every scenario has a recourse, so that the expected cost is finite.
    every : int, optional
        With rows of data, test only one row in this many, so that their memory fades.
    cycle : int, optional
        The rows' law repeats after this many. The violation is then the average over a cycle.
    assume_independent : bool
        Give an interval even if the rows test as dependent. Otherwise it is 0 to 1.
    failures_out : path, optional
        Save the scenarios without a recourse, as a CSV file of data.
    overwrite : bool
        Replace that file if it holds something else.
    seed : int
        Fixes the result, whatever `jobs` is. The scenarios are never those of `solve`.
    tol : float, optional
        How far a row may be missed. By default, what the decision was made with.
    time_limit : float, optional
        Seconds for all solves together.
    jobs : int
        Processes to use; -1 for one a core.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    progress : callable, optional
        Called with the scenarios that are done, and the scenarios in all.

    Returns
    -------
    Verdict
        The violation with its limits, and the rows in conflict.

    Examples
    --------
    >>> import saaplan
    >>> model = saaplan.load_model("trp:n=2,m=2")
    >>> verdict = saaplan.check(model, saaplan.solve(model, 200), 1000)
    >>> verdict.violation < verdict.upper < 0.1
    True
    """
    size = saa_size(saa_samples, bound_samples)
    optimum = OptimumRequest(size, replications) if lower_bound else None
    costing = CostRequest(assume_recourse, optimum, sampling) if cost or lower_bound else None
    if costing is None:
        require_independent(sampling, "the interval of the violation")
    sampled_as(model.distribution, sampling)
    file = FailuresFile(failures_out, overwrite) if failures_out else None
    request = Request(
        samples,
        exact or exhaustive,
        worst_case,
        costing,
        file,
        Spacing.of(every, cycle),
        assume_independent,
    )
    given, risk = Given.read(decision), float(bounds.probability(beta, "beta"))
    options = Options(tolerance(model, given.tol if tol is None else tol), time_limit)
    means = Means(Stream(seed), options, Workers(jobs, scheduler), progress)
    return _check(model, given, request, risk, means)


def _check(model: Model, given: Given, request: Request, beta: float, means: Means) -> Verdict:
    stream, options = means.stream, means.options
    x = decisions.as_vector(model, given.stored.get("x"), options.tol, given.place)
    decisions.warn_if_changed(model, given.stored, given.place)
    dealing, independence = examined(model, request.spacing, request.assume_independent)
    rows = independence.kept if independence else None
    # The failures among rows of data are few enough to be kept and named.
    keep = sys.maxsize if request.file or request.exhaustive or independence else MOST_EXPLAINED
    latin = request.cost is not None and request.cost.latin
    trial = Trial(
        dealing, x, request.samples, stream, options, bool(request.cost) and not latin, keep
    )
    if request.cost and request.cost.optimum:
        request.cost.optimum.require_rows(dealing)
    if request.file:
        request.file.reserve(trial, rows)

    verdict = Verdict(
        model,
        decisions.named(model, x),
        beta,
        stream.seed,
        options.tol,
        worst_case=find_worst_case(model, x, options) if request.worst_case else None,
        independence=independence,
        arguments=request.arguments() | {"beta": beta, "seed": stream.seed, "tol": options.tol},
    )
    if not request.tests:
        return verdict
    stratified = Estimate.latin(trial, beta, means.workers) if latin else None
    tally = trial.run(means.workers, means.progress)
    failed = Failures.of(trial, tally, rows)
    if request.file:
        request.file.write(failed)
    verdict = replace(
        _counted(verdict, tally, trial.exact),
        reused_rows=given.reused_in(trial),
        conflicts=failed.conflicts(trial),
        failed=failed,
    )
    estimate = stratified or Estimate.of(tally, trial.exact, beta)
    verdict = replace(verdict, worst_case=_settled(verdict, estimate.failed or tally.failures > 0))
    if request.cost:
        verdict = replace(verdict, cost=_cost(verdict, dealing, estimate, request.cost, means))
    return verdict


def _counted(verdict: Verdict, tally: Tally, exact: bool) -> Verdict:
    failures, samples = tally.failures, tally.samples
    share = min(tally.mass, 1.0) if exact else failures / samples
    if exact:
        upper, interval = share, Interval(share, share)
    elif verdict.dependent:
        upper, interval = 1.0, Interval(0.0, 1.0)
    else:
        cyclic = verdict.independence is not None and verdict.independence.spacing.cycle > 1
        upper, interval = violation_limits(failures, samples, verdict.beta, cyclic=cyclic)
    counted = replace(verdict, samples=samples, failures=failures, exact=exact)
    return replace(counted, violation=share, upper=upper, interval=interval)


def _settled(verdict: Verdict, failed: bool) -> WorstCase | None:
    """The test may settle what the search did not.

    One failure does. So does none, in the whole distribution or under complete recourse.
    """
    worst = verdict.worst_case
    if worst is None or worst.reliable is False:
        return worst
    if failed:
        reason = worst.reason or "the distribution draws outside its stated support."
        return WorstCase(False, reason=reason)
    proved = worst.reliable or verdict.exact or complete_recourse(verdict.model)
    return WorstCase(True) if proved else worst


def _cost(
    verdict: Verdict, model: Model, estimate: Estimate, request: CostRequest, means: Means
) -> Cost:
    cost = cost_of(model, estimate, _reliable(verdict, estimate.failed, request.vouched))
    if verdict.dependent:
        remark = "Its cost is the mean over these rows, with no interval and no gap."
        return replace(cost, interval=None, unconditional=None, remark=remark)
    if request.optimum is None:
        return cost
    bound = bound_optimum(model, request.optimum, request.sampling, verdict.beta, means)
    return with_optimum(cost, model, bound)


def _reliable(verdict: Verdict, failed: bool, vouched: bool) -> bool | None:
    proved = verdict.worst_case.reliable if verdict.worst_case else None
    if failed or verdict.failures or proved is False:
        if vouched:
            warnings.warn(
                "`assume_recourse=True` is contradicted: a scenario has no recourse.",
                InputWarning,
                stacklevel=6,
            )
        return False
    return True if proved or verdict.exact or vouched or complete_recourse(verdict.model) else None
