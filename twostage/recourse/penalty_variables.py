"""Recognising the variables by which a model leaves demand unmet, where the user named none."""

import re
from dataclasses import replace

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.names import Names, family, unwrapped
from twostage.base.report import counted
from twostage.models.model import Model, Unmet
from twostage.models.scaling.scaled import scaled
from twostage.recourse.completeness import complete_recourse

# Lost load costs tens of times the dearest fuel, and an emergency purchase seldom thrice as much.
_STEEP = 3.0
_TELLING_NAME = re.compile(r"shed|unmet|unserved|not.?served|lost|short(?:age|fall)|voll", re.I)
_MOST_PATTERNS = 24


def likely_unmet(model: Model, *, never_failed: bool = False) -> tuple[str, ...]:
    """Patterns for `unmet=`, if complete recourse is proved only through variables that look like
    unmet demand. With `never_failed`, a test that saw no failure stands in for the proof."""
    columns = _hiding_failures(model, never_failed)
    return _patterns(model.second.columns, columns) if len(columns) else ()


def unmet_advice(model: Model, *, never_failed: bool = False) -> str | None:
    """What to add after saying that every scenario has a recourse, as `likely_unmet` finds."""
    columns = _hiding_failures(model, never_failed)
    if not len(columns):
        return None
    first = f"'{unwrapped(model.second.columns[columns[0]])}'"
    which = (
        f"{first}, which looks"
        if len(columns) == 1
        else f"{counted(len(columns), 'variable')} such as {first}, which look"
    )
    patterns = ", ".join(f'"{each}"' for each in _patterns(model.second.columns, columns))
    flag = f"`unmet=[{patterns}]`" if patterns else "their names in `unmet=`"
    return (
        f"A recourse may use {which} like demand left unmet at a price. To count a scenario that "
        f"needs this as a failure, add {flag}."
    )


def _hiding_failures(model: Model, never_failed: bool) -> Indices:
    columns = np.flatnonzero(_penalised(model)) if model.unmet is None else np.empty(0, np.intp)
    if not len(columns) or not (never_failed or complete_recourse(model)):
        return columns[:0]
    marked = replace(model, unmet=Unmet((), columns, np.ones(len(columns)), 0 * columns))
    return columns[:0] if complete_recourse(marked.strict) else columns


def _penalised(model: Model) -> Flags:
    """The variables that fill a gap in one random row, whatever the decision, and that either cost
    far more than any other way to fill it or say so by their name."""
    inner = scaled(model)
    w, t, typical, height = inner.recourse, inner.technology, inner.typical, len(model.second.rows)
    size = typical.sizes(w)
    row, column, size = w.row[size > 0], w.column[size > 0], size[size > 0]
    # A row of one variable and constants is only that variable's bound.
    binding = (np.bincount(row, minlength=height) > 1) | model.random_rows
    binding[t.row] = True
    row, column, size = row[binding[row]], column[binding[row]], size[binding[row]]
    price = np.mean(typical.ends(inner.cost), axis=0)[column] / size
    slack = (np.bincount(column)[column] == 1) & model.random_rows[row] & (price > 0)

    dearest = _greatest(row, price, height)[row]
    top = slack & (price >= dearest * (1 - 1 / _STEEP))
    rival = _greatest(row[~top], np.abs(price[~top]), height)
    built = typical.sizes(t) > 0
    building = np.abs(inner.first.cost[t.column[built]]) / typical.sizes(t)[built]
    rival = np.maximum(rival, _greatest(t.row[built], building, height))
    named = [bool(_TELLING_NAME.search(model.second.columns[j])) for j in column[slack]]
    chosen = top & (price >= _STEEP * rival[row])
    chosen[slack] |= np.array(named, dtype=bool)
    return np.isin(np.arange(model.n2), column[chosen])


def _greatest(row: Indices, values: Floats, height: int) -> Floats:
    greatest = np.zeros(height)
    np.maximum.at(greatest, row, values)
    return greatest


def _patterns(every: tuple[str, ...], columns: Indices) -> tuple[str, ...]:
    """A few patterns that fit just these names, or none if it would take too many."""
    names, wanted = Names(every), set(columns.tolist())
    left, patterns = set(wanted), list[str]()
    while left and len(patterns) < _MOST_PATTERNS:
        name = unwrapped(every[min(left)])
        tries = [
            name,
            f"{family(name)}*",
            *(f"*{word}*" for word in re.findall(r"[^\W\d_]{3,}", name)),
            re.sub(r"\d+", "*", name),
            *(f"{name[:end]}*" for end in range(1, len(name))),
        ]
        best, covered = "", set[int]()
        for pattern in (each for each in tries if not re.search('[="`]', each)):
            found = set(names.matching(pattern))
            if found <= wanted and len(found & left) > len(covered):
                best, covered = pattern, found & left
            if covered == left:
                break
        if not covered:
            break
        patterns.append(best)
        left -= covered
    return () if left else tuple(patterns)
