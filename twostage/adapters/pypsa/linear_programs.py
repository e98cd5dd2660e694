"""The linear programs of a PyPSA network, one for each of its scenarios."""

import copy
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import compress, product, starmap
from typing import Any

import numpy as np
from scipy import sparse

from twostage.adapters.deterministic import Reading, indexed
from twostage.adapters.linopy import axis_texts, read_linopy
from twostage.adapters.tools import quietly
from twostage.base.arrays import Flags, Indices
from twostage.base.errors import InputError

_CONSTANT = "objective_constant"
_SEPARATOR = "\x1f"  # Between a scenario's number and a name, while they are read as one.


def copy_of(network: Any) -> Any:
    """A copy without the linopy model, which cannot be copied once it has been solved."""
    built = getattr(network, "_model", None)
    return copy.deepcopy(network, {} if built is None else {id(built): None})


class NetworkReader:
    """Builds and reads one network, again and again. Rows and variables are named by their
    snapshot if `dated`, or else by its position."""

    def __init__(self, options: Mapping[str, Any], *, dated: bool) -> None:
        self._settings = dict(options)
        self._extra = self._settings.pop("extra_functionality", None)
        self._dated = dated
        self._namer: _Namer | None = None
        self._warned: set[object] = set()

    def program(self, network: Any) -> "NetworkProgram":
        with quietly(self._warned):
            try:
                if self._namer is None:
                    network.consistency_check(strict=["unknown_buses"])
                model = network.optimize.create_model(consistency_check=False, **self._settings)
                if self._extra is not None:
                    self._extra(network, network.snapshots)
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                raise InputError(f"PyPSA cannot build the network's model. {cause}") from error
            self._namer = namer = self._namer or _Namer(network, self._dated)
            # Stored results know a model by a fingerprint, which takes in this order.
            last = None if self._dated or self._extra else "snapshot"
            whole = replace(read_linopy(model, namer, last), name=network.name or "network")
            first, snapshots = list[str](), list[str]()
            for family, variable in model.variables.items():
                if "snapshot" in variable.dims:
                    snapshots = snapshots or namer.axis(variable.labels, "snapshot")
                elif family != _CONSTANT:
                    first += namer(family, variable.labels)
        return NetworkProgram(whole, frozenset(first), snapshots)


@dataclass(frozen=True, eq=False)
class NetworkProgram:
    """What `create_model` makes of a network, the names of its first stage, and the snapshots as
    names spell them."""

    whole: Reading
    first_stage: frozenset[str]
    snapshots: list[str]

    def alone(self) -> Reading:
        """The program of a network that has no scenarios."""
        return _without_constant(self.whole)

    def scenarios(self, weights: list[float]) -> Iterator[Reading]:
        """Each scenario's own program. First-stage costs stay the mean over all of them."""
        whole = self.whole
        (column_of, columns), (row_of, rows) = _untagged(whole.columns), _untagged(whole.rows)
        entries = whole.matrix
        for k in np.flatnonzero(
            (column_of[entries.col] >= 0) & (column_of[entries.col] != row_of[entries.row])
        ):
            raise InputError(f"row '{rows[entries.row[k]]}' ties scenarios to each other.")
        whole = replace(whole, columns=columns, rows=rows, matrix=sparse.csr_array(entries))
        for scenario, weight in enumerate(weights):
            own = column_of == scenario
            unweighted = replace(whole, cost=np.where(own, whole.cost / weight, whole.cost))
            part = _part(unweighted, (row_of == scenario) | (row_of < 0), own | (column_of < 0))
            yield _without_constant(part)


class _Namer:
    """Names such as `Generator-p[wind,18]`, with the snapshot last whatever the arrays' order."""

    def __init__(self, network: Any, dated: bool) -> None:
        self.scenarios = {name: k for k, name in enumerate(network.scenarios)}
        self.dated = dated
        self._made: dict[object, list[str]] = {}

    def __call__(self, family: str, labels: Any) -> list[str]:
        # PyPSA groups buses by how many components they have, which is no part of a name.
        family = re.sub(r"^Bus-meshed-\d+", "Bus", family)
        dims = tuple(labels.dims)
        axes = tuple(tuple(self.axis(labels, dimension)) for dimension in dims)
        if (key := (family, dims, axes)) not in self._made:
            order = [k for k, dimension in enumerate(dims) if dimension != "scenario"]
            order.sort(key=lambda k: dims[k] == "snapshot")
            tag = "".join(f"{{{k}}}" for k, dimension in enumerate(dims) if dimension == "scenario")
            escaped = family.replace("{", "{{").replace("}", "}}")
            template = tag + indexed(escaped, [f"{{{k}}}" for k in order])
            self._made[key] = list(starmap(template.format, product(*axes)))
        return self._made[key]

    def axis(self, labels: Any, dimension: str) -> list[str]:
        if dimension == "scenario":
            return [f"{self.scenarios[name]}{_SEPARATOR}" for name in labels.get_index(dimension)]
        if dimension == "snapshot" and not self.dated:
            return list(map(str, range(labels.sizes[dimension])))
        return axis_texts(labels, dimension)


def _untagged(names: Any) -> tuple[Indices, list[str]]:
    """Each name's scenario, or −1 if it belongs to all, and the name without it."""
    parts = [name.rpartition(_SEPARATOR) for name in names]
    return np.array([int(tag or -1) for tag, _, _ in parts]), [name for _, _, name in parts]


def _part(reading: Reading, rows: Flags, columns: Flags) -> Reading:
    return replace(
        reading,
        columns=list(compress(reading.columns, columns)),
        rows=list(compress(reading.rows, rows)),
        cost=reading.cost[columns],
        bounds=reading.bounds[:, columns],
        domain=reading.domain[:, columns],
        integer=reading.integer[columns],
        matrix=sparse.csr_array(reading.matrix)[rows][:, columns],
        ends=reading.ends[:, rows],
    )


def _without_constant(reading: Reading) -> Reading:
    """The cost of existing capacity is a fixed variable, which would count as recourse."""
    if _CONSTANT not in reading.columns:
        return reading
    fixed = np.array([name == _CONSTANT for name in reading.columns])
    constant = reading.constant + float(reading.cost[fixed] @ reading.bounds[0, fixed])
    return _part(replace(reading, constant=constant), np.ones(len(reading.rows), bool), ~fixed)
