"""Faults in input that an argument would mend, gathered so that one more run is enough."""

from collections.abc import Iterator
from contextlib import contextmanager

from twostage.base.errors import InputError

# It ends a message, and the arguments follow it on one line.
TO_GO_ON = "To go on, add:\n  "


class Obstacles:
    """Whoever adds one carries on as if it were mended, so that the later ones show too."""

    def __init__(self) -> None:
        self._causes: list[str] = []
        self._mends: dict[str, list[str | int]] = {}

    def add(self, cause: object, **mends: str | int) -> None:
        self._causes.append(str(cause))
        self.mend(**mends)

    def mend(self, **mends: str | int) -> None:
        for name, value in mends.items():
            if value not in self._mends.setdefault(name, []):
                self._mends[name].append(value)

    def clear(self) -> None:
        self._causes, self._mends = [], {}

    @contextmanager
    def reported(self) -> Iterator["Obstacles"]:
        """Raise all that were met as one error, also if another fault breaks off the work."""
        try:
            yield self
        except InputError as error:
            if not self._causes:
                raise
            raise self._error(f"{error}\nOnce that is mended, there is more.") from None
        if self._causes:
            raise self._error()

    def _error(self, *first: str) -> InputError:
        arguments = " ".join(
            f"`{name}={values[0] if len(values) == 1 else values!r}`"
            for name, values in self._mends.items()
        )
        last = [TO_GO_ON + arguments] if arguments else []
        return InputError("\n".join([*first, *self._causes, *last]))
