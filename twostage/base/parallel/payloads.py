"""Sending work to another process, which must prove that it received what was sent."""

import copyreg
import io
import pickle
import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError

_WAY_OUT = "Run in one process: `jobs=1`, and no `scheduler=`."


class Provable(ABC):
    """Something whose copy in a worker must show that it behaves as the original does."""

    @abstractmethod
    def specimen(self) -> Floats:
        """A table that depends on nothing but this object, such as a few seeded draws."""


@dataclass(frozen=True)
class Payload:
    """A pickled value, with a specimen of every `Provable` that can be reached from it."""

    pickled: bytes
    specimens: tuple[Floats, ...]

    def open(self) -> Any:
        """The value, once every copy in it has reproduced its specimen."""
        reader = pickle.Unpickler(io.BytesIO(self.pickled))
        try:
            value, copies = reader.load(), reader.load()
        except Exception as error:
            raise InputError(
                f"a worker cannot load the model: {type(error).__name__}: {error}. Give it the "
                f"same packages and modules as here. Or else: {_WAY_OUT}"
            ) from error
        for copy, expected in zip(copies, self.specimens, strict=True):
            if not _alike(copy.specimen(), expected):
                raise InputError(
                    "a worker draws other scenarios than this process does from the same seed, "
                    "so it holds another model. Its packages may differ, or a sampler may read "
                    f"a setting that was changed here after its module was imported. {_WAY_OUT}"
                )
        return value


class Packer:
    """Makes payloads, and takes each object's specimen once."""

    def __init__(self) -> None:
        # The object is kept, so that no other takes its id.
        self._known: dict[int, tuple[Provable, Floats]] = {}

    def pack(self, value: object) -> Payload:
        from cloudpickle import Pickler

        found: list[Provable] = []

        class Finder(Pickler):  # type: ignore[misc]
            def reducer_override(self, item: object) -> Any:
                if Provable in type(item).__mro__:
                    found.append(item)  # type: ignore[arg-type]
                return super().reducer_override(item)

        keep_scipy_normals()
        buffer = io.BytesIO()
        writer = Finder(buffer)
        try:
            writer.dump(value)
        except Exception as error:
            raise InputError(
                f"the model cannot be sent to a worker: {error}. {_WAY_OUT}"
            ) from error
        # The pickler remembers what it wrote, so this list will point into the worker's copy.
        writer.dump(found)
        return Payload(buffer.getvalue(), tuple(map(self._specimen, found)))

    def _specimen(self, item: Provable) -> Floats:
        if id(item) not in self._known:
            specimen = item.specimen()
            if not _alike(item.specimen(), specimen):
                raise InputError(
                    "the model draws other scenarios each time from the same seed. Its sampler "
                    "keeps a state or a generator of its own, of which every worker would repeat "
                    f"a copy. Take all randomness from rng. Or else: {_WAY_OUT}"
                )
            self._known[id(item)] = item, specimen
        return self._known[id(item)][1]


def _alike(found: Floats, expected: Floats) -> bool:
    """Equal but for the last digits, in which two processors may differ."""
    if found.shape != expected.shape or not expected.size:
        return found.shape == expected.shape
    allowed = 1e-13 * np.abs(expected).max(axis=0) + 1e-9 * np.ptp(expected, axis=0)
    return bool((np.abs(found - expected) <= allowed).all())


def keep_scipy_normals() -> None:
    """Make copies of `scipy.stats.Normal(mu=, sigma=)` keep their law.

    Pickle calls `Normal.__new__` without arguments, which returns a standard normal.
    """
    if normal := getattr(sys.modules.get("scipy.stats"), "Normal", None):
        copyreg.pickle(normal, _reduced)


def _reduced(law: object) -> tuple[Any, ...]:
    return object.__new__, (type(law),), vars(law)
