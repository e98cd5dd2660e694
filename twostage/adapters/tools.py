"""The optional modelling tools: importing them, and keeping them off standard output."""

import importlib
import logging
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

from twostage.base.errors import InputError

_EXTRAS = {"mpisppy": "mpi-sppy"}
_TALKATIVE = ("pypsa", "linopy")


def require(module: str) -> Any:
    """The module of a tool, or an error that names the extra which installs it."""
    package = module.partition(".")[0]
    try:
        with quietly():
            return importlib.import_module(module)
    except ImportError as error:
        extra = _EXTRAS.get(package, package)
        raise InputError(
            f"this needs {extra}, which could not be imported ({error}). Install the extra "
            f'saaplan[{extra}]: pip install ".[{extra}]" in saaplan\'s folder.'
        ) from error


@contextmanager
def quietly(warned: set[object] | None = None) -> Iterator[None]:
    """Send banners to standard error, and drop what a tool would repeat at every build.

    A line of code warns only once for each set `warned`, however often it is run.
    """
    loggers = [logging.getLogger(name) for name in _TALKATIVE]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with redirect_stdout(sys.stderr), warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.filterwarnings("ignore", "Accessing .* triggers full Dataset")  # linopy
            with nullcontext() if warned is None else _warning_once(warned):
                yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _warning_once(warned: set[object]) -> Iterator[None]:
    """For use within `warnings.catch_warnings`, which puts `showwarning` back."""
    show, fresh = warnings.showwarning, set[object]()

    def is_new(*place: object) -> bool:
        fresh.add(place)
        return place not in warned

    def show_new(message: Any, category: Any, filename: str, lineno: int, *rest: Any) -> None:
        if is_new(category, filename, lineno):
            show(message, category, filename, lineno, *rest)

    def logs_new(record: logging.LogRecord) -> bool:
        return is_new(record.pathname, record.lineno)

    handlers = [*logging.getLogger().handlers, *logging.getLogger("pyomo").handlers]
    handlers += [logging.lastResort] if logging.lastResort else []
    warnings.showwarning = show_new  # type: ignore[assignment]
    for handler in handlers:
        handler.addFilter(logs_new)
    try:
        yield
    finally:
        warned |= fresh
        for handler in handlers:
            handler.removeFilter(logs_new)


def tool_of(model: object) -> str | None:
    """The package that defines this model's class, found without importing any."""
    packages = [kind.__module__.partition(".")[0] for kind in type(model).__mro__]
    return next((name for name in packages if name in ("pyomo", "pulp", "linopy", "pypsa")), None)


def cause_of(error: Exception) -> str:
    """An error in the user's function, and the line of it that was running."""
    frames = traceback.extract_tb(error.__traceback__)[1:2]
    places = [f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in frames]
    return f"{type(error).__name__}{''.join(places)}: {str(error).rstrip('.')}."
