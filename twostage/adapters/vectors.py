"""A parameter with several members, whose law is given under its one name."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from twostage.adapters.deterministic import indexed
from twostage.adapters.probing.points import generator
from twostage.base.errors import InputError
from twostage.scenarios.laws.distributions import Distribution
from twostage.scenarios.laws.labels import as_pandas, column_labels, listed
from twostage.scenarios.laws.scipy_laws import from_scipy, is_scipy


def member_name(name: str, label: object) -> str:
    return indexed(name, label if isinstance(label, tuple) else (label,))


def member_labels(value: Any) -> Sequence[object] | None:
    """The labels of a vector's members, or their positions; None for the law of one number."""
    if isinstance(value, Mapping):
        return list(value)
    if labels := column_labels(value):
        return labels
    try:
        law = from_scipy(value) if is_scipy(value) else value
        if isinstance(law, Distribution):
            return None if law.dim == 1 else list(law.labels) or range(law.dim)
        if callable(value):
            return member_labels(value(generator(), 2))
        if isinstance(value, list | tuple) and (is_scipy(value[0]) or _is_law(value[0])):
            return range(sum(len(member_labels(part) or [0]) for part in value))
        return range(np.shape(value)[1]) if np.ndim(value) == 2 else None
    except Exception:  # The law's own reader words the error.
        return None


def _is_law(value: object) -> bool:
    return isinstance(value, Distribution)


def add_members(random: dict[Any, Any], names: Sequence[str], value: Any) -> None:
    """Put a vector's law under its members' names, which are in the order of its labels."""
    value = as_pandas(value)
    if isinstance(value, Mapping):
        items = list(zip(names, value.values(), strict=True))
    else:
        items = [(tuple(names), _relabelled(value, list(names)))]  # type: ignore[list-item]
    for key, law in items:
        add_once(random, key, law)


def one_law_for_many(what: str, name: str, members: Sequence[str]) -> InputError:
    """One law could mean a draw for each member, or one draw for all."""
    return InputError(
        f"random: {what} has {len(members):,} members, {listed(members)}, and is given one "
        f"number's law. For an independent draw for each, write {{'{name}': [law] * "
        f"{len(members)}}}. For one draw that all share, make it a single number in the model. "
        "History needs a column for each member."
    )


def add_once(random: dict[Any, Any], key: object, value: object) -> None:
    if key in random:
        raise InputError(f"random: {key!r} is made random twice.")
    random[key] = value


def _relabelled(value: Any, names: list[str]) -> Any:
    if hasattr(value, "set_axis"):
        return value.set_axis(names, axis=1)
    if isinstance(value, Distribution) or is_scipy(value):
        law = copy.copy(value) if isinstance(value, Distribution) else from_scipy(value)
        law.labels = names
        return law
    return _Unlabelled(value, tuple(member_labels(value) or ())) if callable(value) else value


@dataclass(frozen=True)
class _Unlabelled:
    """A sampler whose frames or dicts become arrays, with their columns always in one order."""

    draw: Callable[[np.random.Generator, int], Any]
    labels: tuple[object, ...]

    def __call__(self, rng: np.random.Generator, count: int) -> Any:
        drawn = as_pandas(self.draw(rng, count))
        if isinstance(drawn, Mapping) or hasattr(drawn, "columns"):
            return np.column_stack([drawn[label] for label in self.labels])
        return drawn
