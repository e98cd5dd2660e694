"""A PyPSA network in a netCDF file, with its history in a table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from twostage.adapters.pypsa.networks import from_prepared, from_pypsa
from twostage.adapters.pypsa.series import input_tables
from twostage.adapters.pypsa.snapshots import year_start
from twostage.adapters.tools import quietly, require
from twostage.base.errors import InputError, suggestion
from twostage.base.limits import FILE_BYTES
from twostage.base.names import Names
from twostage.data.tables import DataFile, read_numbers
from twostage.models.model import Model
from twostage.scenarios.series.preparation import Prepared

# What a component's bare name stands for.
_LOAD, _AVAILABILITY = "loads_t.p_set", "generators_t.p_max_pu"


def read_network(
    path: Path,
    data: DataFile | None,
    unmet: str | Sequence[str] | None,
    *,
    blocks_start_afresh: bool = False,
) -> Model:
    network = _opened(path)
    if data is None and not network.has_scenarios:
        raise InputError(f"{path} has no scenarios. Give its history with `data=`.")
    if data is not None and network.has_scenarios:
        raise InputError(f"{path} has scenarios of its own, so leave out `data=`.")
    prepared = None if data is None else _history(network, data)
    try:
        if prepared is None:
            model = from_pypsa(network, unmet=unmet, blocks_start_afresh=blocks_start_afresh)
        else:
            model = from_prepared(network, prepared, unmet, blocks_start_afresh)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return replace(model, name=path.stem)


def _opened(path: Path) -> Any:
    FILE_BYTES.enforce(path.stat().st_size, str(path))
    pypsa = require("pypsa")
    try:
        # On reading a file, PyPSA would otherwise ask the internet for its latest version.
        with quietly(), pypsa.option_context("general.allow_network_requests", False):
            network = pypsa.Network(path)
    except Exception as error:  # xarray and netCDF raise errors of many kinds.
        raise InputError(
            f"{path}: PyPSA cannot read this file. Write it with network.export_to_netcdf."
        ) from error
    if network.buses.empty:
        raise InputError(f"{path}: the file holds no PyPSA network, or one without buses.")
    return network


def _history(network: Any, data: DataFile) -> Prepared:
    steps = len(network.snapshots)
    if data.block not in (None, steps):
        raise InputError(
            f"a scenario is as long as the network's {steps:,} snapshots, so leave out "
            f"`block={data.block}`, or give the network that many."
        )
    headers = _SeriesHeaders(network)
    numbers = read_numbers(replace(data, block=steps), headers, year_start(network))
    if numbers.weights is not None:
        raise InputError(f"{data.path}: a network's history takes no probabilities.")
    keys = list(numbers.feeds)
    prepared = numbers.of(keys)
    for key, values in zip(keys, prepared.values.T, strict=True):
        table, name = headers.all[key]
        bare = not numbers.feeds[key].name.strip().startswith(table)
        if bare and table == _AVAILABILITY and not 0 <= values.min() <= values.max() <= 1:
            raise InputError(
                f"{data.path}: a generator's name stands for its availability, between 0 and 1, "
                f"and the data for '{name}' run from {values.min():g} to {values.max():g}. Divide "
                "them by its capacity, or name the table, as in "
                f"'generators_t.marginal_cost:{name}'."
            )
    sources = tuple(":".join(headers.all[key]) for key in keys)
    return replace(prepared, preparation=replace(prepared.preparation, sources=sources))


class _SeriesHeaders:
    """TABLE:NAME or TABLE[NAME], as in loads_t.p_set:city, or a load's or generator's name."""

    def __init__(self, network: Any) -> None:
        with quietly():
            self.members = {
                table: Names([str(name) for name in component.static.index])
                for table, (component, _) in input_tables(network).items()
            }
        self.all = [(table, name) for table, names in self.members.items() for name in names.names]
        self._keys = {series: key for key, series in enumerate(self.all)}

    def find(self, header: str) -> list[int]:
        table, name = self._parts(header)
        found = [
            (each, self.members[each].names[position])
            for each in ([table] if table else [_LOAD, _AVAILABILITY])
            if (position := self.members[each].find(name)) is not None
        ]
        if len(found) > 1:
            listed = " or ".join(f"'{table}:{name}'" for table, name in found)
            raise InputError(f"'{header}' is both a load and a generator. Write {listed}.")
        return [self._keys[series] for series in found]

    def series(self, header: str, length: int | None) -> list[str]:
        return []  # Each name is a whole series already.

    def unknown(self, header: str) -> str:
        table, name = self._parts(header)
        if table:
            return f"{table} has no column '{name}'.{self.members[table].suggest(name)}"
        if ":" in header:
            table = header.partition(":")[0]
            return f"the network has no table of inputs '{table}'.{suggestion(table, self.members)}"
        hint = suggestion(name, self.known()) or f" Write TABLE:NAME, as in '{_LOAD}:city'."
        return f"no load or generator is named '{name}'.{hint}"

    def known(self) -> list[str]:
        return [*self.members[_LOAD].names, *self.members[_AVAILABILITY].names]

    def _parts(self, header: str) -> tuple[str | None, str]:
        found = re.fullmatch(r"\s*([\w.]+)\s*(?::(.*)|\[(.*)\]\s*)", header, re.DOTALL)
        if found and found[1] in self.members:
            return found[1], found[2] or found[3] or ""
        return None, header
