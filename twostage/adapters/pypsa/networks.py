"""A two-stage model from a PyPSA network: capacities first, then the dispatch."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from twostage.adapters.probing.confirmation import probed
from twostage.adapters.pypsa.builds import Builds
from twostage.adapters.pypsa.dispatch import with_dispatch
from twostage.adapters.pypsa.frames import prepared_frames
from twostage.adapters.pypsa.linear_programs import NetworkProgram, NetworkReader, copy_of
from twostage.adapters.pypsa.series import NetworkHistory, refuse_gaps
from twostage.adapters.pypsa.storage import storage_assumptions
from twostage.adapters.staging import two_stage_model
from twostage.adapters.tabulation import Tabulation
from twostage.adapters.tools import quietly, require
from twostage.base.arrays import Flags
from twostage.base.errors import InputError
from twostage.base.files.text import warn
from twostage.base.signatures import checked
from twostage.models.model import Model
from twostage.models.unmet import with_unmet
from twostage.scenarios.history.observed import History
from twostage.scenarios.laws.distributions import Discrete, Distribution
from twostage.scenarios.laws.labels import listed
from twostage.scenarios.series.preparation import Prepared
from twostage.scenarios.series.treatment import Growth, Missing, Treatment

# A build takes a second or more, so fewer rows confirm a network's map than a function's.
_LEAST_CONFIRMED = 20


@checked
def from_pypsa(
    network: Any,
    *,
    history: Mapping[str, Any] | None = None,
    extra_functionality: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    unmet: str | Sequence[str] | None = None,
    blocks_start_afresh: bool = False,
    incomplete: str | None = "refuse",
    missing: Missing = None,
    growth: Growth = None,
    growth_to: int | None = None,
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
    unmet : str or list of str, optional
        The generators or links that stand for load that is not served: their names, their
        carrier's name, or a pattern such as "*shedding". A scenario then fails if it needs them,
        and amounts are energy.
    blocks_start_afresh : bool, default False
        Say that a store which starts charged really is refilled before every block of history.
        Otherwise it is refused, as each block would get that energy for nothing.
    incomplete, missing, growth, growth_to : optional
        What to do with history that lacks values, and how to bring it to a later year, as in
        `build_model`. Growth knows a series by its component, as `{"town": "2%"}`, or with its
        table, as `{"loads_t.p_set:*": "2%"}`.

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
    treatment = Treatment.of(incomplete, missing, growth, growth_to)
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
        treatment.refuse_without_history("the network has scenarios of its own")
        return with_unmet(_from_scenarios(network, settings), unmet)
    if history is None:
        raise InputError(
            "nothing in the network is random. Give it scenarios with set_scenarios, or history: "
            'a data file beside a .nc file, or history={"loads_t.p_set": frame} in Python.'
        )
    with quietly():
        prepared = prepared_frames(network, history, treatment)
    return from_prepared(network, prepared, unmet, blocks_start_afresh, settings)


def from_prepared(
    network: Any,
    prepared: Prepared,
    unmet: str | Sequence[str] | None,
    blocks_start_afresh: bool,
    settings: Mapping[str, Any] | None = None,
) -> Model:
    """As `from_pypsa`, for history that is in blocks already, with columns named TABLE:NAME."""
    with quietly():
        observed = NetworkHistory(network, prepared)
    said = storage_assumptions(network, observed, blocks_start_afresh)
    builds = Builds(network, observed, settings or {})
    _first(builds.plain.whole.columns, builds.plain)
    return with_unmet(_from_history(builds, observed.law, observed.notes, said), unmet)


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
    program = NetworkReader(settings, dated=True).program(copy_of(network))
    table = Tabulation(zip(weights.index, program.scenarios(weights.tolist()), strict=True))
    law = Discrete(table.table, weights.to_numpy() / weights.sum())
    first = _first(list(table.grid.columns), program)
    model = two_stage_model(table.program(), first, law, table.components, limits_as_bounds=True)
    return with_dispatch(model, network, program.snapshots, None)


def _from_history(
    builds: Builds, law: Distribution, notes: Sequence[str], assumptions: tuple[str, ...]
) -> Model:
    history, hours = builds.history, builds.history.hours
    if law is not history.law and isinstance(law, History) and law.step_times is not None:
        hours = history.hours_of(builds.network, law.step_times)
    program, fit = builds.fitted(law)
    used = set(np.unique(program.loading.indices // history.steps).tolist())
    if not used:
        tables = sorted({series.table for series in history.series})
        raise InputError(f"history: nothing in PyPSA's model depends on {listed(tables)}.")
    if idle := [str(series) for k, series in enumerate(history.series) if k not in used]:
        warn(f"history: nothing in PyPSA's model depends on {listed(idle)}.")
    first = _first(list(program.grid.columns), builds.plain)
    model = two_stage_model(program, first, law, history.components, notes, limits_as_bounds=True)
    model = with_dispatch(model, builds.network, builds.plain.snapshots, hours)
    return probed(
        replace(model, assumptions=assumptions),
        lambda other: _from_history(builds, other, [], assumptions),
        fit.require_at if fit and builds.users_code else None,
        _LEAST_CONFIRMED,
    )


def _first(columns: Sequence[str], program: NetworkProgram) -> Flags:
    first = np.array([name in program.first_stage for name in columns])
    if not first.any():
        raise InputError(
            "nothing in the network is extendable, so there is no first stage. Set "
            "p_nom_extendable=True on what may be built."
        )
    return first
