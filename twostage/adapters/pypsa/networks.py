"""A two-stage model from a PyPSA network: capacities first, then the dispatch."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from twostage.adapters.coefficients import Grid
from twostage.adapters.deterministic import Reading
from twostage.adapters.probing.confirmation import probed
from twostage.adapters.probing.fitting import Fit
from twostage.adapters.probing.points import generator, region_of
from twostage.adapters.pypsa.linear_programs import NetworkProgram, copy_of
from twostage.adapters.pypsa.series import NetworkHistory, refuse_gaps
from twostage.adapters.staging import AffineProgram, two_stage_model
from twostage.adapters.tabulation import Tabulation
from twostage.adapters.tools import quietly, require
from twostage.base.arrays import Flags, Floats
from twostage.base.errors import InputError
from twostage.base.files.text import warn
from twostage.base.names import family_of
from twostage.base.signatures import checked
from twostage.models.model import Model
from twostage.scenarios.laws.distributions import Discrete, Distribution
from twostage.scenarios.laws.labels import listed

_BUILDS = 32
_ROWS_AT_ONCE = 500_000


@checked
def from_pypsa(
    network: Any,
    *,
    history: Mapping[str, Any] | None = None,
    extra_functionality: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Model:
    """Make a two-stage model from a PyPSA network: capacities first, then the dispatch.

    The first stage is every variable without a snapshot, such as `Generator-p_nom[wind]`. The
    objective is the one that the network's own `optimize` reports. The network is left as it was.

    Parameters
    ----------
    network : pypsa.Network
        Its snapshots are one scenario, such as a day. If it has scenarios (`set_scenarios`), they
        are the whole distribution.
    history : dict of data frames, optional
        For a network without scenarios: observed series, keyed by table, such as "loads_t.p_set"
        and "generators_t.p_max_pu", with a column for each component. They are cut into blocks as
        long as the snapshots, and each block is an observed scenario.
    extra_functionality : callable, optional
        Adds to the linopy model, as in `network.optimize`.
    options : dict, optional
        Arguments of `network.optimize.create_model`, such as `transmission_losses`.

    Returns
    -------
    Model
        With history, the last index of a row or a variable counts snapshots within a block from 0.

    See Also
    --------
    to_pypsa : Write a decision back into the network.

    Examples
    --------
    >>> import saaplan, pandas as pd, pypsa
    >>> network = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=2, freq="12h"))
    >>> _ = network.add("Bus", "town"), network.add("Load", "homes", bus="town")
    >>> _ = network.add("Generator", "gas", bus="town", p_nom_extendable=True, capital_cost=9)
    >>> times = pd.date_range("2020-01-01", periods=4, freq="12h")
    >>> load = pd.DataFrame({"homes": [3, 5, 4, 7]}, times)
    >>> model = saaplan.from_pypsa(network, history={"loads_t.p_set": load})
    >>> saaplan.solve(model, exact=True).x
    {'Generator-p_nom[gas]': 7.0}
    """
    require_network(network)
    settings = dict(options or {})
    if "snapshots" in settings:
        raise InputError("`options=` cannot choose snapshots. Use network.set_snapshots.")
    if extra_functionality is not None:
        settings["extra_functionality"] = extra_functionality
    if network.has_scenarios and history is not None:
        raise InputError(
            "the network has scenarios of its own, so it takes no history. Leave the history out, "
            "or give the network as it was before set_scenarios."
        )
    if network.has_scenarios:
        return _from_scenarios(network, settings)
    if history is None:
        raise InputError(
            "nothing in the network is random. Give it scenarios with set_scenarios, or history: "
            'a data file beside a .nc file, or history={"loads_t.p_set": frame} in Python.'
        )
    with quietly():
        observed = NetworkHistory(network, history)
    return _Builds(network, observed, settings).model(observed.law, observed.notes)


def require_network(network: Any) -> None:
    if not isinstance(network, require("pypsa").Network):
        raise InputError(f"a pypsa.Network is needed; got {type(network).__name__}.")


def _from_scenarios(network: Any, settings: Mapping[str, Any]) -> Model:
    if network.has_risk_preference:
        raise InputError(
            "the network has a risk preference, and saaplan minimises the expected cost. Give the "
            "network as it was before set_risk_preference."
        )
    weights = network.scenario_weightings["weight"]
    for name in weights.index[~(weights > 0)]:
        raise InputError(f"scenario '{name}' has the weight {weights[name]:g}. Leave it out.")
    refuse_gaps(network)
    program = NetworkProgram.of(copy_of(network), settings, dated=True)
    table = Tabulation(zip(weights.index, program.scenarios(weights.tolist()), strict=True))
    law = Discrete(table.table, weights.to_numpy() / weights.sum())
    first = _first(table.grid, program)
    return two_stage_model(table.program(), first, law, table.components, limits_as_bounds=True)


def _first(grid: Grid, program: NetworkProgram) -> Flags:
    first = np.array([name in program.first_stage for name in grid.columns])
    if not first.any():
        raise InputError(
            "nothing in the network is extendable, so there is no first stage. Set "
            "p_nom_extendable=True on what may be built."
        )
    return first


class _Builds:
    """The network's program at given values of its series.

    PyPSA takes a second or more for any build, and little longer for one with many scenarios. So
    points are built together, as the scenarios of one network, if that gives what a plain build
    gives.
    """

    def __init__(self, network: Any, history: NetworkHistory, settings: Mapping[str, Any]) -> None:
        self.network, self.history, self.settings = copy_of(network), history, settings
        # Values that do not come from the data, so that other data give the very same program.
        # None is 0, at which PyPSA leaves out a storage unit's spill.
        self.base = np.full(len(history.components), 0.25)
        self.moved = generator().uniform(0.7, 1.0, len(self.base))
        self.plain = self._alone(self.base)
        self.reading = self.plain.alone()
        self.together = "extra_functionality" not in settings

    def model(self, law: Distribution, notes: list[str]) -> Model:
        names = self.history.components
        grid = Grid(self.reading)
        grid.numbers(self.reading)
        _first(grid, self.plain)
        program = self._fitted(law)
        used = {names[k].rpartition(",")[0] for k in program.loading.indices}
        if idle := sorted({name.rpartition(",")[0] for name in names} - used):
            if not used:
                tables = sorted({family_of(name) for name in names})
                raise InputError(f"history: nothing in PyPSA's model depends on {listed(tables)}.")
            warn(f"history: nothing in PyPSA's model depends on {listed([f'{x}]' for x in idle])}.")
        first = _first(program.grid, self.plain)
        model = two_stage_model(program, first, law, names, notes, limits_as_bounds=True)
        return probed(model, lambda other: self.model(other, []), None)

    def _fitted(self, law: Distribution) -> AffineProgram:
        region = region_of(law).probed_at(self.base, self.moved)
        builds = _BUILDS if self.together else 0  # One at a time, only as many as it takes.
        return Fit(self._read, region, self.history.components, builds).program

    def _read(self, points: Floats) -> Iterator[Reading]:
        size = max(_ROWS_AT_ONCE // max(len(self.reading.rows), 1), 1)
        for start in range(0, len(points), size):
            batch = points[start : start + size]
            readings = self._as_scenarios(batch) if self.together and len(batch) > 1 else None
            yield from readings or (self._plainly(point) for point in batch)

    def _plainly(self, point: Floats) -> Reading:
        return self.reading if np.array_equal(point, self.base) else self._alone(point).alone()

    def _alone(self, point: Floats) -> NetworkProgram:
        network = copy_of(self.network)
        self.history.write(network, point[None])
        refuse_gaps(network)
        return NetworkProgram.of(network, self.settings, dated=False)

    def _as_scenarios(self, points: Floats) -> list[Reading] | None:
        """None if PyPSA cannot build the network with scenarios, or builds it otherwise."""
        points = np.vstack([self.base, points])
        # Powers of two, by which costs are multiplied and divided without rounding.
        slots = 1 << (len(points) - 1).bit_length()
        weights = [(2 if k < slots - len(points) else 1) / slots for k in range(len(points))]
        network = copy_of(self.network)
        try:
            with quietly():
                network.set_scenarios({f"s{k:06}": weight for k, weight in enumerate(weights)})
                self.history.write(network, points)
            program = NetworkProgram.of(network, self.settings, dated=False)
            control, *readings = map(self._with_capital_costs, program.scenarios(weights))
            grid = Grid(self.reading)
            self.together = not len(grid.numbers(self.reading).differences(grid.numbers(control)))
        except (InputError, NotImplementedError):
            self.together = False
        return readings if self.together else None

    def _with_capital_costs(self, reading: Reading) -> Reading:
        """History leaves them as they are, and a mean over the scenarios would round them."""
        known = dict(zip(self.reading.columns, self.reading.cost, strict=True))
        cost = [
            known[name] if name in self.plain.first_stage else value
            for name, value in zip(reading.columns, reading.cost, strict=True)
        ]
        return replace(reading, cost=np.array(cost), constant=self.reading.constant)
