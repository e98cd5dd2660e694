"""Telling what kind of file a model is in, and joining it with its data."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError, suggestion
from twostage.base.files.text import warn
from twostage.data.tables import DataFile, read_table
from twostage.formats.exported import first_stage_columns, without_stand_ins
from twostage.formats.joining import joined
from twostage.formats.lp.lp_reader import read_lp
from twostage.formats.mps.mps_reader import read_mps
from twostage.formats.smps import read_smps
from twostage.formats.smps.trio import beside, plain_name, role
from twostage.models.builders.headers import ComponentHeaders
from twostage.models.model import Model, assemble
from twostage.scenarios.laws.distributions import Distribution

_FORMS = (
    "MODEL is trp, binomial, an SMPS folder or file, an .lp or .mps file with `first_stage=`, a "
    "PyPSA network (.nc), or file.py:function."
)


def with_data(model: Model, table: DataFile) -> tuple[Model, tuple[str, ...]]:
    """The model with the table as its distribution, and notes on how the table was read."""
    scenarios = read_table(table, ComponentHeaders(model.components))
    if missing := sorted(set(range(len(model.components))) - set(scenarios.keys)):
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise InputError(
            f"{table.path}: there is no column for '{model.components[missing[0]]}'{more}. "
            "The data replace the whole distribution, so every random entry needs one."
        )
    return replace(model, distribution=scenarios.distribution), scenarios.notes


def from_files(
    text: str,
    built_in: Iterable[str],
    patterns: Sequence[str],
    table: DataFile | None,
    encoding: str | None,
) -> Model:
    path = Path(os.path.expanduser(text))
    if not text or not os.path.exists(path):
        hint = suggestion(text.partition(":")[0], built_in) or _nearest_file(path)
        raise InputError(f"{text}: there is no such file or folder.{hint or f' {_FORMS}'}")

    ending = "" if path.is_dir() else plain_name(path).suffix
    if ending == ".lp":
        core = read_lp(path, encoding=encoding)
    elif ending == ".mps" and (patterns or not beside(path, "time")):
        core = read_mps(path, encoding=encoding).core
    elif not (path.is_dir() or role(path)):
        raise InputError(f"{path}: the ending does not say what kind of file this is. {_FORMS}")
    elif patterns:
        raise InputError(
            f"{path}: an SMPS model's time file gives its stages. `first_stage=` is for an .lp or "
            ".mps file."
        )
    else:
        join = partial(joined, data=table) if table else None
        return read_smps(path, encoding=encoding, join=join)
    core = without_stand_ins(core)
    first = first_stage_columns(core, patterns, path)
    if table:
        return joined(core, first, None, table)
    warn(f"{path}: nothing is random yet. Give scenarios with `data=`.")
    return assemble(core, first, [], _NoScenarios(text))


def _nearest_file(path: Path) -> str:
    try:
        return suggestion(path.name, os.listdir(path.parent))
    except (OSError, ValueError):
        return ""


class _NoScenarios(Distribution):
    """An LP file without data has sizes to report, but solving it would solve only the core."""

    dim = 0

    def __init__(self, source: str) -> None:
        self.refusal = f"{source} has no scenarios. Give them with `data=`."

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        raise InputError(self.refusal)

    def table(self) -> tuple[Floats, Floats]:
        raise InputError(self.refusal)

    def identity(self) -> Iterator[object]:
        yield "no scenarios"
