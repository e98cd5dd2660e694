"""Random entries and their law, from the objects that a Python user holds."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from twostage.base.errors import InputError
from twostage.base.names import Names, family, family_of
from twostage.models.builders.headers import PROBABILITY, CoreHeaders
from twostage.models.builders.joint_laws import Columns, holds_numbers
from twostage.models.model import Entry
from twostage.scenarios.laws.distributions import Distribution, Independent, Sampler
from twostage.scenarios.laws.labels import are_positions, as_pandas, column_labels, listed
from twostage.scenarios.laws.scipy_laws import from_scipy, is_scipy
from twostage.scenarios.series.preparation import treated
from twostage.scenarios.series.treatment import AS_GIVEN, Treatment

Key = TypeVar("Key", Entry, str)


@dataclass(frozen=True)
class _Naming(Generic[Key]):
    """What a name stands for, or an `InputError`; and whether it is known to stand for anything."""

    key: Callable[[Any], Key]
    knows: Callable[[Any], bool]

    def is_probability(self, name: object) -> bool:
        spelt = isinstance(name, str) and name.strip().lower() == PROBABILITY
        return spelt and not self.knows(name)


def random_entries(
    headers: CoreHeaders,
    random: Any,
    names: Sequence[str] | None,
    probabilities: ArrayLike | None,
    default: Sequence[str],
    treatment: Treatment = AS_GIVEN,
) -> tuple[list[Entry], Distribution]:
    """What `build_model` makes of its `random`, `entries` and `probabilities`."""

    def entry(name: object) -> Entry:
        found = headers.find(str(name))
        if not found:
            raise InputError(f"random: {headers.unknown(str(name))}")
        if len(found) > 1:
            raise InputError(f"random: '{name}' fits several rows. Write one in full.")
        return found[0]

    random = as_pandas(random)
    if _names_itself(random) and names is not None:
        raise InputError("random names its own entries, so leave `entries` out.")
    if isinstance(random, Mapping):
        random = {_members(headers, name, law): law for name, law in random.items()}
    naming = _Naming(entry, lambda name: bool(headers.find(str(name))))
    return _keyed_law(naming, random, default if names is None else names, probabilities, treatment)


def _members(headers: CoreHeaders, name: Any, law: Any) -> Any:
    """The rows demand[0], demand[1] and so on, in the model's order, for the key `demand`."""
    if not isinstance(name, str) or headers.find(name):
        return name
    rows = tuple(row for row in headers.rows.names if name in (family(row), family_of(row)))
    single = is_scipy(law) or isinstance(law, Distribution)
    if len(rows) > 1 and single and getattr(_law(law, rows, f"random[{name!r}]"), "dim", 0) == 1:
        raise InputError(
            f"random: '{name}' stands for {len(rows):,} rows, {listed(rows)}, and one law leaves "
            f"open whether they move together. For independent draws, write "
            f"{{{name!r}: [law] * {len(rows)}}}. Otherwise give a joint law or a sampler."
        )
    return rows or name


def named_law(
    random: Any,
    names: Sequence[Any] | None = None,
    probabilities: ArrayLike | None = None,
    spell: Callable[[Any], str] = str,
    knows: Callable[[str], bool] = lambda _: False,
    treatment: Treatment = AS_GIVEN,
) -> tuple[tuple[str, ...], Distribution]:
    """The names of some random parameters, and their law with one component for each.

    `random` is what `build_model` takes, keyed by parameter. `names` is for a `random` that
    carries none. `spell` turns a key into its parameter's name, or raises `InputError`. A
    frame's column that `knows` to be a parameter must hold numbers: it is never skipped as labels.
    """
    random = as_pandas(random)
    if names is None and not _names_itself(random):
        names = _own_labels(random)
    naming = _Naming(spell, lambda name: knows(str(name)))
    keys, law = _keyed_law(naming, random, names or (), probabilities, treatment)
    if repeated := [key for key, count in Counter(keys).items() if count > 1]:
        raise InputError(f"random: '{repeated[0]}' is made random twice.")
    return tuple(keys), law


def _names_itself(random: object) -> bool:
    return isinstance(random, Mapping) or hasattr(random, "columns")


def _own_labels(random: Any) -> Sequence[object]:
    labels: Sequence[object] = ()
    if isinstance(random, Distribution) or is_scipy(random):
        labels = (_law(random, (), "random") or random).labels
    elif callable(random):
        try:
            labels = _drawn_labels(random(np.random.default_rng(0), 2))
        except Exception as error:
            raise InputError(f"the sampler raised {type(error).__name__}: {error}") from error
    elif isinstance(getattr(random, "name", None), str):
        labels = [random.name]
    if are_positions(labels):
        raise InputError(
            "random does not say which parameters it is for. Give a dict such as "
            "{'demand': law} or {('demand', 'price'): sampler}, or a data frame."
        )
    return labels


def _keyed_law(
    naming: _Naming[Key],
    random: Any,
    names: Sequence[Any],
    probabilities: Any,
    treatment: Treatment,
) -> tuple[list[Key], Distribution]:
    columns: Columns[Key] = Columns(treatment)
    if isinstance(random, Mapping):
        items = list(random.items())
    elif _names_itself(random):
        items = _frame_items(naming, random, columns)
    else:
        items = [((names,) if isinstance(names, str) else tuple(names), random)]

    laws: list[tuple[list[Key], Distribution]] = []
    for name, value in items:
        if naming.is_probability(name):
            if probabilities is not None:
                raise InputError("probabilities are given twice: as an argument and in random.")
            probabilities = value
            continue
        group = name if isinstance(name, tuple) else (name,)
        keys, written = [naming.key(each) for each in group], tuple(map(str, group))
        subject = "random" if value is random else f"random[{name!r}]"
        law = _law(value, written, subject)
        if law is None:
            order = _named_order(column_labels(value), written, subject)
            titles = [written[k] for k in order]
            columns.add([keys[k] for k in order], titles, as_pandas(value), subject)
        elif law.dim == len(keys):
            order = _named_order(law.labels, written, subject)
            law = treated(law, treatment, [written[k] for k in order])[0]
            laws.append(([keys[k] for k in order], law))
        else:
            raise InputError(
                f"{subject} has {law.dim} component(s) for {len(keys)} random entries. "
                "Name one entry for each, with `entries` or a tuple of names."
            )

    if columns:
        # Only named columns are sorted: an array's order is the caller's own.
        laws.append(columns.law(probabilities, sort=_names_itself(random)))
    elif probabilities is not None:
        raise InputError("probabilities go with rows of numbers, and random holds none.")
    if not laws:
        raise InputError("random makes nothing random. Name at least one entry.")
    if len(laws) > 1 and any(law.observed is not None for _, law in laws):
        raise InputError(
            "random mixes observed rows with distributions, which would resample the rows. Give "
            "rows for every entry, or `probabilities` if the rows are the whole distribution."
        )
    whole = laws[0][1] if len(laws) == 1 else Independent([law for _, law in laws])
    return [key for keys, _ in laws for key in keys], whole


def _frame_items(naming: _Naming[Key], frame: Any, columns: Columns[Key]) -> list[tuple[Any, Any]]:
    labels = list(frame.columns)
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"random: the data frame has two columns named '{repeated[0]}'.")
    items = []
    for label in labels:
        if naming.knows(label) or naming.is_probability(label) or holds_numbers(frame[label]):
            items.append((str(label), frame[label]))
        else:
            columns.set_aside(str(label), frame[label])
    return items


def _named_order(labels: Sequence[object], names: Sequence[str], subject: str) -> list[int]:
    """Which name each column stands for: by its label, or by its place if it has none."""
    if are_positions(labels) or len(labels) == len(names) == 1:
        return list(range(len(names)))
    known = Names(names)
    order = [position for label in labels if (position := known.find(str(label))) is not None]
    if len(order) < len(labels) or sorted(order) != list(range(len(names))):
        raise InputError(
            f"{subject} has the columns {listed(labels)}, and the entries are {listed(names)}. "
            "Name one column for each entry, or pass .to_numpy() to pair them by position."
        )
    return order


def _drawn_labels(drawn: Any) -> list[object]:
    return list(drawn) if isinstance(drawn, Mapping) else column_labels(drawn)


@dataclass(frozen=True)
class _InOrder:
    """A sampler, with the columns of any frame or dict that it returns in the entries' order."""

    draw: Callable[[np.random.Generator, int], Any]
    names: tuple[str, ...]

    def __call__(self, rng: np.random.Generator, count: int) -> Any:
        drawn = self.draw(rng, count)
        labels = _drawn_labels(drawn)
        if isinstance(drawn, Mapping):
            drawn = np.column_stack(list(drawn.values()))
        if are_positions(labels):
            return drawn
        order = _named_order(labels, self.names, "the sampler's frame")
        return np.asarray(drawn)[:, np.argsort(order)]


def _law(value: Any, names: tuple[str, ...], subject: str) -> Distribution | None:
    """The value as a distribution, or None if it should be numbers."""
    if isinstance(value, Distribution):
        return value
    if is_scipy(value):
        try:
            return from_scipy(value)
        except (TypeError, ValueError) as error:
            raise InputError(f"{subject}: the SciPy law cannot be used: {error}") from error
    if callable(value):
        return Sampler(_InOrder(value, names), len(names))
    if isinstance(value, list | tuple) and value:
        if not (is_scipy(value[0]) or isinstance(value[0], Distribution)):
            return None
        parts = [_law(part, names[:1], subject) for part in value]
        if any(part is None or part.observed is not None for part in parts):
            raise InputError(f"{subject} mixes distributions with numbers.")
        return _side_by_side([part for part in parts if part], names)
    return None


def _side_by_side(parts: list[Distribution], names: tuple[str, ...]) -> Distribution:
    """A part without labels of its own takes the names at its place in the list."""
    whole = Independent(parts)
    labels: list[object] = []
    for part in parts:
        unlabelled = part.dim == 1 or are_positions(part.labels)
        labels += names[len(labels) : len(labels) + part.dim] if unlabelled else part.labels
    if labels != list(names):
        whole.labels = labels
    return whole
