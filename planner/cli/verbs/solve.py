"""The verb solve."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import twostage
from planner.cli import flags as shared
from planner.cli import model_flags
from planner.cli.progress import progress_lines
from planner.cli.saving import reserve, saver
from planner.cli.terminal import Reply, verb
from twostage.base.errors import InputError, TimeLimitError
from twostage.base.files.storage import read_json

_ALGORITHMS = "auto|extensive|benders"
Exhaustive = Annotated[
    bool, Option("--exhaustive", "--exact", help="Every scenario, or every row of --data.")
]
Gap = Annotated[
    str | None,
    Option(metavar="G", help="Grow the sample until within this of optimal: 1%, or 250 in cost."),
]
Beta = Annotated[
    str | None, Option(metavar="B", help="With --gap: risk that it is wrong. [default: 5%]")
]
MaxScenarios = Annotated[
    int | None, Option(metavar="K", help="With --gap: most scenarios to draw in all.")
]
Every = Annotated[int | None, Option(metavar="K", help="With --gap: keep one row in K.")]
AssumeIndependent = Annotated[
    bool, Option("--assume-independent", help="With --gap: go on if the rows show dependence.")
]
Sampling = Annotated[
    str, Option(metavar="iid|lhs", help="A Latin hypercube (lhs) is for cost estimates only.")
]


class _Given:
    """Equals any part of a stored result if its flag is given, and otherwise only null."""

    def __init__(self, given: bool) -> None:
        self._given = given

    def __eq__(self, stored: object) -> bool:
        return (stored is not None) == self._given


@verb(*model_flags.FLAGS)
def solve(
    model: shared.ModelName,
    samples: shared.Samples = None,
    exact: Exhaustive = False,
    gap: Gap = None,
    beta: Beta = None,
    max_scenarios: MaxScenarios = None,
    every: Every = None,
    assume_independent: AssumeIndependent = False,
    sampling: Sampling = "iid",
    algorithm: Annotated[str | None, Option(metavar=_ALGORITHMS, help="How to solve.")] = None,
    method: Annotated[str, Option(metavar=_ALGORITHMS, help="The same as --algorithm.")] = "auto",
    pad: shared.Pad = None,
    gamma: Annotated[str | None, Option(metavar="G", help="Slack to keep in random rows.")] = None,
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
    """Solve the SAA on --samples N, on every scenario with --exact, or to within a --gap."""
    count = shared.count(samples)
    known = {"format": "saaplan-decision", "seed": seed, "samples": count, "tol": tol}
    reserve(out, force, **known)
    loaded = model_flags.load(model, flags)
    if out is not None:
        parts = {"gap": _Given(gap is not None), "padding": _Given(pad is not None)}
        whole = exact if gap is None else None
        reserve(out, force, **known, **parts, fingerprint=loaded.fingerprint, exact=whole)
    # An unfinished result of the same question gives way to the next.
    force = force or _status_in(out) == "time_limit"
    try:
        with progress_lines("Solving") as progress:
            solution = twostage.solve(
                loaded,
                count,
                exact=exact,
                gap=gap,
                beta=beta,
                max_scenarios=max_scenarios,
                every=every,
                assume_independent=assume_independent,
                sampling=sampling,
                seed=seed,
                method=method,
                algorithm=algorithm,
                pad=pad,
                gamma=None if gamma is None else shared.real_number(gamma, "--gamma"),
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
                **shared.given({"tol": tol, "time_limit": time_limit, "mip_gap": mip_gap}),
            )
    except TimeLimitError as error:
        if error.best is None:
            raise
        save = saver(error.best, out, force) if force or _status_in(out) is None else None
        return Reply(error.best, False, save, undecided=str(error))
    return Reply(solution, solution.answered, saver(solution, out, force))


def _status_in(path: Path | None) -> str | None:
    if path is None or not path.is_file():
        return None
    try:
        return read_json(path).get("status")
    except InputError:
        return None
