"""A network's history as data frames, one for each table, joined and cut into blocks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twostage.adapters.pypsa.series import input_tables
from twostage.adapters.pypsa.snapshots import year_start
from twostage.adapters.tools import require
from twostage.base.errors import InputError, suggestion
from twostage.scenarios.laws.labels import listed
from twostage.scenarios.series.preparation import Prepared, prepare
from twostage.scenarios.series.treatment import Treatment


def prepared_frames(network: Any, history: Mapping[str, Any], treatment: Treatment) -> Prepared:
    if not history:
        raise InputError('`history=` is empty. Give tables such as {"loads_t.p_set": frame}.')
    tables, steps = input_tables(network), len(network.snapshots)
    frames: dict[str, Any] = {}
    for key, given in history.items():
        table, frame = _table(tables, str(key), given)
        if table in frames:
            raise InputError(f"history: {table} is given twice.")
        frames[table] = frame
    joined = _joined(dict(sorted(frames.items())), steps, treatment.skip_incomplete)
    prepared = prepare(
        joined.to_numpy(),
        treatment,
        columns=list(joined.columns),
        place="history",
        times=joined.index if _is_dated(joined) else None,
        block=steps,
        like=year_start(network),
    )
    if joined.index.inferred_type == "integer":
        _refuse_jumps(joined.index.to_numpy()[prepared.rows])
    return prepared


def _table(tables: Mapping[str, tuple[Any, str]], key: str, frame: Any) -> tuple[str, Any]:
    """The table's name, and the frame with its columns named TABLE:NAME."""
    table = key if key in tables else key.replace(".", "_t.", 1)
    if table not in tables:
        hint = suggestion(key, tables) or " They are named as in loads_t.p_set."
        raise InputError(f"history: '{key}' is not a table of inputs that vary in time.{hint}")
    if hasattr(frame, "to_frame") and frame.name is not None:
        frame = frame.to_frame()
    if not isinstance(frame, require("pandas").DataFrame) or frame.empty:
        raise InputError(
            f"history['{key}'] must be a data frame with a row for each time, and a column for "
            "each component, under its name."
        )
    component, _ = tables[table]
    names, known = [str(label) for label in frame.columns], list(component.static.index)
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f" It has {listed(known) or 'none'}."
            raise InputError(
                f"history['{key}']: the network has no {component.name} '{name}'.{hint}"
            )
        if names.count(name) > 1:
            raise InputError(f"history['{key}'] has two columns named '{name}'.")
    try:
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"history['{key}'] must hold numbers only: {error}.") from error
    columns = [f"{table}:{name}" for name in names]
    return table, require("pandas").DataFrame(values, _index_of(table, frame), columns, copy=False)


def _index_of(table: str, frame: Any) -> Any:
    """The frame's index, as times if it holds them in any form."""
    pandas, index = require("pandas"), frame.index
    if isinstance(index, pandas.PeriodIndex):
        return index.to_timestamp()
    if index.inferred_type not in ("string", "date", "datetime"):
        return index
    try:
        return pandas.DatetimeIndex(pandas.to_datetime(index, format="ISO8601"))
    except ValueError:
        raise InputError(
            f"history['{table}']: the index holds text such as '{index[0]}'. Turn it into times "
            "with pandas.to_datetime."
        ) from None


def _is_dated(frame: Any) -> bool:
    return isinstance(frame.index, require("pandas").DatetimeIndex)


def _joined(frames: Mapping[str, Any], steps: int, skip_incomplete: bool) -> Any:
    """The tables side by side: by time if they are dated, and by place otherwise."""
    (table, first), *others = frames.items()
    index = first.index
    for other_table, other in others:
        if index.dtype == other.index.dtype and index.equals(other.index):
            continue
        both = f"{table} and {other_table}"
        if _is_dated(first) != _is_dated(other) or not (
            _is_dated(first) or len(first) == len(other)
        ):
            raise InputError(
                f"history: {both} must cover the same times, and they differ in length, or only "
                "one has timestamps. Cut both to the times that they share."
            )
        if not _is_dated(first):
            _refuse_other_rows(both, index, other.index, "Give both the same index.")
        elif index.tz and other.index.tz and str(index.tz) != str(other.index.tz):
            # Blocks go by the local clock, which would hide the difference.
            way_out = "Convert both to one time zone, and cut them to the times that they share."
            ours, theirs = index.sort_values(), other.index.sort_values()
            _refuse_other_rows(both, ours, theirs, way_out)
            _refuse_other_rows(both, ours.tz_localize(None), theirs.tz_localize(None), way_out)
    pandas = require("pandas")
    if not _is_dated(first) or all(index.equals(other.index) for _, other in others):
        return pandas.concat([frame.set_axis(index) for frame in frames.values()], axis=1)
    return _joined_by_time(frames, steps, skip_incomplete)


def _joined_by_time(frames: Mapping[str, Any], steps: int, skip_incomplete: bool) -> Any:
    if not all(frame.index.tz for frame in frames.values()):
        frames = {table: frame.tz_localize(None) for table, frame in frames.items()}
    for table, frame in frames.items():
        for time in frame.index[frame.index.duplicated()][:1]:
            raise InputError(
                f"history: {time} occurs twice in {table}, so its rows cannot be matched with the "
                "other tables'. Give all tables the same index."
            )
    joined = require("pandas").concat(frames.values(), axis=1, sort=True)
    shared = joined.loc[: min(frame.index.max() for frame in frames.values())]
    # One table may run on for a part of a block, which would go unused anyway.
    joined = shared if len(joined) - len(shared) < steps else joined
    for table, frame in () if skip_incomplete else frames.items():
        for time in joined.index.difference(frame.index)[:1]:
            raise InputError(
                f"history: the tables must cover the same times, and {table} has no row for "
                f"{time}. Cut all to the times that they share, or leave out the blocks that any "
                "lacks with `incomplete='skip'`."
            )
    return joined


def _refuse_other_rows(both: str, index: Any, other: Any, way_out: str) -> None:
    count = min(len(index), len(other))
    for row in np.flatnonzero(index.values[:count] != other.values[:count])[:1]:
        raise InputError(
            f"history: in {both}, row {row + 1:,} is {index[row]} and {other[row]}, so they do "
            f"not belong together. {way_out}"
        )


def _refuse_jumps(numbers: Any) -> None:
    """`numbers` holds the index of each block's rows."""
    steps = np.diff(numbers)
    for block, step in np.argwhere(steps != steps[:1, :1])[:1]:
        raise InputError(
            f"history: the index jumps from {numbers[block, step]} to {numbers[block, step + 1]} "
            "within a block, which would shift every later one. Fill the gap, or remove the whole "
            "block that it falls in."
        )
