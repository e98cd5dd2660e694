"""The verbs that only calculate: size, bound and explain."""

from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import bounds
from planner import defaults, describing
from planner.cli import flags as shared
from planner.cli import history_flags, model_flags
from planner.cli.terminal import Reply, tell, verb
from planner.sizing import sizes as sizing
from planner.sizing import sweeps
from planner.sizing.answer import covers_text
from twostage.base.errors import InputError
from twostage.base.files.storage import require_writable
from twostage.base.report import Report, percent

if TYPE_CHECKING:
    from planner.sizing.periods import PeriodNeeds

_NAME_HELP = "A bound's name; saaplan explain lists them."
_SIZE_PARAMETERS = [name for name in bounds.PARAMETERS if name != "dispersion"]


def _drawn(report: Report, path: Path | None, force: bool, draw: Callable[[Any], Any]) -> Reply:
    """`draw` is handed the plotting module, which loads only if a plot is asked for."""
    if path is not None:
        from experiments.plots import bound_plots, canvas

        canvas.save(draw(bound_plots), path, overwrite=force)
        tell(f"Plot saved as {path}.")
    return Reply(report)


def _years_chart(needs: "PeriodNeeds") -> Callable[[Any], Any]:
    from planner.sizing.period_answer import curves

    mark = needs.needed, float(needs.eps)
    return lambda plots: plots.periods_chart(needs.span, curves(needs), mark, needs.held)


def _covers(answers: Iterable[bounds.Answer]) -> dict[str, str]:
    return {answer.bound: covers_text(answer) for answer in answers}


def _swept(found: sweeps.Sweep, path: Path | None, force: bool) -> Reply:
    values = [bounds.exact(value, found.parameter) for value in found.values]
    arguments = (found.parameter, values, found.answers, _covers(chain(*found.answers)))
    return _drawn(found, path, force, lambda plots: plots.sweep_plot(*arguments))


@verb(*shared.parameter_flags())
def bound(
    name: Annotated[str, Argument(help=_NAME_HELP)],
    samples: Annotated[str | None, Option(metavar="N", help="Number of scenarios.")] = None,
    eps: Annotated[str | None, Option(metavar="E", help="Risk of no recourse.")] = None,
    beta: Annotated[str | None, Option(metavar="B", help="Risk that the claim is wrong.")] = None,
    sweep: shared.Sweep = None,
    plot: shared.Plot = None,
    force: shared.Force = False,
    **flags: Any,
) -> Reply:
    """One bound. Give two of --samples, --eps and --beta, and get the third."""
    question = {"samples": samples, "eps": eps, "beta": beta, **shared.parameters_in(flags)}
    if sweep:
        found = sweeps.sweep(sweep, lambda step: [bounds.evaluate(name, **question | step)])
        return _swept(found, plot, force)
    answer = bounds.evaluate(name, **question)
    return _drawn(answer, plot, force, lambda plots: plots.failure_curve(answer))


@verb(*model_flags.FLAGS, *shared.parameter_flags(_SIZE_PARAMETERS))
def size(
    model: shared.MaybeModelName = None,
    eps: shared.Eps = defaults.EPS,
    beta: shared.Beta = defaults.BETA,
    period: history_flags.Period = None,
    dispersion: history_flags.Dispersion = None,
    year_starts: history_flags.YearStarts = None,
    objective_samples: shared.ObjectiveSamples = None,
    time_limit: shared.TimeLimit = None,
    show_all: Annotated[
        bool, Option("--all", help="Add the constants, and why other bounds do not apply.")
    ] = False,
    sweep: shared.Sweep = None,
    plot: shared.Plot = None,
    force: shared.Force = False,
    **flags: Any,
) -> Reply:
    """How many scenarios, or years, you need. Takes a model, or sizes such as --n1."""
    if plot is not None:
        require_writable(plot)
    source = model_flags.source_text(model or "MODEL", flags)
    if model is None and source != "MODEL":
        raise InputError("--data and the other file flags need a MODEL.")
    loaded = None if model is None else model_flags.load(model, flags)
    settings = {"objective_samples": objective_samples, "time_limit": time_limit, "source": source}
    settings |= {"period": period, "dispersion": dispersion, "year_starts": year_starts}
    question = {"eps": eps, "beta": beta, **shared.given(settings), **shared.parameters_in(flags)}
    if sweep:
        found = sweeps.sweep(sweep, lambda step: sizing.size(loaded, **question | step).bounds)
        return _swept(found, plot, force)
    answer = sizing.size(loaded, show_all=show_all, **question)
    if needs := answer.periods:
        return _drawn(answer, None if needs.withheld else plot, force, _years_chart(needs))
    title = f"Scenarios for ε = {percent(answer.eps)}, β = {percent(answer.beta)}"
    covers = _covers(answer.bounds)
    chart = (answer.bounds, covers, title)
    return _drawn(answer, plot, force, lambda plots: plots.size_chart(*chart))


@verb()
def explain(
    name: Annotated[str | None, Argument(help=_NAME_HELP)] = None,
    latex: Annotated[bool, Option("--latex", help="Add the formula in LaTeX.")] = False,
) -> Reply:
    """What a bound says and assumes. Without a name, the list of bounds."""
    return Reply(describing.explain(name, latex=latex))
