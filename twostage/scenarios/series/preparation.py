"""From rows as they were given to a history: the one way for files, data frames and adapters."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.errors import InputError
from twostage.base.obstacles import Obstacles
from twostage.base.report import counted
from twostage.scenarios.history.observed import History, Preparation
from twostage.scenarios.laws.distributions import Distribution
from twostage.scenarios.laws.labels import listed
from twostage.scenarios.series.blocks import Cut, cut_by_count, cut_by_time
from twostage.scenarios.series.clocks import HOUR, Clock, Times, time_texts, usual_step
from twostage.scenarios.series.growth import column_rates, grow
from twostage.scenarios.series.missing import is_customary, likely_codes
from twostage.scenarios.series.treatment import Treatment

# From a row and a column to where that value stands in a file, and what is written there.
Locator = Callable[[int, int], tuple[str, str]]
_FAULTS_SHOWN = 6


@dataclass(frozen=True, eq=False)
class Prepared:
    values: Floats  # Indexed by scenario, step within it, and column.
    rows: Indices  # The given row of each scenario and step.
    times: Times | None  # When each scenario begins, on the clock that it was written by.
    stamps: Times | None  # The same for each step, if the rows tell that.
    notes: tuple[str, ...]  # What the user should be told.
    preparation: Preparation  # With one source for each column.
    labels: Sequence[str] | None = None  # What the scenarios are called, if not by their times.

    @cached_property
    def names(self) -> tuple[str, ...] | None:
        if self.labels is not None:
            return tuple(self.labels)
        return None if self.times is None else tuple(time_texts(self.times))

    def history(self, picks: Sequence[tuple[int, int]] | None = None) -> History:
        """Each component is a pick of a column and a step; by default all steps of each in turn."""
        _, size, width = self.values.shape
        columns, steps = (
            np.divmod(np.arange(size * width), size) if picks is None else np.array(picks).T
        )
        sources = tuple(self.preparation.sources[column] for column in columns.tolist())
        rows = self.values.reshape(len(self.values), -1).take(steps * width + columns, axis=1)
        history = History(rows, times=self.times, names=self.names)
        step_times = self.stamps if self.preparation.step_hours else None
        return history.prepared(replace(self.preparation, sources=sources), step_times)


def prepare(
    values: ArrayLike,
    treatment: Treatment,
    *,
    columns: Sequence[str],
    place: str,
    aliases: Sequence[Sequence[str]] = (),
    times: Any = None,
    names: Sequence[str] | None = None,
    block: int | Cut | None = None,
    like: np.datetime64 | None = None,
    locate: Locator | None = None,
    obstacles: Obstacles | None = None,
    weighted: bool = False,
) -> Prepared:
    """Cut rows into blocks, deal with the incomplete ones, and apply growth.

    NaN is a missing value. `times` is a `Clock`, a pandas index or a sequence of datetimes, and
    `names` has a name for each row. Without `block`, each row is a scenario and keeps its place.
    Blocks of a year start on the date of `like`, and blocks of weeks on its weekday. `aliases` are
    other names by which growth may know each column, and `place` opens each message. Rows that
    are `weighted` by probabilities are a whole distribution, so none of them can be left out.
    """
    if weighted:
        treatment.refuse_without_history("rows with probabilities are a distribution")
    table = np.asarray(values, dtype=float).reshape(-1, len(columns))
    clock = None if times is None else Clock.of(times, place).tidied()
    rates = column_rates(treatment.growth, columns, aliases)
    if rates and clock is None:
        raise InputError(f"{place}: `growth=` needs the date of each row, and these have none.")
    if block is None:
        cut = Cut(np.arange(len(table))[:, None])
    elif isinstance(block, Cut):
        cut = block
    elif clock is None:
        cut = cut_by_count(len(table), block, place)
    else:
        cut = cut_by_time(clock, block, place, like)

    gaps = _Gaps(table, cut.rows, treatment, columns, locate or _locator(table, clock, place))
    rows = cut.rows[~gaps.blocks] if gaps.blocks.any() else cut.rows
    left_out, notes = cut.incomplete + int(gaps.blocks.sum()), list(cut.notes)
    faults = "\n".join([*cut.faults, *gaps.faults])
    if not len(rows):
        raise InputError(f"{faults}\nNo complete scenario is left, so mend the data.")
    if left_out and weighted:
        raise InputError(f"{faults}\nEach scenario has a probability, so mend the data.")
    share = f"{left_out:,} of {counted(left_out + len(rows), 'scenario')}"
    if left_out and not treatment.skip_incomplete:
        with nullcontext(obstacles) if obstacles else Obstacles().reported() as met:
            met.add(
                f"{faults}\nThat leaves {share} incomplete. Mend the data, or leave those out: "
                "no guarantee then covers them.",
                incomplete="skip",
            )
    elif left_out:
        codes = f", with {listed(gaps.codes)} taken for no value" if gaps.codes else ""
        notes.append(f"Left out as incomplete: {share}{codes}. No guarantee covers them.")

    blocks = table[rows]
    stamps = None if clock is None else (clock.local if cut.begins is None else cut.begins)[rows]
    growth = tuple(dict.fromkeys((columns[at], rate) for at, rate in rates.items()))
    year = None
    if rates and stamps is not None:
        year = grow(blocks, stamps[:, 0], rates, treatment.growth_to)
        grown = listed([f"'{name}' at {rate * 100:g}% a year" for name, rate in growth])
        default = "" if treatment.growth_to else ", its last year (`growth_to=` sets another)"
        notes.append(f"The history was brought to {year}{default}: {grown}.")
    labels = None if names is None else [names[row] for row in rows[:, 0].tolist()]
    size = None if block is None else rows.shape[1]
    step = 0 if stamps is None else usual_step(stamps[0].astype(np.int64))
    preparation = Preparation(left_out, growth, year, tuple(columns), size, step / HOUR or None)
    starts = None if stamps is None else stamps[:, 0].copy()
    stamps = stamps if step or rows.shape[1] == 1 else None
    return Prepared(blocks, rows, starts, stamps, tuple(notes), preparation, labels)


def treated(
    law: Distribution, treatment: Treatment, components: Sequence[str]
) -> tuple[Distribution, tuple[str, ...]]:
    """A finished law after the treatment that the user asked for, and notes on that."""
    if not isinstance(law, History):
        treatment.refuse_without_history("the model's scenarios come from a distribution")
        return law, ()
    before = law.preparation
    if treatment.growth and before.growth:
        raise InputError(
            f"the history was already brought to {before.growth_to}, so leave out `growth=`."
        )
    prepared = prepare(
        law.rows,
        replace(treatment, detect_codes=treatment.detect_codes and not before.sources),
        columns=before.sources or components,
        aliases=[[name] for name in components],
        place="the history",
        times=law.times,
        names=law.names,
    )
    now = prepared.preparation
    if not (now.growth or now.left_out):
        return law, ()
    both = replace(before, left_out=before.left_out + now.left_out, sources=now.sources)
    if now.growth:
        both = replace(both, growth=now.growth, growth_to=now.growth_to)
    step_times = None if law.step_times is None else law.step_times[prepared.rows[:, 0]]
    return prepared.history().prepared(both, step_times), prepared.notes


def _locator(table: Floats, clock: Clock | None, place: str) -> Locator:
    def locate(row: int, column: int) -> tuple[str, str]:
        when = f"row {row + 1:,}" if clock is None else clock.text(row)
        return f"{place}, {when}", f"{table[row, column]:.15g}"

    return locate


class _Gaps:
    """The blocks that lack a value, and the first such value of each kind in each column."""

    def __init__(
        self,
        table: Floats,
        rows: Indices,
        treatment: Treatment,
        columns: Sequence[str],
        locate: Locator,
    ) -> None:
        self.codes: list[str] = []
        used = np.zeros(len(table), dtype=bool)
        used[rows] = True
        lacking = np.zeros(len(table), dtype=bool)
        faults: dict[tuple[str, str], str] = {}

        def record(where: Flags, at: int, cause: str, advice: str = "") -> bool:
            if not (count := int((where := where & used).sum())):
                return False
            lacking[where] = True
            place, text = locate(int(where.argmax()), at)
            what = f"'{text[:40]}' in column '{columns[at]}' {cause}"
            what = what if text else f"the cell in column '{columns[at]}' is empty"
            others = f", and {counted(count - 1, 'more row')} alike" if count > 1 else ""
            faults[columns[at], cause] = f"{place}: {what}{others}.{advice}"
            return True

        # Most columns are finite and hold no code, which one pass over the table shows.
        odd = ~np.isfinite(table)
        for code in treatment.codes:
            odd |= table == code
        if treatment.detect_codes:
            odd |= is_customary(table)
        for at in np.flatnonzero(odd.any(axis=0)).tolist():
            column = table[:, at]
            if (infinite := np.isinf(column)).any():
                place, text = locate(int(infinite.argmax()), at)
                raise InputError(
                    f"{place}: '{text}' in column '{columns[at]}' is not a finite number."
                )
            record(np.isnan(column), at, "is not a finite number")
            detected = likely_codes(column) if treatment.detect_codes else []
            for code in dict.fromkeys([*treatment.codes, *detected]):
                if code in treatment.codes:
                    found = record(column == code, at, "stands for no value")
                else:
                    advice = " (If it is a real value, `missing='none'` keeps it.)"
                    found = record(column == code, at, "looks like a code for no value", advice)
                if found and f"{code:.15g}" not in self.codes:
                    self.codes.append(f"{code:.15g}")
        self.faults = list(faults.values())
        if more := self.faults[_FAULTS_SHOWN:]:
            self.faults[-len(more) :] = [f"There are {len(more):,} more such faults."]
        self.blocks: Flags = np.asarray(lacking[rows].any(axis=1))
