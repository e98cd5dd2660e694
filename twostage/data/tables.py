"""A file of scenarios: history, or with a `probability` column a distribution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.files.text import ZIP_MARK, FilePath, decode, read_bytes, warn
from twostage.base.limits import TABLE_CELLS
from twostage.data.column_roles import Feed, Layout, Naming
from twostage.data.commas import refuse_stray_commas
from twostage.data.files.delimited import read_delimited
from twostage.data.files.parquet import PARQUET_MARK, read_parquet
from twostage.data.files.workbooks import read_workbook
from twostage.data.numerals import Numerals, decimal_mark, mostly_numbers
from twostage.data.raw_table import Cells, Place, Recogniser, texts_of
from twostage.data.reshaping import one_scenario_a_row
from twostage.data.series.row_labels import Timeline
from twostage.models.builders.headers import Headers, Key
from twostage.models.builders.summaries import summary_row
from twostage.models.reuse import repeated_block
from twostage.scenarios.history.observed import History
from twostage.scenarios.laws.distributions import Discrete, Distribution
from twostage.scenarios.laws.probabilities import normalised


@dataclass(frozen=True)
class DataFile:
    path: FilePath
    skip_columns: Sequence[str] = ()
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    block: int | None = None


@dataclass(frozen=True, eq=False)
class Numbers(Generic[Key]):
    """A file's columns of numbers, row by row as it has them."""

    place: Place
    header: list[str]
    values: dict[int, Floats]
    feeds: dict[Key, Feed]
    weights: int | None
    timeline: Timeline

    def signed(self, key: Key) -> Floats:
        column, _, _, sign = self.feeds[key]
        return 0.0 - self.values[column] if sign < 0 else self.values[column]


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
    chosen = feeds if numbers.weights is None else [*feeds, Feed(numbers.weights)]
    notes: tuple[str, ...] = ()
    if data.block is None:
        table = np.column_stack([numbers.values[feed.column] for feed in chosen])
        times, names = numbers.timeline.of_rows()
    else:
        order = list(numbers.values)
        stacked = np.column_stack(list(numbers.values.values()))
        blocks = numbers.timeline.cut(stacked, data.block, [numbers.header[at] for at in order])
        times, names, notes = blocks.times, blocks.names, blocks.notes
        steps = {at: blocks.values[:, :, k] for k, at in enumerate(order)}
        for column in {feed.column for feed in chosen if feed.step is None}:
            _require_steady(place, numbers.header[column], steps[column], names)
        table = np.column_stack([steps[feed.column][:, feed.step or 0] for feed in chosen])
    negated = [k for k, feed in enumerate(feeds) if feed.sign < 0]
    table[:, negated] = 0.0 - table[:, negated]
    law: Distribution
    if numbers.weights is None:
        if block := repeated_block(table):
            warn(
                f"{place}: from row {block[1] + 1:,} of the data on, it repeats the rows from "
                f"row {block[0] + 1:,} on. Copies are not independent, and void every guarantee."
            )
        law = History(table, times=times, names=names)
    else:
        subject = f"{place}: the probabilities in column '{numbers.header[numbers.weights]}'"
        law = Discrete(table[:, :-1], normalised(table[:, -1], subject))
    titles = [numbers.header[feed.column] for feed in feeds]
    taken_for = [feed.name for feed in feeds]
    return Scenarios(keys, law, titles, taken_for, [feed.sign for feed in feeds], notes)


def _require_steady(place: Place, title: str, steps: Floats, names: Sequence[str] | None) -> None:
    for block in np.flatnonzero(np.ptp(steps, axis=1))[:1]:
        raise InputError(
            f"{place}: column '{title}' stands for one number in each scenario, but changes within "
            f"the block {names[block] if names else block + 1}. For a series, name entries that "
            "have an index in time, as in `columns='HEADER=demand[*]'`."
        )


def read_numbers(data: DataFile, headers: Headers[Key]) -> Numbers[Key]:
    decimal = decimal_mark(data.decimal)
    naming = Naming(headers, data.columns, data.block)
    cells, skip = one_scenario_a_row(
        _cells(data, naming.recognises), naming.recognises, data.skip_columns
    )
    layout = Layout(cells, naming, skip)
    place, header = cells.place, cells.header
    TABLE_CELLS.enforce(cells.most_rows * len(layout.wanted), str(place))
    numerals = Numerals(place, decimal, cells.delimiter)
    pieces: dict[int, list[Floats]] = {at: [] for at in layout.wanted}
    first = cells.first_batch().columns
    labels: dict[int, list[str]] = {at: [] for at in layout.others}
    labels |= {at: [] for at in layout.skipped if not mostly_numbers(first[at])}
    notes: dict[int, str] = {}
    numbered = []
    for batch in cells.batches:
        numbered.append(np.asarray(batch.lines))
        TABLE_CELLS.enforce(sum(map(len, numbered)) * len(layout.wanted), str(place))
        if not cells.turned:
            refuse_stray_commas(cells, batch, layout.wanted, layout.skipped)
        for at in layout.others:
            if note := layout.reason_to_skip(at, batch.columns[at]):
                notes.setdefault(at, note)
        for at, texts in labels.items():
            texts += texts_of(batch.columns[at])
        for at, parts in pieces.items():
            parts.append(numerals.read(batch.columns[at], batch.lines, header[at]))
    if not layout.feeds:
        name = next((header[at] for at in layout.others if header[at]), None)
        detail = f": {layout.advice(name)}" if name else "."
        raise cells.error(f"no header names a random entry{detail}")
    if not numbered:
        raise cells.error("no rows of data follow the header.")
    numerals.settle()
    lines = np.concatenate(numbered)
    values = {at: np.concatenate(pieces.pop(at)) for at in layout.wanted}
    if layout.weights is None:
        if summary := summary_row(list(labels.values()), np.array(list(values.values())).T):
            raise place.error(lines[summary[0]], summary[1])
    elif (negative := values[layout.weights] < 0).any():
        cause = f"column '{header[layout.weights]}' holds a negative probability."
        raise place.error(lines[negative.argmax()], cause)
    timeline = Timeline(place, lines, [(header[at], labels[at]) for at in layout.others])
    for at, note in notes.items():
        # In a series or a long table, such a column is put to use.
        if not ((data.block or cells.turned) and timeline.is_told_by(header[at])):
            warn(f"{place}: {note}")
    return Numbers(place, header, values, layout.feeds, layout.weights, timeline)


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
    return read_delimited(path, text, recognises)
