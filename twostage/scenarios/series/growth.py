"""Bringing the scenarios of many years to the level of one."""

from collections.abc import Sequence

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError, suggestion
from twostage.base.names import Names, family
from twostage.scenarios.laws.labels import listed
from twostage.scenarios.series.clocks import Times


def column_rates(
    growth: Sequence[tuple[str, float]], columns: Sequence[str], aliases: Sequence[Sequence[str]]
) -> dict[int, float]:
    """The rate of each column that one of the names or patterns fits."""
    if not growth:
        return {}
    # A column's own name comes first, then the model's names for it and the NAME of
    # TABLE:NAME, then their families.
    others = [(name, at) for at, names in enumerate(aliases) for name in names]
    own = [(name, at) for at, name in enumerate(columns)]
    others += [(name.partition(":")[2], at) for name, at in own if ":" in name]
    tiers = [own, others, [(family(name), at) for name, at in own + others]]
    rates: dict[int, float] = {}
    for pattern, rate in growth:
        found = next(filter(None, (_fitting(pattern, tier) for tier in tiers)), None)
        if not found:
            known = list(dict.fromkeys(columns))
            hint = suggestion(pattern, known) or f" The history has {listed(known)}."
            raise InputError(f"`growth=`: no column of the history fits '{pattern}'.{hint}")
        for at in found:
            if rates.setdefault(at, rate) != rate:
                raise InputError(f"`growth=` gives '{columns[at]}' two rates. Keep one.")
    return dict(sorted(rates.items()))


def _fitting(pattern: str, named: list[tuple[str, int]]) -> list[int]:
    names = Names(list(dict.fromkeys(name for name, _ in named)))
    if pattern in names.exact:
        fitting = {pattern}
    else:
        search = names.matching if {"*", "?"} & set(pattern) else names.find_all
        fitting = {names.names[position] for position in search(pattern)}
    return [at for name, at in named if name in fitting]


def grow(values: Floats, starts: Times, rates: dict[int, float], to: int | None) -> int:
    """Scale each scenario in place as if it fell on its own date in the year `to`, and return that.

    Whole years are counted, so the shape of a year and of a block stays. By default `to` is the
    history's last year.
    """
    years = starts.astype("datetime64[Y]").astype(np.int64) + 1970
    to = int(years.max()) if to is None else to
    with np.errstate(over="ignore", invalid="ignore"):
        for column, rate in rates.items():
            values[:, :, column] *= ((1 + rate) ** (to - years).astype(float))[:, None]
    if not np.isfinite(values).all():
        raise InputError(f"`growth=` up to the year {to} makes the numbers too large to hold.")
    return to
