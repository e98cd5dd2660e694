"""Telling a user how far long work has come."""

from collections.abc import Callable

from twostage.base.errors import InputError
from twostage.base.parallel.workers import Progress


class Reporter:
    """Gives `show` one line for each step: the stage of the work, and how far that has come."""

    def __init__(self, show: Callable[[str], None] | None = None) -> None:
        if show is not None and not callable(show):
            raise InputError(f"`progress=` is a function of a line of text; got {show!r}.")
        self._show, self._stage = show, ""

    @property
    def shown(self) -> bool:
        """Whether anyone reads the lines, and so whether one is worth any work."""
        return self._show is not None

    def stage(self, text: str) -> None:
        """Name the work that now begins. It heads the lines that follow."""
        self._stage = text
        if self._show:
            self._show(text)

    def note(self, text: str) -> None:
        if self._show:
            self._show(f"{self._stage}: {text}" if self._stage else text)

    def count(self, done: int, total: int) -> None:
        self.note(f"{done:,} of {total:,}")

    def counter(self, stage: str) -> Progress:
        """Begin a stage whose work reports in counts."""
        self.stage(stage)
        return self.count
