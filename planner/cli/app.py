"""The verbs, in the order of the help."""

from typing import Annotated

import typer

from planner.cli import calculating, deciding, observing

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"saaplan {version('saaplan')}")
        raise typer.Exit


@app.callback()
def saaplan(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How many scenarios does a two-stage stochastic program need, and how sure can you be?

    Start with: saaplan size trp
    """


for verb in (
    calculating.size,
    calculating.bound,
    calculating.explain,
    deciding.info,
    deciding.solve,
    deciding.check,
    deciding.certify,
    observing.compare,
    observing.plot,
    observing.reproduce,
):
    app.command()(verb)
