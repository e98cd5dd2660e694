"""The verb frontier."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import planner
from planner import defaults
from planner.cli import flags as shared
from planner.cli import history_flags as history
from planner.cli import model_flags
from planner.cli.progress import progress_lines
from planner.cli.reporting import with_report
from planner.cli.terminal import Reply, verb
from planner.cli.verbs.solve import Sampling

Folder = Annotated[
    Path | None, Option(metavar="DIR", help="Save frontier.json, .csv and .png here.")
]
Eps = Annotated[str, Option(metavar="E", help="The risk near which most points lie.")]
Beta = Annotated[str, Option(metavar="B", help="Risk that any of the limits is wrong.")]
Points = Annotated[int, Option(metavar="K", help="The most decisions to make.")]
MaxScenarios = Annotated[
    int | None, Option(metavar="K", help="Scenarios to draw in all. [default: 100 / eps]")
]
MaxUnmet = Annotated[
    str | None,
    Option(metavar="AMOUNT", help="With --unmet: the mean amount near which most points lie."),
]
CostSamples = Annotated[int, Option(metavar="K", help="Test scenarios that measure the costs.")]


@verb(*model_flags.FLAGS)
@with_report
def frontier(
    model: shared.ModelName,
    out: Folder = None,
    eps: Eps = defaults.EPS,
    beta: Beta = defaults.BETA,
    points: Points = defaults.FRONTIER_POINTS,
    objective_samples: shared.ObjectiveSamples = None,
    max_scenarios: MaxScenarios = None,
    cost_samples: CostSamples = defaults.COST_SAMPLES,
    max_unmet: MaxUnmet = None,
    period: history.Period = None,
    dispersion: history.Dispersion = None,
    year_starts: history.YearStarts = None,
    every: history.Every = None,
    cycle: history.Cycle = None,
    assume_independent: history.AssumeIndependent = False,
    sampling: Sampling = "iid",
    formats: shared.Formats = None,
    force: shared.Force = False,
    seed: shared.Seed = 0,
    tol: shared.Tol = None,
    time_limit: shared.TimeLimit = None,
    mip_gap: shared.MipGap = None,
    jobs: shared.Jobs = 1,
    scheduler: shared.Scheduler = None,
    **flags: Any,
) -> Reply:
    """Decisions from safe to cheap, each with its cost and a limit on its risk."""
    loaded = model_flags.load(model, flags)
    with progress_lines("Tracing the frontier") as progress:
        found = planner.frontier(
            loaded,
            out=out,
            eps=eps,
            beta=beta,
            points=points,
            objective_samples=objective_samples,
            max_scenarios=max_scenarios,
            cost_samples=cost_samples,
            max_unmet=max_unmet,
            period=period,
            dispersion=dispersion,
            year_starts=year_starts,
            every=every,
            cycle=cycle,
            assume_independent=assume_independent,
            sampling=sampling,
            formats=shared.pieces(formats),
            overwrite=force,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            **shared.given({"tol": tol, "time_limit": time_limit, "mip_gap": mip_gap}),
        )
    return Reply(found, found.answered)
