"""Which values each entry depends on, and how steeply, from few builds.

Probe b moves the values whose number has bit b. An entry that depends on one value moves in full or
not at all, and so spells that value's number. Any other entry is left with a set of suspects, which
more probes thin out. Values that share no entry are then moved together to measure the slopes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twostage.adapters.coefficients import Keys, Numbers, is_domain
from twostage.adapters.probing.points import Region, generator
from twostage.base.arrays import Flags, Floats, Indices, Sparse

# The readings at these points, one a row.
Builder = Callable[[Floats], Iterator[Numbers]]

ROUNDING = 4 * float(np.finfo(float).eps)
_ONE_BY_ONE = 12
_SIEVES = (3, 5, 7, 11, 13, 17, 19, 23, 29, 31)


@dataclass(frozen=True, eq=False)
class Slopes:
    """Entry keys[entry] rises by `rise` when `component` alone goes from base to moved."""

    keys: Keys
    entry: Indices
    component: Indices
    rise: Floats

    def matrix(self, values: Floats, dim: int) -> Sparse:
        return sparse.csr_array((values, (self.entry, self.component)), (len(self.keys), dim))


class Prober:
    def __init__(self, build: Builder, region: Region) -> None:
        self.build, self.region = build, region
        self.live = np.flatnonzero(region.moved != region.base)
        self.one_by_one = len(self.live) <= _ONE_BY_ONE
        count = len(self.live)
        if self.one_by_one:
            self.groups: Flags = np.eye(count, dtype=bool)
        else:
            bits = np.arange(count) >> np.arange((count - 1).bit_length())[:, None] & 1
            self.groups = np.vstack([np.ones(count), bits]).astype(bool)

    def points(self, groups: Flags) -> Floats:
        """The base, with the live values of each group moved."""
        moves = np.zeros((len(groups), len(self.region.base)), dtype=bool)
        moves[:, self.live] = groups
        return np.where(moves, self.region.moved, self.region.base)

    def slopes(self, base: Numbers, probes: Sequence[Numbers], doubted: Keys) -> Slopes:
        """`probes` are the readings for `groups`. A `doubted` entry may depend on any value."""
        keys = np.unique(np.concatenate([doubted, *map(base.differences, probes)]))
        keys = keys[np.isfinite(base.at(keys)) & ~is_domain(keys)]
        rises = np.array([rise_of(base, probe, keys) for probe in probes]).T
        rises = rises.reshape(len(keys), len(probes))
        if self.one_by_one:
            entry, component = np.nonzero(rises)
            return Slopes(keys, entry, self.live[component], rises[entry, component])

        full, parts = rises[:, :1], rises[:, 1:]
        noise = ROUNDING * (np.abs(base.at(keys))[:, None] + np.abs(full))
        none, whole = parts == 0, np.abs(parts - full) <= noise
        number = whole @ (1 << np.arange(parts.shape[1]))
        unsure = np.isin(keys, doubted)
        single = (none != whole).all(axis=1) & (number < len(self.live)) & ~unsure
        several = np.flatnonzero(~single & (rises.any(axis=1) | unsure))

        suspects = np.ones((len(several), len(self.live)), dtype=bool)
        for bit, group in enumerate(self.groups[1:]):
            suspects[np.ix_((none & ~whole)[several, bit], group)] = False
            suspects[np.ix_((whole & ~none)[several, bit], ~group)] = False
        suspects[unsure[several]] = True
        entry, component, rise = self._measure(base, keys[several], suspects, sift=not unsure.any())
        return Slopes(
            keys,
            np.append(np.flatnonzero(single), several[entry]),
            self.live[np.append(number[single], component)],
            np.append(full[single, 0], rise),
        )

    def _measure(
        self, base: Numbers, keys: Keys, suspects: Flags, sift: bool
    ) -> tuple[Indices, Indices, Floats]:
        rng, spent = generator(), 0
        colours = _colouring(suspects)
        for size in _SIEVES if sift else ():
            if colours.max() < 4 * size + 12 or spent > colours.max() / 2:
                break
            classes = rng.permutation(len(self.live)) % size
            suspects &= (self._rises(base, keys, classes) != 0)[:, classes]
            colours, spent = _colouring(suspects), spent + size
        entry, component = np.nonzero(suspects)
        rise = self._rises(base, keys, colours)[entry, colours[component]]
        return entry[rise != 0], component[rise != 0], rise[rise != 0]

    def _rises(self, base: Numbers, keys: Keys, classes: Indices) -> Floats:
        """How far each entry moves with each class of values. Class −1 is never moved."""
        groups = classes == np.arange(classes.max() + 1)[:, None]
        rises = [rise_of(base, probe, keys) for probe in self.build(self.points(groups))]
        return np.array(rises).reshape(len(groups), len(keys)).T


def rise_of(base: Numbers, probe: Numbers, keys: Keys) -> Floats:
    """An entry that vanishes or turns infinite has no slope; confirming the map then refuses it."""
    before = base.at(keys)
    rise = probe.at(keys) - before
    return np.where(np.isfinite(rise) & (np.abs(rise) > ROUNDING * np.abs(before)), rise, 0.0)


def _colouring(suspects: Flags) -> Indices:
    """A class for each suspected value, such that no entry suspects two of one class."""
    colours = np.full(suspects.shape[1], -1)
    taken = np.zeros_like(suspects)
    for component in np.flatnonzero(suspects.any(axis=0)):
        entries = np.flatnonzero(suspects[:, component])
        colours[component] = taken[entries, : colours.max() + 2].any(axis=0).argmin()
        taken[entries, colours[component]] = True
    return colours
