"""The time file: which rows and columns belong to which stage."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twostage.base.arrays import Flags
from twostage.base.errors import suggestion
from twostage.base.files.text import read_text
from twostage.formats.mps.cards import Deck, read_deck
from twostage.formats.mps.mps_reader import CoreFile


@dataclass(frozen=True)
class Periods:
    names: tuple[str, ...]
    first_columns: Flags
    second_rows: Flags


def read_time(path: Path, core: CoreFile, *, encoding: str | None = None) -> Periods:
    text = read_text(path, encoding=encoding, comment="*")
    return read_deck(path, text, lambda deck: _parse(deck, core))


Cards = list[tuple[int, list[str]]]


def _parse(deck: Deck, source: CoreFile) -> Periods:
    program = source.core.program
    names = {*program.columns, *program.rows, *source.free_rows}
    sections: dict[str, Cards] = {}
    current: Cards | None = None
    explicit = False
    for section, fields in deck.cards({"PERIODS", "ROWS", "COLUMNS"}):
        if section:
            current = sections.setdefault(section, [])
            explicit |= section != "PERIODS" or "EXPLICIT" in map(str.upper, fields)
        elif current is None:
            raise deck.error(f"expected TIME or PERIODS, not '{fields[0]}'. Is this a time file?")
        else:
            current.append((deck.line, deck.uncommented(fields, names)))
    periods = sections.get("PERIODS", [])
    if len(periods) != 2:
        deck.line = periods[2][0] if len(periods) > 2 else deck.line
        count = {0: "no stages", 1: "one stage", 3: "three stages"}.get(len(periods))
        raise deck.error(
            f"the model has {count or f'{len(periods)} stages'}, and only two stages are supported."
        )
    return _explicit(deck, source, sections) if explicit else _implicit(deck, source, periods)


def _implicit(deck: Deck, source: CoreFile, periods: Cards) -> Periods:
    program = source.core.program
    rows = {name: row for row, name in enumerate(program.rows)} | source.free_rows
    starts = []
    for deck.line, fields in periods:
        if len(fields) < 3:
            raise deck.error("expected a period's first column, its first row and its name.")
        column, row = fields[:2]
        if column not in program.columns:
            hint = suggestion(column, program.columns)
            raise deck.error(f"the core has no column named '{column}'.{hint}")
        # The line needs a row even if the core has none to name.
        if row not in rows and program.rows:
            raise deck.error(f"the core has no row named '{row}'.{suggestion(row, rows)}")
        starts.append((program.columns.index(column), rows.get(row, 0)))
    (first_column, first_row), (second_column, second_row) = starts
    rows_reversed = second_row < first_row and periods[0][1][1] not in source.free_rows
    if second_column <= first_column or rows_reversed:
        raise deck.error("the second period must begin after the first, in the core's order.")
    if first_column > 0:
        deck.line = periods[0][0]
        raise deck.error(f"column '{program.columns[0]}' comes before the first period.")
    if periods[1][1][1] == source.core.objective and periods[0][1][1] != source.core.objective:
        second_row = len(program.rows)
    return Periods(
        names=tuple(" ".join(fields[2:]) for _, fields in periods),
        first_columns=np.arange(len(program.columns)) < second_column,
        second_rows=np.arange(len(program.rows)) >= second_row,
    )


def _explicit(deck: Deck, source: CoreFile, sections: dict[str, Cards]) -> Periods:
    program = source.core.program
    periods = tuple(" ".join(fields) for _, fields in sections["PERIODS"])
    last_line = deck.line

    def in_second(section: str, names: tuple[str, ...]) -> Flags:
        what = section.lower().removesuffix("s")
        known = {*names, *(source.free_rows if section == "ROWS" else ())}
        stage: dict[str, int] = {}
        for deck.line, (name, *words) in sections.get(section, []):
            period = " ".join(words)
            if name not in known:
                hint = suggestion(name, names)
                raise deck.error(f"the core has no {what} named '{name}'.{hint}")
            if period not in periods:
                raise deck.error(f"no period is named '{period}'.{suggestion(period, periods)}")
            if stage.setdefault(name, periods.index(period)) != periods.index(period):
                raise deck.error(f"{what} '{name}' is in both periods.")
        deck.line = last_line
        if missing := [name for name in names if name not in stage]:
            raise deck.error(f"{what} '{missing[0]}' is in no period. List it under {section}.")
        return np.array([stage[name] for name in names], dtype=bool)

    return Periods(periods, ~in_second("COLUMNS", program.columns), in_second("ROWS", program.rows))
