"""The stoch file: INDEP, BLOCKS and SCENARIOS sections, independent of each other."""

import math
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twostage.base.files.text import read_text
from twostage.base.limits import SOLVE_SCENARIOS, TABLE_ENTRIES
from twostage.formats.mps.cards import Deck, read_deck
from twostage.formats.mps.mps_reader import CoreFile
from twostage.formats.smps.periods import Periods
from twostage.formats.smps.places import Places
from twostage.models.model import Entry
from twostage.scenarios.laws.distributions import Discrete, Distribution, Independent
from twostage.scenarios.laws.probabilities import normalised
from twostage.scenarios.laws.scipy_laws import from_scipy

_UNSUPPORTED = {
    "CHANCE": "chance constraints",
    "ICC": "integrated chance constraints",
    "NODES": "trees given node by node",
    "DISTRIB": "named distributions",
    "LINTR": "linear transformations",
    "SIMPLE": "simple-recourse penalties",
    "ROBUST": "robust penalties",
    "PLINQUAD": "piecewise-quadratic penalties",
}
_LAWS = {
    "INDEP": ("DISCRETE", "UNIFORM", "NORMAL"),
    "BLOCKS": ("DISCRETE",),
    "SCENARIOS": ("DISCRETE",),
}
_MODES = ("REPLACE", "ADD", "MULTIPLY")
_CORE = -1
_VARIANCE_NOTE = (
    "INDEP NORMAL: the second number of each line was read as the variance, not as the standard "
    "deviation."
)


@dataclass(frozen=True)
class Stoch:
    entries: list[Entry]
    distribution: Distribution
    notes: tuple[str, ...]


def read_stoch(
    path: Path, core: CoreFile, periods: Periods, *, encoding: str | None = None
) -> Stoch:
    text = read_text(path, encoding=encoding, comment="*")
    return read_deck(path, text, lambda deck: _Reader(deck, core, periods).read())


class _Group:
    """Entries that vary together. Each realisation keeps only what it changes in its parent."""

    def __init__(self, title: str, line: int, mode: str) -> None:
        self.title, self.line, self.mode = title, line, mode
        self.slots: dict[Entry, int] = {}
        self.law: Distribution | None = None
        self.probabilities, self.parents, self.starts = array("d"), array("q"), array("q")
        self.changed, self.values = array("q"), array("d")

    def begin(self, probability: float, parent: int) -> None:
        self.probabilities.append(probability)
        self.parents.append(parent)
        self.starts.append(len(self.values))


class _Reader:
    def __init__(self, deck: Deck, source: CoreFile, periods: Periods) -> None:
        self.deck, self.periods = deck, periods
        self.places = Places(deck, source)
        self.groups: list[_Group] = []
        self.owners: dict[Entry, _Group] = {}
        self.notes: set[str] = set()
        self.section = self.law = self.mode = ""
        self.blocks: dict[str | Entry, _Group] = {}
        self.scenarios: dict[str, int] = {}
        self.current: _Group | None = None
        self.written: set[int] = set()

    def read(self) -> Stoch:
        deck = self.deck
        for section, fields in deck.cards({*_LAWS, *_UNSUPPORTED}):
            if section:
                self.header(section, [field.upper() for field in fields])
                continue
            fields = deck.uncommented(fields, self.places.names)
            if not self.section:
                raise deck.error(f"expected INDEP, BLOCKS or SCENARIOS, not '{fields[0]}'.")
            opener = "BL" if self.section == "BLOCKS" else "SC"
            if self.section == "INDEP":
                self.independent(fields)
            elif fields[0].upper() == opener and not self.places.is_pair(fields):
                (self.block if opener == "BL" else self.scenario)(fields)
            elif self.current is None:
                raise deck.error(f"expected a line that starts with {opener} before any values.")
            else:
                self.values(self.current, fields)
        if not self.owners:
            raise deck.error("the file makes nothing random, so only the core would be solved.")
        parts = [group.law or self.tabulate(group) for group in self.groups]
        parts = [part for part in parts if part.dim]
        entries = [entry for group in self.groups for entry in group.slots]
        return Stoch(entries, parts[0] if len(parts) == 1 else Independent(parts), (*self.notes,))

    def header(self, section: str, options: list[str]) -> None:
        for word in (section, *options):
            if word in _UNSUPPORTED:
                raise self.deck.error(f"{_UNSUPPORTED[word]} ({word}) are not supported.")
        mode = options.pop() if options and options[-1] in _MODES else "REPLACE"
        law = " ".join(options) or "DISCRETE"
        if law not in _LAWS[section]:
            raise self.deck.error(
                f"{section} {law} is not supported. {section} takes {', '.join(_LAWS[section])}, "
                f"and then {', '.join(_MODES)} or nothing."
            )
        self.section, self.law, self.mode = section, law, mode
        self.blocks, self.scenarios, self.current = {}, {}, None

    def group(self, key: str | Entry) -> _Group:
        if key not in self.blocks:
            title = key if isinstance(key, str) else f"'{key.label(self.places.core)}'"
            self.blocks[key] = _Group(title, self.deck.line, self.mode)
            self.groups.append(self.blocks[key])
        return self.blocks[key]

    def realisation(self, group: _Group, field: str, parent: int) -> None:
        probability = self.deck.number(field)
        if probability < 0:
            raise self.deck.error(f"the probability {field} is negative.")
        group.begin(probability, parent)
        self.current = group
        self.written.clear()

    def block(self, fields: list[str]) -> None:
        if len(fields) < 3:
            raise self.deck.error("expected BL, the block's name, its period and a probability.")
        group = self.group(f"block '{fields[1]}'")
        self.realisation(group, fields[-1], parent=0 if group.starts else _CORE)

    def scenario(self, fields: list[str]) -> None:
        if len(fields) < 4:
            raise self.deck.error("expected SC, the scenario's name, its parent and a probability.")
        name, parent = fields[1].strip("'"), fields[2].strip("'")
        if name in self.scenarios:
            raise self.deck.error(f"two scenarios are named '{name}'.")
        if parent not in self.scenarios and parent.upper() != "ROOT":
            raise self.deck.error(f"the parent '{parent}' is neither ROOT nor an earlier scenario.")
        self.realisation(self.group("the scenarios"), fields[3], self.scenarios.get(parent, _CORE))
        self.scenarios[name] = len(self.scenarios)

    def values(self, group: _Group, fields: list[str]) -> None:
        entry, shared, rest = self.places.leading(fields)
        if len(rest) != 1 and (len(rest) != 3 or shared is None):
            raise self.deck.error("expected a column, then one or two rows, each with its value.")
        self.assign(group, entry, rest[0])
        if len(rest) == 3 and shared is not None:
            self.assign(group, self.places.entry(shared, rest[1]), rest[2])

    def independent(self, fields: list[str]) -> None:
        entry, _, rest = self.places.leading(fields)
        if len(rest) < 2:
            raise self.deck.error("expected a column, a row, a value, a period and a number.")
        period = rest[1:-1]
        if " ".join(period) not in self.periods.names and (
            len(period) > 2 or any(word in self.places.rows for word in period)
        ):
            raise self.deck.error("an INDEP line holds one entry. Use BLOCKS for several at once.")
        group = self.group(entry)
        if self.law == "DISCRETE":
            self.realisation(group, rest[-1], _CORE)
            self.assign(group, entry, rest[0])
        elif group.law:
            raise self.deck.error(f"{group.title} already has a distribution (line {group.line}).")
        else:
            self.slot(group, entry)
            group.law = self.continuous(entry, *map(self.deck.number, (rest[0], rest[-1])))

    def slot(self, group: _Group, entry: Entry) -> int:
        if self.owners.setdefault(entry, group) is not group:
            raise self.deck.error(
                f"'{entry.label(self.places.core)}' is already random "
                f"(line {self.owners[entry].line}). An entry has one distribution."
            )
        return group.slots.setdefault(entry, len(group.slots))

    def assign(self, group: _Group, entry: Entry, field: str) -> None:
        slot = self.slot(group, entry)
        if slot in self.written:
            label = entry.label(self.places.core)
            raise self.deck.error(f"'{label}' has two values in one realisation.")
        self.written.add(slot)
        group.changed.append(slot)
        group.values.append(self.deck.number(field))

    def effect(self, mode: str, entry: Entry) -> tuple[float, float]:
        """A written number v stands for offset + scale·v."""
        if mode == "REPLACE":
            return 0.0, 1.0
        value = self.places.core_value(entry)
        return (value, 1.0) if mode == "ADD" else (0.0, value)

    def continuous(self, entry: Entry, first: float, second: float) -> Distribution:
        from scipy import stats  # Slow to import, and most models are discrete.

        offset, scale = self.effect(self.mode, entry)
        if self.law == "NORMAL":
            if second < 0:
                raise self.deck.error(f"the variance {second:g} is negative.")
            self.notes.add(_VARIANCE_NOTE)
            family, start, spread = stats.norm, first * scale, math.sqrt(second) * abs(scale)
        else:
            if second < first:
                raise self.deck.error(f"the ends {first:g} and {second:g} are in the wrong order.")
            start, stop = sorted((first * scale, second * scale))
            family, spread = stats.uniform, stop - start
        return from_scipy(family(offset + start, spread)) if spread else Discrete([offset + start])

    def tabulate(self, group: _Group) -> Discrete:
        self.deck.line = group.line
        place = f"{self.deck.path}, line {group.line}"
        count, entries = len(group.starts), list(group.slots)
        SOLVE_SCENARIOS.enforce(count, place)
        TABLE_ENTRIES.enforce(count * len(entries), place)
        subject = f"{place}: the probabilities of {group.title}"
        probabilities = normalised(np.asarray(group.probabilities), subject)

        offset, scale = np.reshape([self.effect(group.mode, one) for one in entries], (-1, 2)).T
        changed = np.asarray(group.changed)
        realisations = np.repeat(np.arange(count), np.diff([*group.starts, len(changed)]))
        table = np.full((count, len(entries)), np.nan)
        table[realisations, changed] = offset[changed] + scale[changed] * np.asarray(group.values)
        gaps, parents = np.isnan(table), np.asarray(group.parents)
        from_core = np.full(len(entries), np.nan)
        for slot in np.flatnonzero(gaps[parents == _CORE].any(axis=0)):
            from_core[slot] = self.places.core_value(entries[slot])
        # Parents come before their children, so one pass fills every gap.
        for row in np.flatnonzero(gaps.any(axis=1)):
            inherited = from_core if parents[row] == _CORE else table[parents[row]]
            np.copyto(table[row], inherited, where=gaps[row])
        return Discrete(table, probabilities)
