"""Bound beside observation: repeat a procedure, and record the violation that really occurs."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import bounds
from experiments.comparison import Comparison as Comparison
from experiments.comparison import publish
from experiments.plots.canvas import require_formats
from experiments.replication import RUN_KEYS, Observer, Run
from experiments.store import StudyFolder
from experiments.study import Context, Event, RowsTest, Study
from experiments.summary import Findings
from planner import defaults
from planner.certification.conditions import model_assumptions
from planner.certification.dependence import assumptions_of
from planner.checking.rows import examined
from planner.periods.calendar import cut_history
from planner.periods.request import Periodicity
from planner.studies.periods import (
    WholePeriods,
    period_context,
    refuse_beside_periods,
    settled_periods,
)
from planner.studies.references import choose_references
from planner.studies.runs import (
    CERTIFY_POINT,
    PeriodRunner,
    PlannedRun,
    Runner,
    planned_runs,
    request_of,
)
from planner.studies.settings import resumed_tol, scenarios_to_test, settled
from twostage.base.errors import InputError, InputWarning
from twostage.base.files.storage import FilePath
from twostage.base.parallel import Progress, Workers
from twostage.base.signatures import checked
from twostage.models.model import Model
from twostage.recourse.penalty_variables import unmet_advice
from twostage.recourse.tolerance import tolerance
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.history.selection import Spacing
from twostage.scenarios.streams import Stream
from twostage.solver.problem import DEFAULT_MIP_GAP, Options


@checked
def compare(
    model: Model,
    samples: Sequence[int] = (),
    *,
    out: FilePath,
    replications: int = defaults.REPLICATIONS,
    test_samples: int | None = None,
    procedure: str = "saa",
    eps: defaults.Probability = defaults.EPS,
    beta: defaults.Probability = defaults.BETA,
    method: str = "auto",
    algorithm: str = "auto",
    pad: str | None = None,
    gamma: Sequence[float] = (),
    objective_samples: int | None = None,
    max_scenarios: int | None = None,
    gap: str | float | None = None,
    period: str | int | None = None,
    dispersion: str | float | None = None,
    year_starts: str | int | None = None,
    every: int | None = None,
    cycle: int | None = None,
    assume_independent: bool = False,
    certify_point: bool = True,
    formats: Sequence[str] = (),
    seed: int = 0,
    tol: float | None = None,
    time_limit: float | None = None,
    mip_gap: float = DEFAULT_MIP_GAP,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **parameters: object,
) -> Comparison:
    """Repeat SAA or `certify`, and set the violation that really occurs beside the bounds.

    Each run is saved as it ends, and the same call goes on where it stopped. A study shows how
    cautious a bound is, and guarantees nothing: for a decision to act on, use `certify`.

    Parameters
    ----------
    model : Model
        From `load_model` or `build_model`.
    samples : list of int
        The sample sizes of the SAA. Leave it out with ``procedure="certify"``. With `period` they
        count periods, and are 1, 2, 5, 10, ... if left out.
    out : path
        The study's folder: a new one, or one that holds this very study.
    replications : int
        Runs at each sample size and padding.
    test_samples : int, optional
        Fresh scenarios to test each run on. By default a distribution of up to 100,000 scenarios
        is tested exactly, and any other on 10,000.
    procedure : {"saa", "certify"}
        What to repeat.
    eps, beta : str, float or Fraction
        The risk of no recourse, and the risk that a claim is wrong, such as "1%".
    method : str
        The procedure of `certify`. With SAA it is another name for `algorithm`.
    algorithm : {"auto", "extensive", "benders"}
        How each SAA is solved.
    pad : {"sample", "mixed", "support"}, optional
        Scenarios to pad, as in `solve`.
    gamma : list of float
        The paddings to try.
    objective_samples, max_scenarios : int, optional
        As in `certify`.
    gap : str or float, optional
        As in `certify`, for ``procedure="certify"``. The study observes only the violation.
    period : {"year", "quarter", "month", "week"} or int, optional
        Design on some whole periods of the history, drawn at random, and test on all the others.
    dispersion : float or "none", optional
        With `period`, for the reference line. By default it is read from the history.
    year_starts : str or int, optional
        With `period`: the month in which a year begins, as in `certify`.
    every, cycle : int, optional
        For rows of data, as in `certify`. Only ``procedure="certify"`` takes a `cycle`.
    assume_independent : bool
        Set the bounds beside the runs even if the rows test as dependent.
    certify_point : bool
        Whether to add one run of `certify` to the plot of an SAA study.
    formats : list of str
        "pdf" or "svg", to be saved beside each PNG.
    seed : int
        Fixes the result, whatever `jobs` is.
    tol, mip_gap : float, optional
        As in `solve`.
    time_limit : float, optional
        Seconds for each run.
    jobs : int
        Processes to use; -1 for one a core.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    progress : callable, optional
        Called with the runs that are done, and the runs in all.
    **parameters
        Constants for the bounds, such as `opt_gap`, as in `size`.

    Returns
    -------
    Comparison
        The runs, their summary, and the files that were written.

    Examples
    --------
    >>> import saaplan
    >>> model = saaplan.load_model("binomial")
    >>> found = saaplan.compare(model, [5, 50], replications=3, certify_point=False, out="study")
    >>> [(row["samples"], row["runs"]) for row in found.summary]
    [(5, 3), (50, 3)]
    """
    require_formats(formats)
    folder = StudyFolder(out, RUN_KEYS)
    options = Options(tolerance(model, resumed_tol(folder, tol)), time_limit, mip_gap)
    workers = Workers(jobs, scheduler)
    asked = Study(
        fingerprint=model.fingerprint,
        procedure=procedure,
        samples=sorted(set(samples)),
        replications=replications,
        test_samples=scenarios_to_test(model, test_samples),
        eps=str(bounds.probability(eps, "eps")),
        beta=str(bounds.probability(beta, "beta")),
        method=method,
        pad=pad,
        gamma=sorted(set(gamma) or ({0.0} if pad == "support" else ())),
        objective_samples=objective_samples,
        max_scenarios=max_scenarios,
        parameters={key: str(value) for key, value in parameters.items() if value is not None},
        seed=Stream(seed).seed,
        tol=options.tol,
        mip_gap=mip_gap,
        gap=None if gap is None else str(gap),
        every=every,
        cycle=cycle,
        assume_independent=assume_independent or None,
        unmet=list(model.unmet.patterns) if model.unmet else None,
    )
    if periodicity := Periodicity.of(period, dispersion, year_starts, assume_independent):
        refuse_beside_periods(periodicity, asked, test_samples)
        asked = settled(model, replace(asked, period=periodicity.period), algorithm)
        study, context, runner = _on_periods(model, asked, periodicity, folder, options)
    else:
        study, context, runner = _on_scenarios(model, asked, algorithm, folder, options)
    planned = planned_runs(study)
    context = replace(
        context, assumptions=model_assumptions(model.strict), unmet_advice=unmet_advice(model)
    )
    folder.claim(study.to_dict(), {"context": context.to_dict()})
    resumed = sum(folder.saved(name) is not None for name in planned)
    if certify_point and not study.certifying:
        planned[CERTIFY_POINT] = PlannedRun(None, None, 0)
    folder.complete(planned, runner, workers, progress)
    return publish(_findings(folder), folder.path, formats, resumed)


_Setup = tuple[Study, Context, Callable[[PlannedRun], Run]]


def _on_scenarios(
    model: Model, asked: Study, algorithm: str, folder: StudyFolder, options: Options
) -> _Setup:
    """The study as it is stored, its bounds, and what carries out its runs."""
    spacing = Spacing.of(asked.every, asked.cycle)
    dealing, tested = examined(model.strict, spacing, bool(asked.assume_independent))
    study = settled(dealing, asked, algorithm)
    request = request_of(model, study)
    folder.require_free(study.to_dict())
    chosen, law = choose_references(dealing, study, options), dealing.distribution
    covered = not (tested and tested.withholds)
    context = Context(
        model=model.name,
        variables=list(model.first.columns),
        event=chosen.event,
        references=list(chosen.references) if covered else [],
        least_probability=None if law.scenario_count is None else float(law.least_probability()),
        independence=_rows_test(tested) if tested else None,
    )
    observer = Observer(
        dealing,
        study.test_samples,
        beta=float(bounds.exact(study.beta, "beta")),
        reliability=chosen.event in (Event.UNRELIABLE, Event.SUBOPTIMAL),
        near_optimal_cost=chosen.near_optimal_cost,
        cycle=study.cycle or 1,
    )
    return study, context, Runner(model, study, request, observer, options)


def _on_periods(
    model: Model, asked: Study, periodicity: Periodicity, folder: StudyFolder, options: Options
) -> _Setup:
    periods = WholePeriods(cut_history(model, periodicity, options, design=False))
    study = settled_periods(model, asked, periods)
    folder.require_free(study.to_dict())
    context = period_context(model, study, periods, options)
    return study, context, PeriodRunner(model, study, periods, options)


def _rows_test(tested: Independence) -> RowsTest:
    assumed, dated = assumptions_of(tested), tested.order == "dates"
    return RowsTest(tested.rows, tested.passed, tested.withholds, tested.sentence(), assumed, dated)


@checked
def redraw(folder: FilePath, *, formats: Sequence[str] = ()) -> Comparison:
    """Make a comparison's table and plots again, from the runs in its folder alone.

    Parameters
    ----------
    folder : path
        A folder that `compare` wrote. It may be unfinished.
    formats : list of str
        "pdf" or "svg", to be saved beside each PNG.

    Returns
    -------
    Comparison
        As from `compare`.

    Examples
    --------
    >>> import saaplan
    >>> model = saaplan.load_model("binomial")
    >>> _ = saaplan.compare(model, [5], replications=2, certify_point=False, out="small")
    >>> "share.svg" in [path.name for path in saaplan.redraw("small", formats=["svg"]).files]
    True
    """
    require_formats(formats)
    stored = StudyFolder(folder, RUN_KEYS)
    findings = _findings(stored)
    return publish(findings, stored.path, formats, len(findings.runs))


def _findings(folder: StudyFolder) -> Findings:
    stored = folder.read()
    if stored["study"].get("kind") != "compare":
        raise InputError(f"{folder.path} is not a comparison. Its own command redraws it.")
    try:
        study, context = Study.from_dict(stored["study"]), Context.from_dict(stored["context"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder.path}: study.json is damaged ({error}). Run the study again in a new folder."
        ) from error
    planned = planned_runs(study)
    runs = [Run.from_dict(run) for name in planned if (run := folder.saved(name))]
    if not runs:
        raise InputError(f"{folder.path} holds no finished run yet.")
    if len(runs) < len(planned):
        text = f"{folder.path} is unfinished: {len(runs):,} of {len(planned):,} runs are done."
        warnings.warn(f"{text} Its compare command goes on.", InputWarning, stacklevel=4)
    point = folder.saved(CERTIFY_POINT)
    return Findings(study, context, runs, Run.from_dict(point) if point else None)
