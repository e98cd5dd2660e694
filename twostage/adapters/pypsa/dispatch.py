"""A network's power flows by component and by carrier, and the energy that they stand for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from twostage.adapters.pypsa.snapshots import is_a_year
from twostage.base.arrays import Floats
from twostage.models.model import Dispatch, Model

_SUPPLIERS = ("Generator", "Link")


def with_dispatch(
    model: Model, network: Any, snapshots: Sequence[str], elapsed: Floats | None
) -> Model:
    """The model, knowing each generator's and link's output by its name and by its carrier's.

    `snapshots` are as the variables' names spell them, and `elapsed` holds the hours that each
    one lasts in the history, if that is dated.
    """
    weights, notes = _weights(network, elapsed)
    position = {name: k for k, name in enumerate(model.second.columns)}
    steps, energy = np.full(model.n2, -1), np.ones(model.n2)
    groups: dict[str, list[str]] = {}
    for kind in _SUPPLIERS:
        static = network.components[kind].static
        static = static.groupby(level=-1, sort=False).head(1)  # One row for each scenario.
        # A sign of 0.001 measures a generator in kW, and a link delivers less than it takes.
        sizes = static["sign" if kind == "Generator" else "efficiency"].abs()
        names = static.index.get_level_values(-1)
        for name, carrier, size in zip(names, static.carrier, sizes, strict=True):
            found = np.array([position.get(f"{kind}-p[{name},{at}]", -1) for at in snapshots])
            step = np.flatnonzero(found >= 0)
            steps[found[step]], energy[found[step]] = (
                step,
                weights[step] * (size if size > 0 else 1),
            )
            for key in {str(name), str(carrier)} - {""}:
                groups.setdefault(key, []).extend(model.second.columns[k] for k in found[step])
    dispatch = Dispatch(steps, energy, weights if elapsed is None else elapsed, notes)
    return replace(model, groups=dict(sorted(groups.items())), dispatch=dispatch)


def _weights(network: Any, elapsed: Floats | None) -> tuple[Floats, tuple[str, ...]]:
    """The hours by which each snapshot's power is energy, and a note if there is any doubt."""
    weights = network.snapshot_weightings["generators"].to_numpy(dtype=float)
    if elapsed is None or np.allclose(weights, elapsed):
        return weights, ()
    # Weights that scale a day up to a year would count each day of the history 365 times.
    scaled = is_a_year(weights.sum()) and not is_a_year(elapsed.sum())
    basis = "the history's hours" if scaled else "the weights, as in PyPSA's statistics"
    return elapsed if scaled else weights, (
        f"The snapshots' weights come to {weights.sum():,g} hours, and a block of the history "
        f"lasts {elapsed.sum():,g}. Energy not served is counted by {basis}.",
    )
