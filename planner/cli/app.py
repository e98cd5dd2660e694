"""The verbs, in the order of the help."""

from collections.abc import Sequence
from typing import Annotated

import typer

from planner.cli.help_groups import GroupedHelp
from planner.cli.terminal import Verbs
from planner.cli.verbs import calculating, certify, check, frontier, info, observing, solve

_VERBS = (
    calculating.size,
    calculating.bound,
    calculating.explain,
    info.info,
    solve.solve,
    check.check,
    certify.certify,
    frontier.frontier,
    observing.compare,
    observing.plot,
    observing.reproduce,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"saaplan {version('saaplan')}")
        raise typer.Exit


def saaplan(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How many scenarios does a two-stage stochastic program need, and how sure can you be?

    Start with: saaplan size trp
    """


def build_app(first_word: Sequence[str] = ()) -> typer.Typer:
    """Only the verb that is named, if one is: setting up every flag of every verb takes time."""
    app = typer.Typer(cls=Verbs, add_completion=False, no_args_is_help=True, rich_markup_mode=None)
    app.callback()(saaplan)
    for verb in [verb for verb in _VERBS if verb.__name__ in first_word] or _VERBS:
        app.command(cls=GroupedHelp)(verb)
    return app
