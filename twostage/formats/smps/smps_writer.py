"""Writing a model with finitely many scenarios as SMPS."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats, Sparse
from twostage.base.errors import InputError
from twostage.base.files.storage import write_atomically
from twostage.base.files.text import FilePath
from twostage.base.limits import TABLE_ENTRIES
from twostage.base.signatures import checked
from twostage.models.model import Model
from twostage.models.program import Program
from twostage.scenarios.laws.distributions import Distribution


class _Labels(NamedTuple):
    """Names without blanks, and unused ones for the objective and the right-hand side."""

    first_columns: list[str]
    second_columns: list[str]
    first_rows: list[str]
    second_rows: list[str]
    objective: str
    rhs: str


@checked
def write_smps(model: Model, folder: FilePath) -> Path:
    """Write NAME.cor, NAME.tim and NAME.sto, none of which may exist, and return the last.

    Blanks in names become underscores, and a random bound is written as a row. A random
    first-stage cost is paid on a second-stage copy of its variable, named NAME:PAID.

    Parameters
    ----------
    model : Model
        One with finitely many scenarios.
    folder : str or path
        Where the files go. It is made if need be.

    Returns
    -------
    pathlib.Path
        The stoch file, which `load_model` reads.

    Examples
    --------
    >>> import saaplan
    >>> path = saaplan.write_smps(saaplan.load_model("binomial:n=3"), "binomial")
    >>> saaplan.load_model(path).distribution.scenario_count
    4
    """
    if model.distribution.scenario_count is None:
        raise InputError(
            f"{model.name}: only a finite distribution can be written as SMPS. For rows of "
            "history, give probabilities to say that they are the whole distribution."
        )
    stem = re.sub(r"[^\w-]", "_", model.name) or "model"
    labels = _labels(model)
    texts = {
        Path(folder, f"{stem}.{ending}"): "\n".join([f"{opener} {stem}", *body, "ENDATA", ""])
        for ending, opener, body in (
            ("cor", "NAME", _core(model, labels)),
            ("tim", "TIME", _time(labels)),
            ("sto", "STOCH", _stoch(model, labels)),
        )
    }
    for path in texts:
        if path.exists():
            raise InputError(f"{path} already exists. Remove it, or choose another folder.")
    for path, text in texts.items():
        write_atomically(path, text)
    return path


def _labels(model: Model) -> _Labels:
    groups = (model.first.columns, model.second.columns, model.first.rows, model.second.rows)
    x, y, first, second = ([re.sub(r"\s", "_", name) for name in group] for group in groups)
    if len({*x, *y}) < len(x + y) or len({*first, *second}) < len(first + second):
        raise InputError(f"{model.name}: two names are the same once blanks are underscores.")
    taken = {*x, *y, *first, *second}
    if "*" in taken or "$" in taken:
        raise InputError(f"{model.name}: a name that is only * or $ would start a comment.")

    def unused(name: str) -> str:
        return unused(f"{name}_") if name in taken else name

    return _Labels(x, y, first, second, unused("objective"), unused("RHS"))


def _number(value: float) -> str:
    return repr(float(value) if math.isfinite(value) else math.copysign(1e30, value))


def _sides(program: Program) -> Iterator[tuple[str, float, float]]:
    """Each row's sense, right-hand side and range."""
    for rhs, lower, upper in zip(program.rhs, program.row_lower, program.row_upper, strict=True):
        width = upper - lower if math.isfinite(upper - lower) else 0.0
        if lower == upper:
            yield "E", lower, 0.0
        elif rhs == upper or math.isinf(lower):
            yield "L", upper, width
        else:
            yield "G", lower, width


def _core(model: Model, labels: _Labels) -> Iterator[str]:
    first, second = model.first, model.second
    rows = labels.first_rows + labels.second_rows
    columns = labels.first_columns + labels.second_columns
    sides = [*_sides(first), *_sides(second)]
    shifts = np.append(np.zeros(len(first.rows)), model.shift.base * ~model.shift.random)
    technology, recourse = (
        sparse.csr_array((part.base, (part.row, part.column)), shape=(len(second.rows), width))
        for part, width in ((model.technology, model.n1), (model.recourse, model.n2))
    )
    empty = sparse.csr_array((len(first.rows), model.n2))
    matrix = sparse.block_array([[first.matrix, empty], [technology, recourse]], format="csc")
    costs = model.sign * np.append(first.cost, model.cost.base)
    integer = np.append(first.integer, second.integer)

    yield from ("OBJSENSE", " MAX") if model.sign < 0 else ()
    yield from ("ROWS", f" N {labels.objective}")
    yield from (f" {sense} {row}" for row, (sense, _, _) in zip(rows, sides, strict=True))
    yield "COLUMNS"
    for j, column in enumerate(columns):
        yield from [" MARK 'MARKER' 'INTORG'"] if integer[j] else ()
        yield f" {column} {labels.objective} {_number(costs[j])}"
        for at in range(matrix.indptr[j], matrix.indptr[j + 1]):
            yield f" {column} {rows[matrix.indices[at]]} {_number(matrix.data[at])}"
        yield from [" MARK 'MARKER' 'INTEND'"] if integer[j] else ()
    yield from ("RHS", f" {labels.rhs} {labels.objective} {_number(-model.constant)}")
    for row, (_, rhs, _), shift in zip(rows, sides, shifts, strict=True):
        yield f" {labels.rhs} {row} {_number(rhs + shift)}"
    yield "RANGES"
    for row, (_, _, width) in zip(rows, sides, strict=True):
        yield from [f" RANGE {row} {_number(width)}"] if width else ()
    yield "BOUNDS"
    lowers, uppers = np.append(first.lower, second.lower), np.append(first.upper, second.upper)
    for column, lower, upper in zip(columns, lowers, uppers, strict=True):
        yield from (f" LO BOUND {column} {_number(lower)}", f" UP BOUND {column} {_number(upper)}")


def _time(labels: _Labels) -> Iterator[str]:
    if labels.second_columns and labels.second_rows:
        first_row = labels.first_rows[0] if labels.first_rows else labels.objective
        yield "PERIODS IMPLICIT"
        yield f" {labels.first_columns[0]} {first_row} FIRST"
        yield f" {labels.second_columns[0]} {labels.second_rows[0]} SECOND"
        return
    # An implicit period must begin with a column and a row, and this one lacks either.
    yield from ("PERIODS EXPLICIT", " FIRST", " SECOND")
    for section, first, second in (
        ("ROWS", labels.first_rows, labels.second_rows),
        ("COLUMNS", labels.first_columns, labels.second_columns),
    ):
        yield section
        yield from (f" {name} FIRST" for name in first)
        yield from (f" {name} SECOND" for name in second)


def _random_numbers(model: Model, labels: _Labels) -> tuple[list[str], Floats, Sparse]:
    """Each random number's column and row, and its value as base + loading·ξ."""
    rows, x, y = labels.second_rows, labels.first_columns, labels.second_columns
    places: list[str] = []
    for part, columns in ((model.technology, x), (model.recourse, y)):
        cells = zip(part.row[part.random], part.column[part.random], strict=True)
        places += [f"{columns[j]} {rows[i]}" for i, j in cells]
    places += [f"{y[j]} {labels.objective}" for j in np.flatnonzero(model.cost.random)]
    places += [f"{labels.rhs} {rows[i]}" for i in np.flatnonzero(model.shift.random)]
    rhs = np.array([value for _, value, _ in _sides(model.second)])
    parts = (
        (model.technology, 1.0, 0.0),
        (model.recourse, 1.0, 0.0),
        (model.cost, model.sign, 0.0),
        (model.shift, 1.0, rhs),
    )
    base = np.concatenate([(sign * part.base + start)[part.random] for part, sign, start in parts])
    loadings = [sign * part.loading[part.random] for part, sign, _ in parts]
    return places, base, sparse.vstack(loadings, format="csr")


def _stoch(model: Model, labels: _Labels) -> Iterator[str]:
    places, base, loading = _random_numbers(model, labels)
    if not places:
        raise InputError(f"{model.name}: nothing is random, so there is no stoch file to write.")

    def spread(blocks: list[Distribution]) -> list[tuple[Distribution, Sparse]]:
        stops = np.cumsum([block.dim for block in blocks])
        pairs = zip(blocks, stops, strict=True)
        return [(block, loading[:, stop - block.dim : stop]) for block, stop in pairs]

    blocks = spread(model.distribution.blocks())
    # SMPS's blocks share no entry; where ours do, only their joint table can be written.
    if np.max(sum(np.diff(part.indptr) > 0 for _, part in blocks)) > 1:
        blocks = spread([model.distribution])
    yield "BLOCKS DISCRETE"
    for number, (block, part) in enumerate(blocks, 1):
        moved = np.flatnonzero(np.diff(part.indptr))
        TABLE_ENTRIES.enforce((block.scenario_count or 0) * len(moved), model.name)
        scenarios, probabilities = block.table()
        values = (part[moved] @ scenarios.T).T + base[moved]
        for row, probability in zip(values, probabilities, strict=True):
            yield f" BL BLOCK{number} SECOND {_number(probability)}"
            yield from (f" {places[k]} {_number(one)}" for k, one in zip(moved, row, strict=True))
