"""Storage that lasts longer than a block, which carries nothing from one scenario to the next."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from twostage.adapters.pypsa.series import NetworkHistory
from twostage.adapters.tools import quietly
from twostage.base.errors import InputError
from twostage.base.files.text import warn
from twostage.base.report import number
from twostage.scenarios.laws.labels import listed

_YEAR_HOURS = 8736  # 52 weeks.
_WHOLE_YEARS = (
    "make whole weather years the scenarios: give the network a year of snapshots, such as "
    "pandas.date_range('2030', periods=8760, freq='h')"
)


class _Store(NamedTuple):
    name: str
    # What it may hold less at the end of a block than at the start.
    gift: float
    # How long it can run at full power.
    duration: float


def storage_assumptions(network: Any, history: NetworkHistory, afresh: bool) -> tuple[str, ...]:
    """What a guarantee must say of storage. Free energy is refused unless blocks start `afresh`."""
    steps = network.snapshot_weightings["stores"] if history.hours is None else history.hours
    hours, random = float(steps.sum()), set(map(str, history.series))
    with quietly():
        stores = [*_storage_units(network, random), *_stores(network, history, random)]
    charged = [store for store in stores if store.gift > 0]
    if charged and not afresh:
        one = charged[0]
        amount = f"up to {number(one.gift)} MWh" if np.isfinite(one.gift) else "energy"
        others = f" So do {listed([each.name for each in charged[1:]])}." if charged[1:] else ""
        longer = f", and if it should carry energy further, {_WHOLE_YEARS}"
        raise InputError(
            f"'{one.name}' starts charged and is not cyclic, so every block of {hours:,g} hours "
            f"would get {amount} for nothing, and a plan that lives on it would fail when the "
            f"blocks run in order.{others} Make it cyclic (cyclic_state_of_charge, or e_cyclic for "
            f"a Store){longer if hours < _YEAR_HOURS else ''}. If it really is refilled before "
            "each block, say so with `blocks_start_afresh=True`."
        )
    said = []
    if charged:
        said.append(
            f"Every block starts with {listed([store.name for store in charged])} at the initial "
            "level, refilled at no cost, whatever the block before it used."
        )
    long = [store.name for store in stores if store.gift <= 0 and store.duration > hours]
    if long and hours < _YEAR_HOURS and not afresh:
        said.append(
            f"The plan is overbuilt: {listed(long)} can store energy for longer than a block of "
            f"{hours:,g} hours, and no block may save for the next. To let it, {_WHOLE_YEARS}."
        )
        warn(said[-1])
    return tuple(said)


def _storage_units(network: Any, random: set[str]) -> Iterator[_Store]:
    units = network.components["StorageUnit"].static
    if units.empty:
        return
    final = network.get_switchable_as_dense("StorageUnit", "state_of_charge_set").iloc[-1]
    for name, unit in units[units.active & ((units.p_nom > 0) | units.p_nom_extendable)].iterrows():
        is_set = f"storage_units_t.state_of_charge_set[{name}]" not in random and final[name] > 0
        gift = unit.state_of_charge_initial - (final[name] if is_set else 0)
        yield _Store(name, 0 if unit.cyclic_state_of_charge else gift, unit.max_hours)


def _stores(network: Any, history: NetworkHistory, random: set[str]) -> Iterator[_Store]:
    stores = network.components["Store"].static
    if stores.empty:
        return
    peak_load = history.peak_load(network)
    floor, final = (
        network.get_switchable_as_dense("Store", attribute).iloc[-1]
        for attribute in ("e_min_pu", "e_set")
    )
    for name, store in stores[stores.active].iterrows():
        sizes = (store.e_nom_min, store.e_nom_max) if store.e_nom_extendable else (store.e_nom,)
        share = 0 if f"stores_t.e_min_pu[{name}]" in random else floor[name]
        least = min(share * size for size in sizes) if share else 0
        if f"stores_t.e_set[{name}]" not in random and np.isfinite(final[name]):
            least = final[name]
        gift = 0 if store.e_cyclic else store.e_initial - least
        yield _Store(name, gift, _duration(network, name, max(sizes), peak_load))


def _duration(network: Any, name: str, energy: float, peak_load: float) -> float:
    """A Store has no power of its own, so it is judged by the links that it feeds. Where its size
    is to be chosen, it is long if many hours of it cost less than the power to deliver them."""
    stores, links = network.components["Store"], network.components["Link"]
    bus = stores.static.at[name, "bus"]
    outlets = links.static[links.static.active & (links.static.bus0 == bus)]
    if outlets.empty and not (network.components["Load"].static.bus == bus).any():
        return 0.0  # A sink, as for carbon dioxide.
    fixed = len(outlets) and not outlets.p_nom_extendable.any()
    power = outlets.p_nom.sum() if fixed else peak_load
    duration = energy / power if power > 0 else 0.0
    if stores.static.at[name, "e_nom_extendable"] and (price := stores.capital_cost[name]) > 0:
        prices = links.capital_cost[outlets.index]
        if not (prices > 0).any():
            prices = network.components["Generator"].capital_cost
        duration = min(duration, prices[prices > 0].min() / price if (prices > 0).any() else 0)
    return float(duration)
