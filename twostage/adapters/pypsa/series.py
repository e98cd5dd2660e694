"""A network's time series, and the history that replaces some of them."""

import re
from itertools import groupby, product
from typing import Any, NamedTuple

import numpy as np

from twostage.adapters.pypsa.snapshots import block_hours, require_in_phase
from twostage.adapters.tools import require
from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.scenarios.laws.labels import listed
from twostage.scenarios.series.clocks import Times
from twostage.scenarios.series.preparation import Prepared

LOADS = "loads_t.p_set"


class Series(NamedTuple):
    """One column of one of the network's tables."""

    table: str
    name: str

    def __str__(self) -> str:
        return f"{self.table}[{self.name}]"


class NetworkHistory:
    """History in blocks. A scenario holds each series in turn, one value for each snapshot.

    The columns of `prepared` are named TABLE:NAME. `hours` holds the length of each step, if the
    history is dated.
    """

    def __init__(self, network: Any, prepared: Prepared) -> None:
        self.steps = steps = len(network.snapshots)
        given = [Series(*column.split(":", 1)) for column in prepared.preparation.sources]
        # In an order of their own, so that a model does not depend on how they were listed.
        order = sorted(range(len(given)), key=given.__getitem__)
        self.series = [given[k] for k in order]
        self.law = prepared.history(list(product(order, range(steps))))
        self.components = [
            f"{table}[{name},{step}]" for table, name in self.series for step in range(steps)
        ]
        self.notes = list(prepared.notes)
        if own := self._own_series(network):
            self.notes.append(
                f"The network's own series are in every scenario for {listed([*own])}."
            )
        self._own = own
        self.hours = self.hours_of(network, prepared.stamps)

    def hours_of(self, network: Any, stamps: Times | None) -> Floats | None:
        """The length of each step of blocks at these times, which must suit the network."""
        if stamps is None:
            return None
        hours = block_hours(network, stamps)
        require_in_phase(network, stamps, hours, self._own)
        return hours

    def write(self, network: Any, point: Floats) -> None:
        """Set the network's series to one scenario."""
        pandas, start = require("pandas"), 0
        for table, members in groupby(self.series, key=lambda series: series.table):
            columns = pandas.Index([series.name for series in members], name="name", dtype=object)
            stop = start + len(columns) * self.steps
            values = point[start:stop].reshape(-1, self.steps).T
            component, attribute = table.split("_t.", 1)
            tables = network.components[component].dynamic
            kept = tables[attribute].drop(columns=columns, errors="ignore")
            new = pandas.DataFrame(values, index=network.snapshots, columns=columns)
            tables[attribute] = pandas.concat([kept, new], axis=1) if kept.shape[1] else new
            start = stop

    def peak_load(self, network: Any) -> float:
        """The sum of each load's peak, in the history or else in the network."""
        peaks = dict(network.get_switchable_as_dense("Load", "p_set").max())
        highest = self.law.rows.max(axis=0).reshape(-1, self.steps).max(axis=1)
        pairs = zip(self.series, highest, strict=True)
        peaks.update({series.name: peak for series, peak in pairs if series.table == LOADS})
        return float(np.nansum(list(peaks.values())))

    def _own_series(self, network: Any) -> dict[str, Floats]:
        replaced = set(self.series)
        return {
            str(Series(table, name)): column.to_numpy(dtype=float)
            for table, (component, attribute) in input_tables(network).items()
            for name, column in component.dynamic[attribute].items()
            if (table, name) not in replaced and column.nunique(dropna=False) > 1
        }


def input_tables(network: Any) -> dict[str, tuple[Any, str]]:
    """Each table of inputs that vary in time, such as `loads_t.p_set`, with its component."""
    return {
        f"{component.list_name}_t.{attribute}": (component, attribute)
        for component in network.components.values()
        for attribute, varying, status in component.defaults[["varying", "status"]].itertuples()
        if varying and status.startswith("Input") and attribute in component.dynamic
    }


def refuse_gaps(network: Any) -> None:
    """PyPSA takes a missing load or availability for 0."""
    for table, (component, attribute) in input_tables(network).items():
        default = component.defaults.at[attribute, "default"]
        if component.static.empty or np.isnan(default):
            continue
        read = _readers(component, attribute)
        series, static = component.dynamic[attribute], component.static.loc[read, attribute]
        series = series.loc[:, series.columns.isin(read)]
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


def _readers(component: Any, attribute: str) -> Any:
    """The components whose value PyPSA reads: the active ones, and of a port those that use it."""
    static = component.static
    read = np.full(len(static), True) & static.get("active", True)
    port = re.search(r"\d+$", attribute)
    if port and (bus := f"bus{port[0]}") in static:
        read = read & static[bus].fillna("").ne("")
    return static.index[read]
