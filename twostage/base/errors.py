"""What can go wrong: the user's input, or the solver."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A model, file or argument that cannot be used. The message gives the place and the cause.

    It is a `ValueError`, and for an argument of the wrong type a `TypeError` as well.

    Parameters
    ----------
    *args : str
        The message.

    Examples
    --------
    >>> import saaplan
    >>> try:
    ...     saaplan.load_model("trp:n=0")
    ... except saaplan.InputError:
    ...     print("refused")
    refused
    """


class InputTypeError(InputError, TypeError):
    """An argument of the wrong type, or one that is missing or unknown."""


class SolverError(RuntimeError):
    """The solver gave no answer. This is never a violation, and never a success.

    An infeasible or unbounded problem is an answer, and gives a result with that `status`.

    Parameters
    ----------
    *args : str
        The message.

    Examples
    --------
    >>> import saaplan
    >>> try:
    ...     saaplan.solve(saaplan.load_model("trp"), 50, time_limit=1e-9)
    ... except saaplan.SolverError:
    ...     print("nothing is claimed")
    nothing is claimed
    """


class TimeLimitError(SolverError):
    """The time limit passed before an answer was proved.

    Parameters
    ----------
    *args : str
        The message.

    Attributes
    ----------
    best : Solution or None
        From `solve`: the best decision so far, if one was found, with its `sample_gap`.

    Examples
    --------
    >>> import saaplan
    >>> try:
    ...     saaplan.certify(saaplan.load_model("trp"), time_limit=1e-9)
    ... except saaplan.TimeLimitError:
    ...     print("out of time")
    out of time
    """

    best: Any = None


class InputWarning(UserWarning):
    """Input that was accepted, but read in a way that the user should know about.

    Parameters
    ----------
    *args : str
        The message.

    Examples
    --------
    >>> import saaplan
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", saaplan.InputWarning)  # Refuse all doubtful input.
    ...     saaplan.load_model("trp").n1
    10
    """


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, with a leading blank; or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
