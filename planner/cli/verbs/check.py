"""The verb check."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import planner
from planner import defaults
from planner.cli import flags as shared
from planner.cli import history_flags, model_flags
from planner.cli.reporting import with_report
from planner.cli.terminal import Reply, progress_bar, verb
from planner.cli.verbs.solve import Sampling


@verb(*model_flags.FLAGS)
@with_report
def check(
    model: shared.ModelName,
    decision: Annotated[Path, Option(metavar="FILE", help="A JSON object with an x.")],
    samples: shared.Samples = None,
    exact: Annotated[
        bool, Option("--exact", "--exhaustive", help="Every scenario, or every row of --data.")
    ] = False,
    beta: shared.Beta = defaults.BETA,
    worst_case: Annotated[
        bool,
        Option("--worst-case", help="Is it completely reliable? Exit 0 yes, 1 no, 3 undecided."),
    ] = False,
    cost: Annotated[bool, Option("--cost", help="Estimate the expected cost.")] = False,
    lower_bound: Annotated[
        bool, Option("--lower-bound", help="Also bound the optimal value, and the gap.")
    ] = False,
    saa_samples: Annotated[
        int,
        Option(
            "--saa-samples",
            "--bound-samples",
            metavar="N",
            help="Scenarios in each SAA of --lower-bound.",
        ),
    ] = defaults.LOWER_BOUND_SAMPLES,
    replications: Annotated[
        int, Option(metavar="R", help="SAAs for --lower-bound.")
    ] = defaults.LOWER_BOUND_REPLICATIONS,
    sampling: Sampling = "iid",
    assume_recourse: Annotated[
        bool, Option("--assume-recourse", help="Vouch for relatively complete recourse.")
    ] = False,
    period: history_flags.Period = None,
    dispersion: history_flags.Dispersion = None,
    year_starts: history_flags.YearStarts = None,
    every: history_flags.Every = None,
    cycle: history_flags.Cycle = None,
    assume_independent: history_flags.AssumeIndependent = False,
    failures_out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the scenarios without a recourse as CSV.")
    ] = None,
    force: shared.Force = False,
    seed: shared.Seed = 0,
    tol: shared.Tol = None,
    time_limit: shared.TimeLimit = None,
    jobs: shared.Jobs = 1,
    scheduler: shared.Scheduler = None,
    **flags: Any,
) -> Reply:
    """How often a decision has no recourse or leaves demand unmet, why, and what it costs."""
    loaded = model_flags.load(model, flags)
    with progress_bar("Checking") as progress:
        verdict = planner.check(
            loaded,
            decision,
            shared.count(samples),
            exact=exact,
            beta=beta,
            worst_case=worst_case,
            cost=cost,
            lower_bound=lower_bound,
            saa_samples=saa_samples,
            replications=replications,
            sampling=sampling,
            assume_recourse=assume_recourse,
            period=period,
            dispersion=dispersion,
            year_starts=year_starts,
            every=every,
            cycle=cycle,
            assume_independent=assume_independent,
            failures_out=failures_out,
            overwrite=force,
            seed=seed,
            tol=tol,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    worst = verdict.worst_case
    if worst is not None and worst.reliable is None:
        return Reply(verdict, undecided=worst.sentence())
    return Reply(verdict, worst is None or worst.reliable is True)
