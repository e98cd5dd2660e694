"""How often a given decision has no recourse, why, and at what cost."""

import warnings

import bounds
from planner import defaults
from planner.checking.failures import FailuresFile
from planner.checking.given import Decision, Given
from planner.checking.requests import CostRequest, Means, OptimumRequest, Request, saa_size
from planner.checking.running import run_check
from planner.checking.verdict import Verdict
from planner.periods.request import Periodicity
from twostage.base.errors import InputWarning
from twostage.base.files.storage import FilePath
from twostage.base.parallel import Progress, Workers
from twostage.base.signatures import checked
from twostage.models.model import Model
from twostage.recourse.tolerance import tolerance
from twostage.scenarios.history.selection import Spacing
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
    period: str | int | None = None,
    dispersion: str | float | None = None,
    year_starts: str | int | None = None,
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

    If the model names its `unmet` variables, a scenario fails where it needs them, and the verdict
    also says how much is not served. Use `certify` instead if you will change the decision after
    seeing the answer.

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
    period : {"year", "quarter", "month", "week"} or int, optional
        Take these periods of a history as independent, and not its rows. Every row is tested,
        except in the years that the decision was solved on.
    dispersion : float or "none", optional
        The variance of the failures in a period, over their mean. By default it is read from the
        history, and "none" assumes nothing within a period.
    year_starts : str or int, optional
        The month in which a year starts. By default, one in which little is at stake.
    every : int, optional
        With rows of data, rest the limit on one row in this many, so that their memory fades. It
        is withheld if the other rows break it.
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
        The violation with its limits, the rows in conflict, and any amount not served.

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
    if periodicity := Periodicity.of(period, dispersion, year_starts, assume_independent):
        periodicity.refuse(every=every, cycle=cycle)
        if samples is not None:
            text = "`period=` tests every row, so `samples=` is not used."
            warnings.warn(text, InputWarning, stacklevel=3)
        samples, exact = None, True
    request = Request(
        samples,
        exact or exhaustive,
        worst_case,
        costing,
        file,
        Spacing.of(every, cycle),
        assume_independent,
        periodicity,
    )
    given, risk = Given.read(decision), bounds.probability(beta, "beta")
    workers = Workers(jobs, scheduler)
    options = Options(tolerance(model, given.tol if tol is None else tol), time_limit)
    means = Means(Stream(seed), options, workers, progress)
    return run_check(model, given, request, risk, means)
