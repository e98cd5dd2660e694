"""Finding a user's name among the names that a modelling tool has rewritten."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from fnmatch import translate
from functools import cached_property
from itertools import zip_longest
from typing import TypeVar

from twostage.base.errors import InputError, suggestion

Member = TypeVar("Member")

# Pyomo wraps a row's name to mark its sense; linopy appends a serial number to every name.
_WRAPPED = re.compile(r"(?:c_[elu]|r_[lu])_(.+)_|(.+)#\d+")
_BRACKETS = str.maketrans("[]{}", "()()")
_FEW_FAMILIES = 12
_CALENDAR = (
    *("mon", "tue", "wed", "thu", "fri", "sat", "sun"),
    *("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"),
)
_NAMED_STEP = rf"(?:{'|'.join(_CALENDAR)})(?:[a-z]*day)?"
_STEP = rf"((?:(?:t|h|hr|hour|d|day|p|period|step) )?\d+(?: t \d+| \d+)*|{_NAMED_STEP})"
_TIME = re.compile(
    r"(?P<date>\d{4}[-_]\d\d[-_]\d\d(?:[ t_]?\d\d(?:[:_]\d\d){1,2})?)"
    rf"|(?<![^\W_])(?P<word>(?:t|h|hr|hour|day|week|month|period|step)_?\d+|{_NAMED_STEP})(?![^\W_])"
    r"|(?<![^\W_])(?P<bare>\d+)(?![^\W_])"
)
_NEGATIVE_INDEX = re.compile(r"(?<=[(,])\s*-(?=\d)|(?<=\()_(?=\d)")


def unwrapped(name: str) -> str:
    """A name without what Pyomo or linopy put around it."""
    found = _WRAPPED.fullmatch(name)
    return found[1] or found[2] if found else name


def _bracketed(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().translate(_BRACKETS)


def _folded(name: str) -> str:
    return _bracketed(name).casefold()


def _underscored(name: str) -> str:
    """Pyomo, PuLP and JuMP put one underscore for each character that they do not allow."""
    return re.sub(r"[^\w*?]", "_", _bracketed(name))


def _accents_underscored(name: str) -> str:
    """Pyomo writes Zürich as Z_rich."""
    return re.sub(r"[\x80-\xff]", "_", _underscored(name))


def _words(name: str) -> str:
    """Only the letters and digits, in groups; x[-1] must not become x[1]."""
    signed = _NEGATIVE_INDEX.sub("minus", _folded(name))
    return "_".join(re.findall(r"(?:[^\W_]|[*?])+", signed))


def _words_unspaced(name: str) -> str:
    """linopy drops the blanks in an index."""
    return _words("".join(name.split()))


# From the strictest reading to the loosest. The first that matches anything decides.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    _bracketed,
    _folded,
    _underscored,
    _words,
    _words_unspaced,
    _accents_underscored,
)


def family(name: str) -> str:
    """A name without its indices: `build` for build[north], build(1)#0, build_3_ and build12."""
    return re.split(r"[(\[{]|_*\d+(?=_|,|$)", unwrapped(name), maxsplit=1)[0] or name


def family_of(name: str) -> str:
    """`build` for `build[north]`, and `site[2].build` for `site[2].build[wind]`."""
    found = re.fullmatch(r"((?:[^\[]*\[[^\]]*\]\.)*[^\[]*)\[.*\]", name, re.DOTALL)
    return found[1] if found else name


def fitting(pattern: str, groups: Mapping[str, Sequence[Member]]) -> list[Member]:
    """The members of the groups whose names fit a pattern, in which only * and ? are special."""
    if pattern in groups:
        return list(groups[pattern])
    fits = re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")).fullmatch
    return [member for name, members in groups.items() if fits(name) for member in members]


def time_steps(names: Sequence[str], length: int | None = None) -> list[int] | None:
    """Each name's time step, counted from 0, or None if the names do not show one.

    A step is a date, a word such as t3 or monday, or a bare number. Among several bare numbers,
    it is the one that takes `length` values. With a known `length`, no other count is a step.
    """
    found = [list(_TIME.finditer(_folded(unwrapped(name)))) for name in names]
    marked = [[step for step in steps if step.lastgroup != "bare"] for steps in found]
    if all(marked):
        choices = [[tuple(step[0] for step in steps) for steps in marked]]
    else:
        # Counted from the end, as a family may have fewer indices than its neighbour.
        depth = min(map(len, found), default=0)
        choices = [[(steps[-1 - k][0],) for steps in found] for k in range(depth)]
    choices = [keys for keys in choices if len(set(keys)) > 1]
    if length is not None:
        choices = [keys for keys in choices if len(set(keys)) == length]
    if len(choices) != 1:
        return None

    def rank(key: tuple[str, ...]) -> list[int]:
        words = re.findall(rf"\d+|{'|'.join(_CALENDAR)}", " ".join(key))
        return [_CALENDAR.index(word) if word.isalpha() else int(word) for word in words]

    order = {key: step for step, key in enumerate(sorted(set(choices[0]), key=rank))}
    return [order[key] for key in choices[0]]


def families(names: Iterable[str]) -> dict[str, int]:
    """How many names each family has, in the order in which they first appear."""
    counts = Counter(map(family, names))
    if len(counts) <= _FEW_FAMILIES:
        return counts
    # PuLP writes build[north] as build_north, which shows as a family only among its like.
    stems = {name: f"{name.rpartition('_')[0]}_*" for name in counts if counts[name] == 1}
    shared = Counter(stem for stem in stems.values() if stem != "_*")
    merged: Counter[str] = Counter()
    for name, count in counts.items():
        merged[stems[name] if shared[stems.get(name, "")] > 2 else name] += count
    return merged


def _pieces(name: str) -> list[str]:
    """Runs of letters, runs of digits, and stars."""
    return re.findall(r"[^\W\d_]+|\d+|\*", _NEGATIVE_INDEX.sub(" minus ", _folded(name)))


class Names:
    """A model's names, looked up as a user writes them.

    `demand[1]` finds Pyomo's `c_l_demand(1)_`, PuLP's `demand_1`, linopy's `demand(1)#0` and
    JuMP's `demand_1_`. Letter case and surrounding blanks matter only to tell two names apart.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.exact = {name: index for index, name in enumerate(self.names)}
        self._spelt: dict[Callable[[str], str], dict[str, list[int]]] = {}

    def find(self, name: str) -> int | None:
        """The position of the name, or None. One that fits several is an `InputError`."""
        found = self.find_all(name)
        if len(found) > 1:
            listed = " or ".join(f"'{self.names[index]}'" for index in found[:4])
            raise InputError(f"'{name}' is ambiguous: it could be {listed}. Write one in full.")
        return found[0] if found else None

    def find_all(self, name: str) -> list[int]:
        """Every position that fits equally well."""
        for written in (name, name.strip()):
            if written in self.exact:
                return [self.exact[written]]
        for spelling in _SPELLINGS:
            key = spelling(name)
            if key and key in self._index(spelling):
                return self._index(spelling)[key]
        return []

    def matching(self, pattern: str) -> list[int]:
        """The positions that fit a pattern, in which only * and ? are special."""
        if not re.search(r"[*?]", pattern):
            found = self.find(pattern)
            return [] if found is None else [found]
        for spelling in _SPELLINGS:
            # Every spelling turns square brackets into something that fnmatch takes literally.
            fits = re.compile(translate(spelling(pattern))).match
            index = self._index(spelling)
            if matches := {position for key in index if fits(key) for position in index[key]}:
                return sorted(matches)
        return []

    def series(self, name: str, length: int | None) -> list[str]:
        """The names that add a step in time to this one, in order, or nothing if there are none.

        `demand` finds demand[0], demand[1] and so on; a star marks the step's place, as in
        `flow[*,north]`. Another length than the one asked for is an `InputError`; with
        None, the likeliest series is given in no particular order.
        """
        pieces = _pieces(name)
        if not pieces or pieces[0] not in self._by_first_piece:
            return []
        words = ["(.+)" if piece == "*" else piece for piece in pieces]
        shapes = [[*words[:at], _STEP, *words[at:]] for at in range(len(words), 0, -1)]
        found = []
        for shape in [words] if "*" in pieces else shapes:
            fits = re.compile(" ".join(shape)).fullmatch
            candidates = self._by_first_piece[pieces[0]].items()
            steps = {each: step.groups() for each, text in candidates if (step := fits(text))}
            if steps and steps not in found:
                found.append(steps)
        if length is None:
            return list(found[0]) if found else []
        fitting = {frozenset(steps): steps for steps in found if len(steps) == length}
        if len(fitting) > 1:
            first, second = (list(steps)[-1] for steps in list(fitting.values())[:2])
            raise InputError(
                f"'{name}' could run up to '{first}' or up to '{second}'. Put a * in the place "
                "of the time step."
            )
        if found and not fitting:
            members = list(found[0])
            raise InputError(
                f"'{name}' stands for {len(members):,} entries, from '{members[0]}' to "
                f"'{members[-1]}', and a block has {length:,} rows."
            )
        return _in_time_order(name, *fitting.values()) if fitting else []

    @cached_property
    def _by_first_piece(self) -> dict[str, dict[str, str]]:
        groups: dict[str, dict[str, str]] = {}
        for name in map(unwrapped, self.names):
            if pieces := _pieces(name):
                groups.setdefault(pieces[0], {})[name] = " ".join(pieces)
        return groups

    def suggest(self, name: str) -> str:
        """A sentence that offers the nearest name, with a leading blank; or nothing."""
        return suggestion(name, map(unwrapped, self.names))

    def _index(self, spelling: Callable[[str], str]) -> dict[str, list[int]]:
        if spelling not in self._spelt:
            index = self._spelt[spelling] = {}
            for position, name in enumerate(self.names):
                if spelling is _accents_underscored and not name.isascii():
                    continue  # No tool has rewritten it, and Zärich is not Zürich.
                for key in {spelling(form) for form in {name, unwrapped(name)}}:
                    index.setdefault(key, []).append(position)
        return self._spelt[spelling]


def _in_time_order(name: str, steps: dict[str, tuple[str, ...]]) -> list[str]:
    """Tools may sort names as text, which puts 10 before 2, so the file's order is no guide."""
    indices = {each: " ".join(dict.fromkeys(groups)).split() for each, groups in steps.items()}
    varying = [at for at, both in enumerate(zip_longest(*indices.values())) if len({*both}) > 1]

    def rank(each: str) -> list[int]:
        pieces = [indices[each][at] for at in varying]
        return [int(p) if p.isdecimal() else _CALENDAR.index(p[:3]) for p in pieces]

    with suppress(ValueError, IndexError):
        ordered = sorted(steps, key=rank)
        # 0_25 may be a quarter or a pair of indices, so several numbers must agree with the file.
        if len(varying) < 2 or ordered == list(steps):
            return ordered
    raise InputError(
        f"the names of '{name}' do not show their order in time. List them in order, with commas, "
        "in `columns=`."
    )


def rejoined(pieces: Iterable[str]) -> list[str]:
    """Pieces that were cut at every comma, with the cuts inside brackets undone."""
    whole: list[str] = []
    pending: list[str] = []
    depth = 0
    for piece in pieces:
        pending.append(piece)
        depth += sum(map(piece.count, "([")) - sum(map(piece.count, ")]"))
        if depth <= 0:
            whole.append(",".join(pending))
            pending, depth = [], 0
    return whole + pending
