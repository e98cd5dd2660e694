"""A network's time series, and the history that replaces some of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from twostage.adapters.tools import require
from twostage.base.arrays import Floats
from twostage.base.errors import InputError, suggestion
from twostage.data.series.blocks import Blocks, cut_into_blocks
from twostage.scenarios.history.observed import History
from twostage.scenarios.laws.labels import listed


@dataclass(frozen=True)
class Series:
    """Some columns of one of the network's tables, such as `loads_t.p_set`."""

    component: str
    attribute: str
    names: tuple[str, ...]

    @property
    def table(self) -> str:
        return f"{self.component}_t.{self.attribute}"


class NetworkHistory:
    """History in blocks. A scenario holds each series in turn, one value for each snapshot."""

    def __init__(self, network: Any, history: Mapping[str, Any]) -> None:
        if not history:
            raise InputError('`history=` is empty. Give tables such as {"loads_t.p_set": frame}.')
        self.steps = len(network.snapshots)
        given = {}
        for key, frame in history.items():
            series, table = _series(network, str(key), frame)
            if series.table in given:
                raise InputError(f"history: {series.table} is given twice.")
            given[series.table] = series, table
        # In an order of their own, so that a model does not depend on how the tables were listed.
        self.series = [given[table][0] for table in sorted(given)]
        cuts = [self._cut(network, *given[series.table]) for series in self.series]
        for series, blocks in zip(self.series[1:], cuts[1:], strict=True):
            _require_same_blocks(self.series[0].table, cuts[0], series.table, blocks)
        _require_same_rows({table: _index_of(table, given[table][1]) for table in sorted(given)})
        rows = np.concatenate([blocks.values for blocks in cuts], axis=2).transpose(0, 2, 1)
        self.law = History(rows.reshape(len(rows), -1), times=cuts[0].times, names=cuts[0].names)
        self.components = [
            f"{series.table}[{name},{step}]"
            for series in self.series
            for name in series.names
            for step in range(self.steps)
        ]
        self.notes = list(dict.fromkeys(note for blocks in cuts for note in blocks.notes))
        if kept := self._kept_series(network):
            self._require_same_hours(network, cuts[0], kept)
            self.notes.append(f"The network's own series are in every scenario for {listed(kept)}.")

    def write(self, network: Any, points: Floats) -> None:
        """Set the series to one point, or in a stochastic network to a point for each scenario."""
        pandas, start = require("pandas"), 0
        for series in self.series:
            stop = start + len(series.names) * self.steps
            columns = pandas.Index(series.names, name="name", dtype=object)
            if network.has_scenarios:
                columns = pandas.MultiIndex.from_product([network.scenarios, columns])
            values = points[:, start:stop].reshape(-1, self.steps).T
            tables = network.components[series.component].dynamic
            kept = tables[series.attribute].drop(columns=columns, errors="ignore")
            new = pandas.DataFrame(values, index=network.snapshots, columns=columns)
            tables[series.attribute] = pandas.concat([kept, new], axis=1) if kept.shape[1] else new
            start = stop

    def _cut(self, network: Any, series: Series, frame: Any) -> Blocks:
        pandas, place = require("pandas"), f"history['{series.table}']"
        index = _index_of(series.table, frame)
        times = index if isinstance(index, pandas.DatetimeIndex) else None
        try:
            values = frame.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"{place} must hold numbers only: {error}.") from error
        blocks = cut_into_blocks(values, self.steps, times=times, columns=series.names, place=place)
        if index.inferred_type == "integer":
            numbers = index.to_numpy()[: blocks.values[..., 0].size].reshape(-1, self.steps)
            steps = np.diff(numbers)
            for block, step in np.argwhere(steps != steps[:1, :1])[:1]:
                raise InputError(
                    f"{place}: the index jumps from {numbers[block, step]} to "
                    f"{numbers[block, step + 1]} within a block, which would shift every later "
                    "one. Fill the gap, or remove the whole block that it falls in."
                )
        if times is not None and isinstance(network.snapshots, pandas.DatetimeIndex):
            theirs, ours = _steps(times.sort_values()[: self.steps]), _steps(network.snapshots)
            if len(ours) == 1 and theirs != ours:
                raise InputError(
                    f"{place} has a row every {min(theirs)}, and the network a snapshot every "
                    f"{min(ours)}. Resample the history to the network's step."
                )
        return blocks

    def _kept_series(self, network: Any) -> list[str]:
        replaced = {(series.table, name) for series in self.series for name in series.names}
        return [
            f"{table}[{name}]"
            for table, (component, attribute) in input_tables(network).items()
            for name, column in component.dynamic[attribute].items()
            if (table, name) not in replaced and column.nunique(dropna=False) > 1
        ]

    def _require_same_hours(self, network: Any, blocks: Blocks, kept: list[str]) -> None:
        pandas = require("pandas")
        if blocks.times is None or not isinstance(network.snapshots, pandas.DatetimeIndex):
            return
        hours, ours = set(pandas.DatetimeIndex(blocks.times).time), network.snapshots[0].time()
        if len(hours) == 1 and ours not in hours:
            raise InputError(
                f"history: the blocks start at {hours.pop():%H:%M} and the network's snapshots at "
                f"{ours:%H:%M}, so they would be out of step with its own {listed(kept)}. Start "
                f"the history at {ours:%H:%M}."
            )


def input_tables(network: Any) -> dict[str, tuple[Any, str]]:
    """Each table of inputs that vary in time, such as `loads_t.p_set`, with its component."""
    return {
        f"{component.list_name}_t.{attribute}": (component, attribute)
        for component in network.components.values()
        for attribute, facts in component.defaults.iterrows()
        if facts["varying"]
        and facts["status"].startswith("Input")
        and attribute in component.dynamic
    }


def refuse_gaps(network: Any) -> None:
    """PyPSA takes a missing load or availability for 0."""
    for table, (component, attribute) in input_tables(network).items():
        default = component.defaults.at[attribute, "default"]
        if component.static.empty or np.isnan(default):
            continue
        series, static = component.dynamic[attribute], component.static[attribute]
        for name in series.columns[series.isna().all()] if network.has_scenarios else ():
            raise InputError(
                f"the network's {table} has no values for {name!r}. A netCDF file loses a "
                f"scenario's series if it is all {default:g}. If this one was, open the network in "
                f"Python, fill the table with fillna({default:g}), and use from_pypsa."
            )
        for step, column in np.argwhere(series.isna().to_numpy())[:1]:
            raise InputError(
                f"the network's {table} has no value for {series.columns[column]!r} at "
                f"{series.index[step]}. Fill it in."
            )
        for name in static.index[static.isna() & ~static.index.isin(series.columns)]:
            raise InputError(f"the network has no {attribute} for {name!r}. Give it a value.")


def _series(network: Any, key: str, frame: Any) -> tuple[Series, Any]:
    tables = input_tables(network)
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
    component, attribute = tables[table]
    names, known = [str(label) for label in frame.columns], list(component.static.index)
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f" It has {listed(known) or 'none'}."
            raise InputError(
                f"history['{key}']: the network has no {component.name} '{name}'.{hint}"
            )
        if names.count(name) > 1:
            raise InputError(f"history['{key}'] has two columns named '{name}'.")
    order = sorted(range(len(names)), key=names.__getitem__)
    return Series(component.list_name, attribute, tuple(sorted(names))), frame.iloc[:, order]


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


def _require_same_rows(indexes: Mapping[str, Any]) -> None:
    """Blocks are paired by place, and are named by the local clock, which hides a time zone."""
    dated = require("pandas").DatetimeIndex
    undated = [(table, index) for table, index in indexes.items() if not isinstance(index, dated)]
    zoned = [
        (table, index.sort_values()) for table, index in indexes.items() if getattr(index, "tz", 0)
    ]
    for tables, way_out in (
        (undated, "Give both the same index."),
        (zoned, "Convert both to one time zone, and cut them to the times that they share."),
    ):
        for (table, index), (other_table, other) in pairwise(tables):
            count = min(len(index), len(other))
            for row in np.flatnonzero(index.values[:count] != other.values[:count])[:1]:
                raise InputError(
                    f"history: row {row + 1:,} is {index[row]} in {table} and {other[row]} in "
                    f"{other_table}, so they do not belong together. {way_out}"
                )


def _steps(times: Any) -> set[Any]:
    return set((times[1:] - times[:-1]).to_pytimedelta())


def _require_same_blocks(table: str, blocks: Blocks, other_table: str, other: Blocks) -> None:
    if blocks.names == other.names and len(blocks.values) == len(other.values):
        return
    if blocks.names is None or other.names is None:
        cause = "they differ in length, or only one has timestamps"
    else:
        cause = f"only one has a block from {min(set(blocks.names) ^ set(other.names))}"
    raise InputError(
        f"history: {table} and {other_table} must cover the same times, and {cause}. Cut both to "
        "the times that they share."
    )
