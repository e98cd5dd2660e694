"""Seeded streams of scenarios. Streams with different purposes or keys never overlap."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.limits import TABLE_ENTRIES
from twostage.scenarios.laws.distributions import Distribution


class Purpose(IntEnum):
    """The numbers are part of every seeded result: never change them."""

    DESIGN = 0
    TEST = 1
    CERTIFY = 2
    SYNTHETIC = 3
    LOWER_BOUND = 4
    LATIN_COST = 10


def require_count(value: object, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    return int(value)


@dataclass(frozen=True)
class Stream:
    """A seed, and a key that tells the replications of a study apart."""

    seed: int = 0
    key: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", require_count(self.seed, "seed", least=0))

    def generator(self, purpose: Purpose, part: int = 0) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(int(purpose), part, *self.key))
        return np.random.default_rng(sequence)

    def draw(self, law: Distribution, purpose: Purpose, count: int, part: int = 0) -> Floats:
        TABLE_ENTRIES.enforce(count * law.dim, "the sample", "Ask for fewer scenarios.")
        default = purpose is Purpose.DESIGN and not (self.seed or self.key or part)
        if default and (numbered := law.leading(count)) is not None:
            # Unless a seed is chosen, N scenarios are the N that mpi-sppy itself would take.
            return numbered
        if law.observed is None:
            return law.sample(self.generator(purpose, part), count)
        if purpose is not Purpose.TEST:
            return law.sample(self.generator(Purpose.DESIGN, part), count)
        # Tests take the same shuffle from its far end, so they meet the design rows last.
        shuffled = law.sample(self.generator(Purpose.DESIGN, part), max(count, len(law.observed)))
        return shuffled[::-1][:count]


def distinct(scenarios: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Repeated scenarios merged, in order of first appearance, with their weights added."""
    if scenarios.shape[1] == 0:
        return scenarios[:1], weights.sum(keepdims=True)
    if len(np.unique(scenarios[:, 0])) == len(scenarios):
        return scenarios, weights
    rows = np.ascontiguousarray(scenarios).view(f"V{8 * scenarios.shape[1]}").ravel()
    _, first, position = np.unique(rows, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return scenarios[first[order]], np.bincount(position, weights).astype(float)[order]
