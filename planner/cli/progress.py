"""Showing long work on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from threading import Event, Thread

import typer

# Seconds before the first line, and between lines.
_ON_TERMINAL = 1.0, 0.2
_IN_LOG = 30.0, 30.0


@contextmanager
def progress_lines(label: str) -> Iterator[Callable[[str], None]]:
    """A function for `progress=`. Its latest line is shown with the time, once the work is long.

    A terminal gets one line that changes and then vanishes, and a log a new line now and then.
    """
    latest, started, done = label, time.monotonic(), Event()
    on_terminal = sys.stderr.isatty()
    first, between = _ON_TERMINAL if on_terminal else _IN_LOG

    def keep(line: str) -> None:
        nonlocal latest
        latest = line

    def watch() -> None:
        if done.wait(first):
            return
        with ExitStack() as stack:
            show = stack.enter_context(_live_line()) if on_terminal else _log_line
            while True:
                elapsed = timedelta(seconds=int(time.monotonic() - started))
                show(f"[{elapsed}] " + "".join(filter(str.isprintable, latest)))
                if done.wait(between):
                    return

    # The clock must go on during a single long solve.
    watcher = Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield keep
    finally:
        done.set()
        watcher.join()


def _log_line(line: str) -> None:
    typer.echo(line, err=True)


@contextmanager
def _live_line() -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(stderr=True)
    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        yield lambda line: live.update(Text(line, no_wrap=True, overflow="ellipsis"), refresh=True)
