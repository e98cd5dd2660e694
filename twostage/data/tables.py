"""A file of scenarios: history, or with a `probability` column a distribution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.base.errors import InputError
from twostage.base.files.text import ZIP_MARK, FilePath, decode, read_bytes, warn
from twostage.base.limits import TABLE_ENTRIES
from twostage.base.obstacles import Obstacles
from twostage.base.report import counted
from twostage.data.column_roles import BlockNeeded, Feed, Layout, Naming
from twostage.data.commas import refuse_stray_commas
from twostage.data.copies import repeated_block
from twostage.data.files.delimited import read_delimited
from twostage.data.files.parquet import PARQUET_MARK, read_parquet
from twostage.data.files.workbooks import read_workbook
from twostage.data.numerals import Numerals, decimal_mark
from twostage.data.raw_table import Cells, Place, Recogniser, text_of
from twostage.data.reshaping import one_scenario_a_row
from twostage.data.times.row_labels import RowLabels
from twostage.data.times.stamps import Label
from twostage.data.unused_columns import UnusedColumns
from twostage.models.builders.headers import Headers, Key
from twostage.models.builders.summaries import summary_row
from twostage.scenarios.laws.distributions import Discrete, Distribution
from twostage.scenarios.laws.probabilities import normalised
from twostage.scenarios.series.clocks import time_texts
from twostage.scenarios.series.preparation import Prepared, prepare
from twostage.scenarios.series.treatment import AS_GIVEN, Treatment


@dataclass(frozen=True)
class DataFile:
    path: FilePath
    skip_columns: Sequence[str] = ()
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    block: int | None = None
    treatment: Treatment = AS_GIVEN


@dataclass(frozen=True, eq=False)
class Numbers(Generic[Key]):
    """A file's columns of numbers, cut into scenarios."""

    place: Place
    header: list[str]
    feeds: dict[Key, Feed]
    weights: int | None
    prepared: Prepared
    position: dict[int, int]  # Where each of the file's columns stands in `prepared`.

    def of(self, keys: Sequence[Key]) -> Prepared:
        """With a column for each of these keys, negated where the user asked for that."""
        feeds, prepared = [self.feeds[key] for key in keys], self.prepared
        values = prepared.values[:, :, [self.position[feed.column] for feed in feeds]]
        sources = tuple(self.header[feed.column] for feed in feeds)
        preparation = replace(prepared.preparation, sources=sources)
        return replace(prepared, values=_signed(values, feeds), preparation=preparation)


@dataclass(frozen=True, eq=False)
class Scenarios(Generic[Key]):
    keys: list[Key]  # In sorted order, whatever the file's.
    distribution: Distribution
    headers: list[str]  # The column that each key is read from.
    names: list[str]  # What that column was taken for.
    signs: list[int]  # 1 or -1 if the user stated that column's sign, or else 0.
    notes: tuple[str, ...]


def read_table(data: DataFile, headers: Headers[Key]) -> Scenarios[Key]:
    numbers = read_numbers(data, headers)
    place, keys = numbers.place, sorted(numbers.feeds)
    feeds = [numbers.feeds[key] for key in keys]
    prepared, position = numbers.prepared, numbers.position
    steady = {feed.column for feed in feeds if feed.step is None} | {numbers.weights}
    for column in (at for at in position if at in steady and data.block):
        steps = prepared.values[:, :, position[column]]
        _require_steady(place, numbers.header[column], steps, prepared.names)
    history = prepared.history([(position[feed.column], feed.step or 0) for feed in feeds])
    table = _signed(history.rows, feeds)
    law: Distribution
    if numbers.weights is None:
        if block := repeated_block(table):
            first, again = (prepared.rows[row, 0] + 1 for row in block)
            warn(
                f"{place}: from row {again:,} of the data on, it repeats the rows from row "
                f"{first:,} on. Copies are not independent, and void every guarantee."
            )
        law = history.with_rows(table)
    else:
        subject = f"{place}: the probabilities in column '{numbers.header[numbers.weights]}'"
        weights = prepared.values[:, 0, position[numbers.weights]]
        law = Discrete(table, normalised(weights, subject))
    titles = [numbers.header[feed.column] for feed in feeds]
    taken_for = [feed.name for feed in feeds]
    return Scenarios(keys, law, titles, taken_for, [feed.sign for feed in feeds], prepared.notes)


def _require_steady(place: Place, title: str, steps: Floats, names: Sequence[str] | None) -> None:
    for block in np.flatnonzero(np.ptp(steps, axis=1))[:1]:
        raise InputError(
            f"{place}: column '{title}' stands for one number in each scenario, but changes within "
            f"the block {names[block] if names else block + 1}. For a series, name entries that "
            "have an index in time, as in `columns='HEADER=demand[*]'`."
        )


def read_numbers(
    data: DataFile, headers: Headers[Key], like: np.datetime64 | None = None
) -> Numbers[Key]:
    """Blocks of a year start on the date of `like`, and blocks of weeks on its weekday."""
    with Obstacles().reported() as obstacles:
        try:
            return _read(data, headers, like, obstacles)
        except BlockNeeded as needed:
            refusal, length = InputError(str(needed)), needed.length
        obstacles.clear()
        obstacles.add(refusal, block=length)
        try:
            return _read(replace(data, block=length), headers, like, obstacles)
        except InputError:
            obstacles.clear()  # The rows are not known to be steps in time.
            raise refusal from None


def _read(
    data: DataFile, headers: Headers[Key], like: np.datetime64 | None, obstacles: Obstacles
) -> Numbers[Key]:
    decimal = decimal_mark(data.decimal)
    naming = Naming(headers, data.columns, data.block)
    cells, skip = one_scenario_a_row(
        _cells(data, naming.recognises), naming.recognises, data.skip_columns
    )
    layout = Layout(cells, naming, skip)
    unused = UnusedColumns(layout, obstacles)
    if not layout.feeds:
        raise cells.error(unused.nothing_random())
    place, header, wanted = cells.place, cells.header, layout.wanted
    numerals = Numerals(place, decimal, cells.delimiter)
    lines, table = _table(cells, wanted, numerals, unused, obstacles)
    labelling, remarks = unused.labels()
    labels = RowLabels(place, lines, labelling)
    if layout.weights is None:
        _refuse_summaries(labels, remarks, table)
    elif (negative := table[:, wanted.index(layout.weights)] < 0).any():
        cause = f"column '{header[layout.weights]}' holds a negative probability."
        raise place.error(lines[negative.argmax()], cause)
    arrangement = labels.arranged(data.block, obstacles)
    unused.account(
        {label.at for label in arrangement.used}, series=cells.turned or bool(data.block)
    )

    def locate(row: int, column: int) -> tuple[str, str]:
        word = numerals.words.get((int(lines[row]), header[wanted[column]]))
        return place.at(lines[row]), word or text_of(table[row, column])

    prepared = prepare(
        table,
        data.treatment,
        columns=[header[at] for at in wanted],
        place=str(place),
        aliases=layout.aliases([name for name, _ in data.treatment.growth]),
        times=arrangement.times,
        names=arrangement.names,
        block=arrangement.block,
        like=like,
        locate=locate,
        obstacles=obstacles,
        weighted=layout.weights is not None,
    )
    if data.block:
        prepared = replace(prepared, notes=(_about(prepared, len(table)), *prepared.notes))
    position = {at: k for k, at in enumerate(wanted)}
    return Numbers(place, header, layout.feeds, layout.weights, prepared, position)


def _table(
    cells: Cells,
    wanted: list[int],
    numerals: Numerals,
    unused: UnusedColumns[Key],
    obstacles: Obstacles,
) -> tuple[Indices, Floats]:
    """Each row's line in the file, and its numbers in the wanted columns."""
    TABLE_ENTRIES.enforce(cells.most_rows * len(wanted), str(cells.place))
    pieces: dict[int, list[Floats]] = {at: [] for at in wanted}
    lines = []
    for batch in cells.batches:
        lines.append(_as_array(batch.lines))
        TABLE_ENTRIES.enforce(sum(map(len, lines)) * len(wanted), str(cells.place))
        if not cells.turned:
            refuse_stray_commas(cells, batch, wanted, unused.left_out, unused.measured)
        unused.add(batch)
        for at, parts in pieces.items():
            parts.append(numerals.read(batch.columns[at], batch.lines, cells.header[at]))
    if not lines:
        raise cells.error("no rows of data follow the header.")
    numerals.settle(obstacles)
    return np.concatenate(lines), np.array([np.concatenate(pieces.pop(at)) for at in wanted]).T


def _as_array(lines: Sequence[int]) -> Indices:
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines)


def _refuse_summaries(labels: RowLabels, remarks: list[Label], table: Floats) -> None:
    dates = labels.stamps.labels if labels.stamps and labels.stamps.clocks else ()
    texts = [list(label.texts) for label in (*labels.labels, *remarks) if label not in dates]
    if summary := summary_row(texts, _filled(table), dated=bool(dates)):
        raise labels.place.error(labels.lines[summary[0]], summary[1])


def _filled(table: Floats) -> Floats:
    """A spreadsheet's total passes over the empty cells."""
    return np.nan_to_num(table) if np.isnan(table).any() else table


def _about(prepared: Prepared, rows: int) -> str:
    count, size, _ = prepared.values.shape
    names = None if prepared.times is None else time_texts(prepared.times[[0, -1]])
    span = f", from {names[0]} to {names[-1]}" if names else ""
    return f"{counted(rows, 'row')} make {counted(count, 'block')} of {size:,}{span}."


def _signed(values: Floats, feeds: Sequence[Feed]) -> Floats:
    negated = np.array([feed.sign < 0 for feed in feeds])
    return np.where(negated, 0.0 - values, values) if negated.any() else values


def _cells(data: DataFile, recognises: Recogniser) -> Cells:
    path, content = data.path, read_bytes(data.path)
    if content.startswith(ZIP_MARK):
        return read_workbook(path, content, recognises, data.sheet)
    if data.sheet is not None:
        raise InputError(f"{path}: `sheet=` is for xlsx workbooks, and this is not one.")
    if content.startswith(PARQUET_MARK):
        return read_parquet(path, content)
    text = decode(content, path, encoding=data.encoding)
    if text.lstrip()[:2] in ('{"', "[{", "{\n", "[\n"):
        raise InputError(f"{path}: this is JSON. Save the data as CSV, xlsx or Parquet.")
    return read_delimited(path, text, content, recognises)
