"""Printing a result, and turning every failure into a message and an exit code."""

import inspect
import json
import os
import shutil
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import Any, NamedTuple, TextIO

import typer
from typer.core import TyperGroup

from planner.cli.flags import JSON, note_offered, respelt
from planner.cli.interrupts import INTERRUPTED
from twostage.base.errors import InputError, SolverError
from twostage.base.report import Report, Table

NO, BAD_INPUT, FAILED = 1, 2, 3


@dataclass(frozen=True)
class Reply:
    """The report is printed and `save` is run even if the other fails, so that no work is lost.

    `undecided` says why the question got neither a yes nor a no.
    """

    report: Report
    yes: bool = True
    save: Callable[[], object] | None = None
    undecided: str | None = None


class _Failure(NamedTuple):
    cause: str
    code: int


class Verbs(TyperGroup):
    """With --json, a command line that cannot be parsed is answered in JSON too."""

    def main(self, *arguments: Any, **settings: Any) -> Any:
        # Click would take 'build_*' for a pattern of file names.
        settings["windows_expand_args"] = False
        return super().main(*arguments, **settings)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["words"] = list(args)
        with _usage_in_json("--json" in args):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _usage_in_json("--json" in ctx.meta["words"]):
            return super().invoke(ctx)


@contextmanager
def _usage_in_json(as_json: bool) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Typer's usage errors have no public class in common across its versions.
        if as_json and hasattr(error, "format_message"):
            _answer(None, _Failure(error.format_message(), BAD_INPUT), as_json)
        raise


def verb(*shared: inspect.Parameter) -> Callable[[Callable[..., Reply]], Callable[..., None]]:
    """Make a command of a function, whose **flags receive the `shared` flags."""

    def decorate(function: Callable[..., Reply]) -> Callable[..., None]:
        def command(as_json: bool, **arguments: Any) -> None:
            for flag in flags:
                # Typer 0.16 with Click 8.3 or later lets a required one through.
                if flag.default is flag.empty and arguments[flag.name] is None:
                    raise typer.BadParameter(f"{flag.name.upper()} is missing.")
            raise typer.Exit(_run(function, arguments, as_json))

        own = inspect.signature(function).parameters.values()
        flags = [*(each for each in own if each.kind is not each.VAR_KEYWORD), *shared, JSON]
        note_offered(flags)
        command.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
        command.__annotations__ = {flag.name: flag.annotation for flag in flags}
        command.__name__, command.__doc__ = function.__name__, function.__doc__
        return command

    return decorate


def _run(function: Callable[..., Reply], arguments: dict[str, Any], as_json: bool) -> int:
    """Do the work, save it and print it. The result is the exit code."""
    reply = failure = None
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
        try:
            with _chatter_to_stderr():
                reply = function(**arguments)
            if reply.save:
                reply.save()
            if reply.undecided:
                failure = _Failure(reply.undecided, FAILED)
        except (Exception, KeyboardInterrupt) as error:
            failure = _explained(error, arguments)
        try:
            saved = any(arguments.get(name) for name in ("out", "report"))
            force = saved and not arguments.get("force", True)
            _answer(reply.report if reply else None, failure, as_json, force=force)
        except Exception as error:
            failure = _explained(error, arguments)
            _answer(None, failure, as_json)
    if failure is None:
        return 0 if reply and reply.yes else NO
    tell(failure.cause if failure.code == INTERRUPTED else f"Error: {failure.cause}")
    return failure.code


def _explained(error: BaseException, arguments: Mapping[str, Any]) -> _Failure:
    if isinstance(error, InputError):
        return _Failure(str(error), BAD_INPUT)
    if isinstance(error, SolverError):
        return _Failure(str(error), FAILED)
    if isinstance(error, KeyboardInterrupt):
        resumable = "replications" in arguments and "out" in arguments
        text = "Stopped. The same command goes on from here." if resumable else "Stopped."
        return _Failure(text, INTERRUPTED)
    if os.environ.get("SAAPLAN_DEBUG"):
        raise error
    if isinstance(error, MemoryError):
        return _Failure(_out_of_memory(arguments), FAILED)
    text = f"unexpected {type(error).__name__}: {error} (SAAPLAN_DEBUG=1 shows where)"
    return _Failure(text, FAILED)


def _out_of_memory(arguments: Mapping[str, Any]) -> str:
    cause, ways = "", []
    if "extensive" in (arguments.get("method"), arguments.get("algorithm")):
        cause = ": the extensive form holds a copy of the second stage for every scenario"
        ways.append("--method benders")
    if arguments.get("exact") or arguments.get("exhaustive"):
        ways.append("--samples N in place of --exact")
    elif arguments.get("samples"):
        ways.append("fewer --samples")
    elif "max_scenarios" in arguments:
        ways.append("a larger --eps or a lower --max-scenarios")
    if arguments.get("jobs", 1) != 1:
        ways.append("fewer --jobs")
    tries = ", ".join(ways or ["a smaller model"])
    return f"the memory ran out{cause}. Try {tries}, or a machine with more memory."


@contextmanager
def _chatter_to_stderr() -> Iterator[None]:
    """What a user's code prints, or HiGHS from C, must not spoil the JSON."""
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            import ctypes

            ctypes.CDLL(None).fflush(None)
        os.dup2(original, 1)
        os.close(original)


def _inert(text: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def tell(message: str) -> None:
    typer.echo(_fitted(respelt(message), sys.stderr), err=True)


def _fitted(text: str, stream: TextIO) -> str:
    """Wrapped on a terminal. An indented line is a command or a formula, to be copied whole."""
    width = shutil.get_terminal_size().columns
    return "\n".join(
        line
        if line.startswith("  ") or not stream.isatty()
        else textwrap.fill(line, width, break_on_hyphens=False, break_long_words=False)
        for line in _inert(text).split("\n")
    )


def _verdict(report: Report, force: bool) -> str:
    """A run with the advised flags must also replace the files that this one has written."""
    text: str = respelt(report.sentence())
    return f"{text} --force" if force and text.rpartition("\n")[2].startswith("  --") else text


def _answer(
    report: Report | None, failure: _Failure | None, as_json: bool, *, force: bool = False
) -> None:
    """A reader that has had enough, such as head, does not change the answer's exit code."""
    try:
        if as_json:
            error = {"error": failure.cause} if failure else {}
            answer = (report.to_dict() if report else {}) | error
            if report and force and "message" in answer:
                answer["message"] = _verdict(report, force)
            typer.echo(json.dumps(respelt(answer), allow_nan=False))
        elif report:
            opening, closing = (
                _fitted(respelt(text), sys.stdout)
                for text in (_verdict(report, force), report.footnote())
            )
            typer.echo("\n\n".join(filter(None, [opening, *map(_grid, report.tables()), closing])))
    except OSError as error:
        # Python would try the write again as it leaves.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"standard output cannot be written: {error.strerror}.") from error


def _grid(table: Table) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    grid = Grid(
        box=box.SIMPLE_HEAD,
        show_header=bool(table.header),
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for heading, cells in zip(
        table.header or [""] * len(table.rows[0]), zip(*table.rows, strict=True), strict=True
    ):
        side: Any = "right" if table.header and _numeric(cells) else "left"
        grid.add_column(Text(_inert(heading)), justify=side, overflow="fold")
    for row in table.rows:
        grid.add_row(*(Text(_inert(respelt(cell))) for cell in row))
    console = Console(highlight=False)
    with console.capture() as captured:
        if table.title:
            console.print(Text(_inert(table.title), style="bold"))
        console.print(grid)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def _numeric(cells: Sequence[str]) -> bool:
    return all(cell[:1] in "0123456789-<>≥" or cell == "vacuous" for cell in cells)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
