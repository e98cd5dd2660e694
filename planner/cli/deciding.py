"""The verbs about one model and one decision: info, solve, check and certify."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import planner
import twostage
from planner import defaults
from planner.cli import flags as shared
from planner.cli.terminal import Reply, progress_bar, verb
from twostage.report import Report
from twostage.storage import json_text, write_new

Samples = Annotated[str | None, Option(metavar="N", help="Number of scenarios to draw.")]
Exact = Annotated[bool, Option("--exact", help="Every scenario, or every row of --data.")]
Out = Annotated[Path | None, Option(metavar="FILE", help="Save the result as JSON.")]


def _count(samples: str | None) -> int | None:
    return None if samples is None else shared.whole_number(samples, "--samples")


def _saver(report: Report, path: Path | None, force: bool) -> Callable[[], None] | None:
    if path is None:
        return None
    return lambda: write_new(path, json_text(report.to_dict()), overwrite=force)


@verb(*shared.MODEL_FLAGS)
def info(model: shared.ModelName, **flags: Any) -> Reply:
    """What was read from a model."""
    return Reply(planner.info(shared.load(model, flags)))


@verb(*shared.MODEL_FLAGS)
def solve(
    model: shared.ModelName,
    samples: Samples = None,
    exact: Exact = False,
    method: Annotated[str, Option(metavar="auto|extensive|benders", help="How to solve.")] = "auto",
    pad: shared.Pad = None,
    gamma: Annotated[str | None, Option(metavar="G", help="Slack to keep in random rows.")] = None,
    out: Out = None,
    force: shared.Force = False,
    seed: shared.Seed = 0,
    tol: shared.Tol = None,
    time_limit: shared.TimeLimit = None,
    mip_gap: shared.MipGap = None,
    **flags: Any,
) -> Reply:
    """Solve the SAA, plain or padded. With --exact, the whole finite distribution."""
    solution = twostage.solve(
        shared.load(model, flags),
        _count(samples),
        exact=exact,
        seed=seed,
        method=method,
        pad=pad,
        gamma=None if gamma is None else shared.real_number(gamma, "--gamma"),
        **shared.given({"tol": tol, "time_limit": time_limit, "mip_gap": mip_gap}),
    )
    return Reply(solution, bool(solution.x), _saver(solution, out, force))


@verb(*shared.MODEL_FLAGS)
def check(
    model: shared.ModelName,
    decision: Annotated[Path, Option(metavar="FILE", help="A JSON object with an x.")],
    samples: Samples = None,
    exact: Exact = False,
    beta: shared.Beta = defaults.BETA,
    worst_case: Annotated[
        bool, Option("--worst-case", help="Decide whether it is completely reliable.")
    ] = False,
    cost: Annotated[bool, Option("--cost", help="Estimate the expected cost.")] = False,
    lower_bound: Annotated[
        bool, Option("--lower-bound", help="Also bound the optimal value, and the gap.")
    ] = False,
    bound_samples: Annotated[
        int, Option(metavar="N", help="Scenarios in each SAA of --lower-bound.")
    ] = defaults.LOWER_BOUND_SAMPLES,
    replications: Annotated[
        int, Option(metavar="R", help="SAAs for --lower-bound.")
    ] = defaults.LOWER_BOUND_REPLICATIONS,
    assume_recourse: Annotated[
        bool, Option("--assume-recourse", help="Vouch for relatively complete recourse.")
    ] = False,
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
    """How often a decision has no recourse, why, and what it costs."""
    loaded = shared.load(model, flags)
    with progress_bar("Checking") as progress:
        verdict = planner.check(
            loaded,
            decision,
            _count(samples),
            exact=exact,
            beta=beta,
            worst_case=worst_case,
            cost=cost,
            lower_bound=lower_bound,
            bound_samples=bound_samples,
            replications=replications,
            assume_recourse=assume_recourse,
            failures_out=failures_out,
            overwrite=force,
            seed=seed,
            tol=tol,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    return Reply(verdict, verdict.worst_case is None or bool(verdict.worst_case.reliable))


@verb(*shared.MODEL_FLAGS)
def certify(
    model: shared.ModelName,
    eps: shared.Eps = defaults.EPS,
    beta: shared.Beta = defaults.BETA,
    method: Annotated[str, Option(metavar="auto|split|sequential", help="The procedure.")] = "auto",
    objective_samples: shared.ObjectiveSamples = None,
    max_scenarios: shared.MaxScenarios = None,
    out: Out = None,
    force: shared.Force = False,
    seed: shared.Seed = 0,
    tol: shared.Tol = None,
    time_limit: shared.TimeLimit = None,
    mip_gap: shared.MipGap = None,
    **flags: Any,
) -> Reply:
    """A decision with a guarantee, from a sample that you can afford."""
    certificate = planner.certify(
        shared.load(model, flags),
        eps=eps,
        beta=beta,
        method=method,
        objective_samples=objective_samples,
        max_scenarios=max_scenarios,
        seed=seed,
        **shared.given({"tol": tol, "time_limit": time_limit, "mip_gap": mip_gap}),
    )
    return Reply(certificate, certificate.certified, _saver(certificate, out, force))
