"""The verb certify."""

from typing import Annotated, Any

from typer import Option

import bounds
import planner
from planner import defaults
from planner.cli import flags as shared
from planner.cli import history_flags as history
from planner.cli import model_flags
from planner.cli.progress import progress_lines
from planner.cli.reporting import with_report
from planner.cli.saving import reserve, saver
from planner.cli.terminal import Reply, verb
from planner.cli.verbs.solve import Sampling

Method = Annotated[
    str,
    Option(
        metavar="auto|split|sequential|cheapest",
        help="The procedure. cheapest draws more scenarios, and uses nearly all of --eps.",
    ),
]
Eps = Annotated[
    str | None,
    Option(metavar="E", help="Risk of no recourse: 0.01, 1e-2, 1% or 1/100. [default: 0.01]"),
]
MaxUnmet = Annotated[
    str | None,
    Option(metavar="AMOUNT", help="In place of --eps: the mean that a scenario may leave unmet."),
]
Gap = Annotated[
    str | None, Option(metavar="G", help="Also be within G of the optimal cost: 1% or 250.")
]


@verb(*model_flags.FLAGS)
@with_report
def certify(
    model: shared.ModelName,
    eps: Eps = None,
    max_unmet: MaxUnmet = None,
    beta: shared.Beta = defaults.BETA,
    method: Method = "auto",
    objective_samples: shared.ObjectiveSamples = None,
    max_scenarios: shared.MaxScenarios = None,
    gap: Gap = None,
    period: history.Period = None,
    dispersion: history.Dispersion = None,
    year_starts: history.YearStarts = None,
    every: history.Every = None,
    cycle: history.Cycle = None,
    assume_independent: history.AssumeIndependent = False,
    sampling: Sampling = "iid",
    out: shared.Out = None,
    force: shared.Force = False,
    seed: shared.Seed = 0,
    tol: shared.Tol = None,
    time_limit: shared.TimeLimit = None,
    mip_gap: shared.MipGap = None,
    jobs: shared.Jobs = 1,
    scheduler: shared.Scheduler = None,
    **flags: Any,
) -> Reply:
    """A decision with a guarantee, from a sample that you can afford."""
    reserve(out, force, format="saaplan-certificate", seed=seed)
    asked = defaults.EPS if eps is None else eps
    echo = bounds.evaluate("holdout", failures=0, eps=asked, beta=beta)
    loaded = model_flags.load(model, flags)
    reserve(
        out,
        force,
        fingerprint=loaded.fingerprint,
        requested_eps=echo.eps if max_unmet is None else None,
        beta=echo.beta,
        method=None if method == "auto" else method,
        objective_samples=objective_samples if gap is None and cycle is None else None,
        max_scenarios=max_scenarios,
        every=None if every == 1 else every,
        cycle=None if cycle == 1 else cycle,
        tol=tol,
    )
    with progress_lines("Certifying") as progress:
        certificate = planner.certify(
            loaded,
            eps=eps,
            beta=beta,
            method=method,
            objective_samples=objective_samples,
            max_scenarios=max_scenarios,
            gap=gap,
            max_unmet=max_unmet,
            period=period,
            dispersion=dispersion,
            year_starts=year_starts,
            every=every,
            cycle=cycle,
            assume_independent=assume_independent,
            sampling=sampling,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            **shared.given({"tol": tol, "time_limit": time_limit, "mip_gap": mip_gap}),
        )
    return Reply(certificate, certificate.answered, saver(certificate, out, force))
