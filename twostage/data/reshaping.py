"""Tables whose names run down a column, long or transposed, turned into one scenario a row."""

import re
from collections.abc import Sequence

import numpy as np

from twostage.base.files.text import warn
from twostage.base.limits import TABLE_ENTRIES
from twostage.data.numerals import is_number, mostly_numbers
from twostage.data.raw_table import (
    Batch,
    Cell,
    Cells,
    Place,
    Recogniser,
    header_text,
    numbered,
    text_of,
    texts_of,
)
from twostage.data.unit_symbols import refuse_scales
from twostage.models.builders.headers import PROBABILITY

# Headers of columns that say which row this is, even where they hold numbers.
IDENTIFIER = re.compile(
    r"(?i)((scenario|sample|row|case|run|day|time|period) ?_?(id|no|nr|number|name|index|step)?\.?"
    r"|year|quarter|month|week|weekday|hour( ?_?ending)?|minute|step|t|snapshot|replication|obs"
    r"|date( ?_?time)?|time ?_?stamp|id|index|idx|level_\d|no\.?|nr\.?|#|jahr|monat|tag|stunde)"
)
UNNAMED = re.compile(r"(Unnamed: ?\d+(\.\d+)?)?")
_NAME = re.compile(r"(?i)name|variable|parameter|entry|series")
_VALUE = re.compile(r"(?i)val(ue)?s?|wert")
_NAMES_JUDGED = 200


def one_scenario_a_row(
    cells: Cells, recognises: Recogniser, skip: Sequence[str]
) -> tuple[Cells, list[str]]:
    """The table as it is, or turned; and those of `skip` that are still to be skipped."""
    at = _column_of_names(cells, recognises)
    if at is None or not cells.first_batch().lines:
        return cells, list(skip)
    skipped = {position for name in skip for position in cells.fitting(name)}
    lines: list[int] = []
    columns: list[list[Cell]] = [[] for _ in cells.header]
    for batch in cells.batches:
        lines += batch.lines
        TABLE_ENTRIES.enforce(len(lines) * len(columns), str(cells.place))
        for column, part in zip(columns, batch.columns, strict=True):
            column += part.tolist() if isinstance(part, np.ndarray) else part
    kept = {k: column for k, column in enumerate(columns) if k != at and k not in skipped}
    names = texts_of(columns[at])
    if len(set(names)) < len(names) or any(_VALUE.fullmatch(cells.header[k]) for k in kept):
        turned = _Long(cells, lines, kept).wide(names, cells.header[at])
    else:
        # Parquet keeps a frame's index last.
        beside = {k: column for k, column in kept.items() if k > at} or kept
        turned = _transposed(cells, names, beside)
    return turned, [name for name in skip if not cells.fitting(name)]


def _column_of_names(cells: Cells, recognises: Recogniser) -> int | None:
    if any(recognises(name) and name.casefold() != PROBABILITY for name in cells.header):
        return None
    counts = []
    for column in cells.first_batch().columns:
        distinct = [] if mostly_numbers(column[:20]) else list(dict.fromkeys(texts_of(column)))
        counts.append(sum(recognises(header_text(name)) for name in distinct[:_NAMES_JUDGED]))
    if any(counts):
        return int(np.argmax(counts))
    titled = [at for at, name in enumerate(cells.header) if _NAME.fullmatch(name)]
    return titled[0] if titled and any(map(_VALUE.fullmatch, cells.header)) else None


def _transposed(cells: Cells, names: list[str], columns: dict[int, list[Cell]]) -> Cells:
    """Columns of text before the first one of numbers describe the names."""
    numeric = [at for at, column in columns.items() if any(map(is_number, column))]
    if not numeric:
        raise cells.error("the names run down a column, and no numbers stand beside them.")
    place = Place(cells.place.name, "column")
    for at in (at for at in columns if at < numeric[0]):
        refuse_scales(place, at + 1, texts_of(columns[at]))
    scenarios = [at for at in columns if at >= numeric[0] and any(texts_of(columns[at]))]
    warn(f"{place}: the names run down a column, so each column of numbers is a scenario.")
    rows = [list(row) for row in zip(*(columns[at] for at in scenarios), strict=True)]
    batch = Batch([at + 1 for at in scenarios], [[cells.header[at] for at in scenarios], *rows])
    header = ["scenario", *map(header_text, names)]
    return Cells(place, header, iter([batch]), delimiter=cells.delimiter, turned=True)


class _Long:
    """One value a row, with the name that it belongs to and the scenario that it is in."""

    def __init__(self, cells: Cells, lines: list[int], columns: dict[int, list[Cell]]) -> None:
        self.cells, self.lines, self.columns = cells, lines, columns
        header = cells.header
        self.weights = [at for at in columns if header[at].casefold() == PROBABILITY]
        rest = [at for at in columns if at not in self.weights]
        numeric = [at for at in rest if mostly_numbers(columns[at])]
        titled = [at for at in rest if IDENTIFIER.fullmatch(header[at])]
        unnamed = [at for at in rest if UNNAMED.fullmatch(header[at])]
        values = [at for at in numeric if at not in titled and at not in unnamed] or numeric[-1:]
        if len(values) != 1:
            listed = ", ".join(f"'{header[at]}'" for at in values) or "none"
            raise cells.error(
                f"this is a long table, which has one column of values, and here they are in: "
                f"{listed}. Call the column of scenarios 'scenario', and leave out any other "
                "with `skip_columns=`."
            )
        (self.value,) = values
        self.others = [at for at in rest if at != self.value]
        self.titled = [at for at in titled if at != self.value]

    def wide(self, names: list[str], title: str) -> Cells:
        header, place = self.cells.header, self.cells.place
        if "" in names:
            raise place.error(self.lines[names.index("")], f"the row has no name under '{title}'.")
        which, distinct = numbered(names)
        keys = self._keys(len(distinct))
        labels = [texts_of(self.columns[at]) for at in keys]
        # Without a column of scenarios there is just one, unless there is just one name.
        alone = [(str(row if len(distinct) == 1 else 0),) for row in range(len(names) * (not keys))]
        scenario, scenarios = numbered(alone or list(zip(*labels, strict=True)))
        TABLE_ENTRIES.enforce(len(scenarios) * len(distinct), str(place))
        row_of = np.full((len(distinct), len(scenarios)), -1)
        filled, rows = np.unique(which * len(scenarios) + scenario, return_index=True)
        row_of.flat[filled] = rows

        def called(row: int) -> str:
            return f"scenario '{' '.join(column[row] for column in labels)}'"

        # A few absent or repeated rows spoil their own scenarios; many show another layout.
        repeats = np.flatnonzero(row_of[which, scenario] != np.arange(len(names)))
        for row in repeats[: int(10 * len(repeats) > len(names))]:
            earlier = self.lines[row_of[which[row], scenario[row]]]
            raise place.error(
                self.lines[row],
                f"{called(row)} has a second value for '{names[row]}', after {place.unit} "
                f"{earlier}. Keep one, or tell the scenarios apart in a column named 'scenario'.",
            )
        firsts = np.unique(scenario, return_index=True)[1]
        for name, lacking in np.argwhere(row_of < 0)[: int((row_of < 0).any(axis=0).mean() >= 0.5)]:
            cause = f"{called(firsts[lacking])} has no value for '{distinct[name]}'. Add one."
            raise place.error(self.lines[firsts[lacking]], cause)
        for at in self.weights:
            weights = np.array(texts_of(self.columns[at]))
            for row in np.flatnonzero(weights != weights[firsts][scenario])[:1]:
                raise place.error(self.lines[row], f"{called(row)} has two probabilities.")
        for at in set(self.others) - set(keys):
            if re.fullmatch(r"(?i)units?", header[at]):
                self._require_one_unit(at, names)
        by = ", ".join(f"'{header[at]}'" for at in keys) or "nothing"
        warn(
            f"{place}: a long table, with scenarios told apart by {by}, names in '{title}' and "
            f"values in '{header[self.value]}'."
        )
        values = [*self.columns[self.value], ""]  # The last is for the rows that are absent.
        for row in repeats.tolist():
            first = row_of[which[row], scenario[row]]
            values[first] = f"both {text_of(values[first])} and {text_of(values[row])}"
        leading = [[self.columns[at][row] for row in firsts] for at in keys + self.weights]
        columns = [*leading, *([values[row] for row in rows] for rows in row_of.tolist())]
        return Cells(
            Place(place.name, f"in the scenario from {place.unit}"),
            [
                *(header[at] if at in self.titled else "scenario" for at in keys),
                *(header[at] for at in self.weights),
                *map(header_text, distinct),
            ],
            iter([Batch([self.lines[row] for row in firsts], columns)]),
            delimiter=self.cells.delimiter,
            turned=True,
        )

    def _keys(self, names: int) -> list[int]:
        """A column that numbers the lines themselves tells no scenario."""
        usable = [
            at for at in self.others if names == 1 or len(set(self.columns[at])) < len(self.lines)
        ]
        return [at for at in usable if at in self.titled] or usable[:1]

    def _require_one_unit(self, at: int, names: list[str]) -> None:
        units: dict[str, str] = {}
        for line, name, unit in zip(self.lines, names, texts_of(self.columns[at]), strict=True):
            if name not in units:
                refuse_scales(self.cells.place, line, [unit])
            if units.setdefault(name, unit) != unit:
                cause = f"'{name}' is in {unit} here, and in {units[name]} above. Use one unit."
                raise self.cells.place.error(line, cause)
