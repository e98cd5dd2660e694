"""The verbs that run studies: compare, plot and reproduce."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import planner
from planner import defaults
from planner.cli import flags as shared
from planner.cli import history_flags, model_flags
from planner.cli.reporting import with_report
from planner.cli.terminal import Reply, progress_bar, verb

_CONSTANTS = ("opt_gap", "saa_gap", "lipschitz", "diameter", "eta")
TestSamples = Annotated[str | None, Option(metavar="K", help="Scenarios to test each run on.")]


def _test_count(text: str | None) -> int | None:
    return None if text is None else shared.whole_number(text, "--test-samples")


@verb(*model_flags.FLAGS, *shared.parameter_flags(_CONSTANTS))
@with_report
def compare(
    model: shared.ModelName,
    out: shared.OutFolder,
    samples: Annotated[
        list[str] | None,
        Option(metavar="N,N,...", help="Sizes, as 100,500; with --period, as 1,2,5."),
    ] = None,
    replications: Annotated[int, Option(metavar="R", help="Runs at each.")] = defaults.REPLICATIONS,
    test_samples: TestSamples = None,
    procedure: Annotated[str, Option(metavar="saa|certify", help="What to repeat.")] = "saa",
    eps: shared.Eps = defaults.EPS,
    beta: shared.Beta = defaults.BETA,
    method: Annotated[
        str, Option(metavar="NAME", help="As for certify. With SAA, the same as --algorithm.")
    ] = "auto",
    algorithm: Annotated[
        str, Option(metavar="auto|extensive|benders", help="How each SAA is solved.")
    ] = "auto",
    pad: shared.Pad = None,
    gamma: Annotated[list[str] | None, Option(metavar="G,G,...", help="Paddings to try.")] = None,
    objective_samples: shared.ObjectiveSamples = None,
    max_scenarios: shared.MaxScenarios = None,
    gap: Annotated[str | None, Option(metavar="G", help="As for certify.")] = None,
    period: history_flags.Period = None,
    dispersion: history_flags.Dispersion = None,
    year_starts: history_flags.YearStarts = None,
    every: history_flags.Every = None,
    cycle: history_flags.Cycle = None,
    assume_independent: history_flags.AssumeIndependent = False,
    certify_point: Annotated[bool, Option(help="Add one run of certify to the plot.")] = True,
    formats: shared.Formats = None,
    seed: shared.Seed = 0,
    tol: shared.Tol = None,
    time_limit: shared.TimeLimit = None,
    mip_gap: shared.MipGap = None,
    jobs: shared.Jobs = 1,
    scheduler: shared.Scheduler = None,
    **flags: Any,
) -> Reply:
    """Plot the bounds beside the violation that really occurs."""
    loaded = model_flags.load(model, flags)
    with progress_bar("Running") as progress:
        comparison = planner.compare(
            loaded,
            [shared.whole_number(size, "--samples") for size in shared.pieces(samples)],
            out=out,
            replications=replications,
            test_samples=_test_count(test_samples),
            procedure=procedure,
            eps=eps,
            beta=beta,
            method=method,
            algorithm=algorithm,
            pad=pad,
            gamma=[shared.real_number(each, "--gamma") for each in shared.pieces(gamma)],
            objective_samples=objective_samples,
            max_scenarios=max_scenarios,
            gap=gap,
            period=period,
            dispersion=dispersion,
            year_starts=year_starts,
            every=every,
            cycle=cycle,
            assume_independent=assume_independent,
            certify_point=certify_point,
            formats=shared.pieces(formats),
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            **shared.given({"tol": tol, "time_limit": time_limit, "mip_gap": mip_gap}),
            **shared.parameters_in(flags),
        )
    return Reply(comparison, any(run.x for run in comparison.findings.runs))


@verb()
@with_report
def plot(
    folder: Annotated[Path, Argument(help="A folder written by compare.")],
    formats: shared.Formats = None,
) -> Reply:
    """Redraw a comparison from its folder, finished or not."""
    return Reply(planner.redraw(folder, formats=shared.pieces(formats)))


@verb()
def reproduce(
    experiment: Annotated[str, Argument(help="table1, table2, table3, table4 or figures.")],
    out: shared.OutFolder,
    quick: Annotated[bool, Option("--quick", help="A small form, in under a minute.")] = False,
    replications: Annotated[
        int | None, Option(metavar="R", help="Runs for each table row.")
    ] = None,
    test_samples: TestSamples = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each MILP of table3, or run of table4.")
    ] = None,
    minutes: Annotated[
        float | None, Option(metavar="M", help="Stop after this long, and report the runs so far.")
    ] = None,
    formats: shared.Formats = None,
    seed: shared.Seed = 0,
    jobs: shared.Jobs = 1,
    scheduler: shared.Scheduler = None,
) -> Reply:
    """Run an experiment of the paper, beside its figures."""
    with progress_bar("Running") as progress:
        reproduction = planner.reproduce(
            experiment,
            out=out,
            quick=quick,
            replications=replications,
            test_samples=_test_count(test_samples),
            time_limit=time_limit,
            minutes=minutes,
            formats=shared.pieces(formats),
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    return Reply(reproduction)
