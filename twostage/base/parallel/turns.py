"""Threads run their Python one at a time, and step aside for a long spell of compiled code.

NumPy lets go of Python's lock in every small operation. Two threads would hand it to and fro
thousands of times a second, and each handover puts one of them to sleep.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Held(threading.local):
    turn: "threading.Lock | None" = None


_HELD = _Held()


@contextmanager
def taking(turn: "threading.Lock") -> Iterator[None]:
    with turn:
        _HELD.turn = turn
        try:
            yield
        finally:
            _HELD.turn = None


@contextmanager
def stepping_aside() -> Iterator[None]:
    """Let the other threads run meanwhile, if there are any."""
    turn, _HELD.turn = _HELD.turn, None
    if turn is not None:
        turn.release()
    try:
        yield
    finally:
        if turn is not None:
            turn.acquire()
        _HELD.turn = turn
