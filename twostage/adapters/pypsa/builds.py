"""How a network's program depends on the series that history replaces, found by building it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from twostage.adapters.deterministic import Reading
from twostage.adapters.probing.decoding import decoded
from twostage.adapters.probing.fitting import Fit
from twostage.adapters.probing.points import Region, generator
from twostage.adapters.pypsa.linear_programs import NetworkProgram, NetworkReader, copy_of
from twostage.adapters.pypsa.series import LOADS, NetworkHistory, refuse_gaps
from twostage.adapters.staging import AffineProgram
from twostage.base.arrays import Floats, Indices
from twostage.base.errors import InputError
from twostage.scenarios.laws.distributions import Distribution


class Builds:
    """The network's program at given values of its series.

    PyPSA takes a second or more for any build, so the map is first sought in four builds. Where
    that fails, or the user's own code sees the series, it is probed as any function is.
    """

    def __init__(self, network: Any, history: NetworkHistory, settings: Mapping[str, Any]) -> None:
        self.network, self.history = copy_of(network), history
        self.users_code = "extra_functionality" in settings
        self._settings = settings
        self._reader = NetworkReader(settings, dated=False)
        # Values that do not come from the data, so that other data give the very same program.
        # None is 0, at which PyPSA leaves out a storage unit's spill.
        self._base = np.full(len(history.components), 0.25)
        self._moved = generator().uniform(0.7, 1.0, len(self._base))
        history.write(self.network, self._base)
        refuse_gaps(self.network)
        self._refuse_what_is_not_affine(history.law)
        self.plain = self._at(self._base)

    def fitted(self, law: Distribution) -> tuple[AffineProgram, Fit | None]:
        """The map over the law's range, and the means to confirm it again if it was probed."""
        self._refuse_what_is_not_affine(law)
        seen = law.table()[0]
        box = np.array([seen.min(axis=0), seen.max(axis=0)])
        region = Region(seen, box, np.zeros(law.dim, dtype=bool), self._base, self._moved)
        if not self.users_code:
            program = decoded(self._read, region, self._load_sums(), self._confirming(box))
            if program is not None:
                return program, None
        fit = Fit(self._read, region, self.history.components, builds=0)
        return fit.program, fit

    def _read(self, points: Floats) -> Iterator[Reading]:
        for point in points:
            yield (self.plain if np.array_equal(point, self._base) else self._at(point)).alone()

    def _at(self, point: Floats) -> NetworkProgram:
        network = copy_of(self.network) if self.users_code else self.network
        self.history.write(network, point)
        return self._reader.program(network)

    def _load_sums(self) -> tuple[Indices, Floats]:
        """The loads on one bus share a right-hand side, in which the first of them leads."""
        steps, loads = self.history.steps, self.network.components["Load"].static
        leader = np.arange(len(self.history.series))
        weight, first = np.ones(len(leader)), dict[str, tuple[int, float]]()
        for k, series in enumerate(self.history.series):
            if series.table == LOADS and loads.at[series.name, "active"]:
                bus, sign = loads.at[series.name, "bus"], loads.at[series.name, "sign"]
                if sign:
                    leader[k], leading_sign = first.setdefault(bus, (k, sign))
                    weight[k] = sign / leading_sign
        return (steps * leader[:, None] + np.arange(steps)).ravel(), weight.repeat(steps)

    def _confirming(self, box: Floats) -> Floats:
        """Values spread over each series' range, with a snapshot at which all are least and one
        at which all are greatest. PyPSA treats every snapshot alike."""
        steps = self.history.steps
        by_series = box.reshape(2, -1, steps)
        low, high = by_series[0].min(axis=1)[:, None], by_series[1].max(axis=1)[:, None]
        count = -(-3 // steps)
        values = low + (high - low) * generator().random((len(low), count * steps))
        values[:, :1], values[:, -1:] = low, high
        return np.asarray(values.reshape(-1, count, steps).transpose(1, 0, 2).reshape(count, -1))

    def _refuse_what_is_not_affine(self, law: Distribution) -> None:
        """The cases for which there is a way out to name, and no need to build."""
        rows = law.table()[0].reshape(-1, len(self.history.series), self.history.steps)
        for k, series in enumerate(self.history.series):
            if series.table == "storage_units_t.inflow" and rows[:, k].min() < 0:
                raise InputError(
                    f"history: the inflow of '{series.name}' goes down to {rows[:, k].min():g}. "
                    "PyPSA lets a store spill only a positive inflow, so its model changes form "
                    "at 0. If that is a reading's error, use inflow.clip(lower=0). If it is a "
                    "real loss, make the reservoir a Store on a bus of its own, with the loss as "
                    "a Load there."
                )
        random = {(series.table, series.name) for series in self.history.series}
        loads_set_big_m = self._settings.get("committable_big_m") is None and any(
            table == LOADS for table, _ in random
        )
        for component in self.network.components.values():
            static = component.static
            if not {"committable", "p_nom_extendable"} <= set(static.columns):
                continue
            both = static.committable & static.p_nom_extendable & static.active
            # With modules, PyPSA counts those that are on, and needs no big-M.
            for name in static.index[both & ~(static.p_nom_mod > 0)]:
                opening = f"{component.name} '{name}' is committable and extendable, so PyPSA"
                if (f"{component.list_name}_t.p_max_pu", name) in random and self.history.steps > 1:
                    raise InputError(
                        f"{opening} bounds its output by its greatest p_max_pu in a block, which "
                        "is not affine in the history. Give it a p_nom_mod, or a fixed p_nom."
                    )
                if loads_set_big_m and not np.isfinite(static.at[name, "p_nom_max"]):
                    raise InputError(
                        f"{opening} bounds its output by a multiple of each block's peak load, "
                        "which is not affine in the history. Give it a finite p_nom_max."
                    )
