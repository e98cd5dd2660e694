"""Writing a decision back into a PyPSA network."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

from twostage.adapters.pypsa.networks import require_network
from twostage.adapters.tools import require
from twostage.base.errors import InputError, suggestion
from twostage.base.signatures import checked


@checked
def to_pypsa(network: Any, decision: Any, *, fix: bool = False) -> None:
    """Write a decision's capacities into a network, where its own `optimize` would put them.

    Parameters
    ----------
    network : pypsa.Network
        The network that `from_pypsa` read, or one with the same extendable components. Its
        `p_nom_opt`, `s_nom_opt` and `e_nom_opt` are set.
    decision : Solution, Certificate or dict
        Anything with an `x`, or the dict `x` itself.
    fix : bool, default False
        Also set `p_nom` and the like, and make them no longer extendable, so that
        `network.optimize()` finds only the dispatch.

    Returns
    -------
    None
        The network is changed in place.

    Examples
    --------
    >>> import saaplan, pypsa
    >>> network = pypsa.Network()
    >>> _ = network.add("Bus", "town")
    >>> _ = network.add("Generator", "gas", bus="town", p_nom_extendable=True)
    >>> saaplan.to_pypsa(network, {"Generator-p_nom[gas]": 7.0})
    >>> float(network.generators.p_nom_opt["gas"])
    7.0
    """
    require_network(network)
    x = (
        decision.get("x", decision)
        if isinstance(decision, Mapping)
        else getattr(decision, "x", None)
    )
    if not isinstance(x, Mapping) or not x:
        raise InputError("`decision=` holds no decision. Give what solve or certify returned.")
    attributes = require("pypsa.descriptors").nominal_attrs
    places = {
        f"{kind}-{attribute}[{name}]": (kind, name)
        for kind, attribute in attributes.items()
        for name in network.components[kind].extendables.intersection(
            network.components[kind].active_assets
        )
    }
    for key in x:
        # The other first-stage variables, such as n_mod, have no place in the network.
        if key not in places and re.match(r"\w+-[pse]_nom\[", str(key)):
            raise InputError(f"'{key}' is not extendable in this network.{suggestion(key, places)}")
    if not places:
        raise InputError("nothing in the network is extendable, so it takes no decision.")
    for key in places:
        if not isinstance(x.get(key), Real) or not math.isfinite(x[key]):
            raise InputError(f"the decision has no number for '{key}'.")

    for kind, attribute in attributes.items():
        static = network.components[kind].static
        names = static.index.get_level_values(-1)
        chosen = [
            x.get(f"{kind}-{attribute}[{name}]", standing)
            for name, standing in zip(names, static[attribute], strict=True)
        ]
        if chosen:
            static[f"{attribute}_opt"] = [float(value) for value in chosen]
    if fix:
        network.optimize.fix_optimal_capacities()
