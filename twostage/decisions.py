"""A first-stage decision by name: reading one, and recording what it was solved on."""

import hashlib
import math
import warnings
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from twostage.distributions import History
from twostage.errors import InputError, InputWarning
from twostage.model import Model
from twostage.program import Floats
from twostage.rows import ROUNDING
from twostage.streams import Purpose, Stream

_DIGEST_BYTES = 6
_MOST_DIGESTS = 20_000


def named(model: Model, x: Floats) -> dict[str, float]:
    return dict(zip(model.first.columns, (x + 0.0).tolist(), strict=True))


def as_vector(model: Model, x: object, tol: float, place: str = "the decision") -> Floats:
    """The values in the model's order, refusing by name whatever keeps them out of X."""
    from twostage.files.names import Names

    if not isinstance(x, Mapping) or not x:
        raise InputError(f"{place} holds no decision: 'x' must map each variable to its value.")
    names = Names(model.first.columns)
    values = np.full(model.n1, np.nan)
    for name, value in x.items():
        column = names.find(str(name))
        if column is None:
            hint = names.suggest(str(name))
            raise InputError(f"{place}: '{name}' is not a first-stage variable.{hint}")
        if not np.isnan(values[column]):
            raise InputError(f"{place}: '{model.first.columns[column]}' is given twice.")
        numeric = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if not numeric or not abs(value) < 1e20:
            raise InputError(f"{place}: '{name}' must be a number below 1e20; got {value!r}.")
        values[column] = value
    if np.isnan(values).any():
        missing = model.first.columns[int(np.isnan(values).argmax())]
        raise InputError(f"{place}: there is no value for '{missing}'.")
    _require_inside(model, values, tol, place)
    return values


def _require_inside(model: Model, x: Floats, tol: float, place: str) -> None:
    first = model.first
    row_tol = tol + ROUNDING * (abs(first.matrix) @ np.abs(x))
    for what, names, level, lower, upper, slack in (
        ("", first.columns, x, first.lower, first.upper, tol),
        ("row ", first.rows, first.matrix @ x, first.row_lower, first.row_upper, row_tol),
    ):
        for k in np.flatnonzero((level < lower - slack) | (level > upper + slack)):
            raise InputError(
                f"{place} is outside X: {what}'{names[k]}' is {level[k]:.10g}, and must lie in "
                f"[{lower[k]:.10g}, {upper[k]:.10g}]."
            )
    for k in np.flatnonzero(first.integer & (np.abs(x - x.round()) > tol)):
        raise InputError(
            f"{place} is outside X: '{first.columns[k]}' is {x[k]:.10g}, and must be an integer."
        )


def _row_digests(rows: Floats) -> list[str]:
    canonical = (rows + 0.0).astype("<f8")
    return [hashlib.blake2b(r.tobytes(), digest_size=_DIGEST_BYTES).hexdigest() for r in canonical]


def provenance(model: Model, scenarios: Floats) -> dict[str, Any]:
    """What a stored decision keeps, so that a later check can tell if it is a fair one."""
    origin = {"model": model.name, "fingerprint": model.fingerprint}
    if isinstance(model.distribution, History):
        step = math.ceil(len(scenarios) / _MOST_DIGESTS) or 1
        origin["row_digests"] = "".join(_row_digests(scenarios[::step]))
    return origin


def warn_if_changed(model: Model, stored: Mapping[str, Any], place: str) -> None:
    before = stored.get("fingerprint")
    if isinstance(before, str) and before != model.fingerprint:
        same_program = before.partition("-")[0] == model.fingerprint.partition("-")[0]
        if same_program and isinstance(model.distribution, History) and "row_digests" in stored:
            return
        what = "model's distribution" if same_program else "model"
        warnings.warn(
            f"the {what} has changed since {place} was made, so a guarantee that came with it "
            "does not carry over.",
            InputWarning,
            stacklevel=3,
        )


def reused_rows(
    model: Model, stored: Mapping[str, Any], stream: Stream, samples: int | None
) -> int:
    """How many of the rows of data to be tested the decision was solved on, at least."""
    law, digests = model.distribution, stored.get("row_digests")
    if not isinstance(law, History) or not isinstance(digests, str):
        return 0
    numbered = History(np.arange(len(law.rows)))
    tested = stream.draw(numbered, Purpose.TEST, samples or len(law.rows)).ravel().astype(int)
    count, seed = stored.get("scenarios_used", stored.get("samples")), stored.get("seed")
    same_data = str(stored.get("fingerprint")).endswith(model.fingerprint.partition("-")[2])
    if same_data and isinstance(count, int) and isinstance(seed, int):
        return int(np.isin(tested, Stream(seed).draw(numbered, Purpose.DESIGN, count)).sum())
    return _recognised(digests, law.rows[tested])


def _recognised(digests: str, rows: Floats) -> int:
    """In another file, rows are known by their values, which may also be equal by chance."""
    width = 2 * _DIGEST_BYTES
    used = Counter(digests[start : start + width] for start in range(0, len(digests), width))
    tested = Counter(_row_digests(rows))
    if (shared := (used & tested).total()) == min(used.total(), tested.total()):
        return shared
    matches = sum(used[digest] == 1 for digest in tested)
    # Good and Turing's estimate of how many fresh rows would equal one that was seen once.
    chance = len(rows) * 2 * sum(count == 2 for count in used.values()) / used.total()
    return matches if matches > 2 * chance + 3 * math.sqrt(chance) else 0
