"""The paper's experiments, beside its published figures."""

import time
from collections.abc import Sequence

from experiments.paper.plans import EXPERIMENTS, plan
from experiments.paper.report import Reproduction as Reproduction
from experiments.paper.report import publish
from experiments.plots.canvas import require_formats
from experiments.store import StudyFolder
from twostage.base.errors import InputError
from twostage.base.files.storage import FilePath
from twostage.base.limits import CHECK_SCENARIOS, REPLICATIONS
from twostage.base.parallel import Progress, Workers
from twostage.base.signatures import checked
from twostage.methods.choice import require_choice
from twostage.scenarios.streams import Stream, require_count
from twostage.solver.problem import Options


@checked
def reproduce(
    experiment: str,
    *,
    out: FilePath,
    quick: bool = False,
    replications: int | None = None,
    test_samples: int | None = None,
    time_limit: float | None = None,
    minutes: float | None = None,
    formats: Sequence[str] = (),
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Run an experiment of the paper's section 6, and set it beside the published figures.

    At full size some take hours. Each run is saved as it ends, and the same call later adds more.

    Parameters
    ----------
    experiment : str
        "table1", "table2", "table3", "table4" or "figures".
    out : path
        The folder for the runs, the CSV and LaTeX tables, and the plots.
    quick : bool
        Run only the small sizes, in under a minute.
    replications : int, optional
        Samples for each row: 20 as in the paper, or 3 if `quick`. Table 4 has at most 11.
    test_samples : int, optional
        Scenarios that test each decision of Tables 1 and 2: 100,000, or 5,000 if `quick`.
    time_limit : float, optional
        Seconds for each MILP of Table 3 and each run of Table 4: 600 as in the paper.
    minutes : float, optional
        Stop after this long, and report the runs that have finished.
    formats : list of str
        Formats for the plots besides PNG: "pdf", "svg".
    seed : int
        Fixes every sample, whatever `jobs` is.
    jobs : int
        Processes to use.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of local processes.
    progress : callable, optional
        Called with the number of runs done and the number planned.

    Returns
    -------
    Reproduction
        Our figures and the paper's, a row for each size, and the files written.

    Examples
    --------
    >>> import saaplan
    >>> result = saaplan.reproduce("table4", out="table4", quick=True, replications=1)
    >>> result.rows[0]["solved"], result.rows[0]["paper_milps"]
    (1, 2)
    """
    require_choice("the experiment", experiment, EXPERIMENTS)
    require_formats(formats)
    for limit, argument, count in (
        (REPLICATIONS, "`replications=`", replications),
        (CHECK_SCENARIOS, "`test_samples=`", test_samples),
    ):
        if count is not None:
            limit.enforce(require_count(count, argument), argument)
    if minutes is not None and not minutes >= 0:
        raise InputError(f"`minutes=` must be at least 0; got {minutes:g}.")
    chosen = plan(
        experiment,
        quick=quick,
        seed=Stream(seed).seed,
        replications=replications,
        test_samples=test_samples,
        time_limit=Options(time_limit=time_limit).time_limit,
    )
    folder, runs, workers = StudyFolder(out), chosen.named_runs(), Workers(jobs, scheduler)
    folder.claim({"experiment": experiment, "seed": seed, "quick": quick, **chosen.settings})
    deadline = None if minutes is None else time.monotonic() + 60 * minutes
    folder.complete(runs, chosen.task, workers, progress, deadline)
    done = [(run, record) for name, run in runs.items() if (record := folder.saved(name))]
    if not done:
        raise InputError(f"{out} holds no finished run yet. Allow more `minutes=`.")
    return publish(experiment, chosen, done, folder.path, formats)
