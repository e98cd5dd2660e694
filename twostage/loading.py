"""From what a user names as MODEL to a model."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from twostage.distributions import Distribution
from twostage.errors import InputError, suggestion
from twostage.files.exported import first_stage_columns, first_stage_note, without_stand_ins
from twostage.files.headers import ComponentHeaders, CoreHeaders
from twostage.files.lp import read_lp
from twostage.files.mps import read_mps
from twostage.files.script import read_script
from twostage.files.smps import read_smps
from twostage.files.smps.trio import beside, plain_name, role
from twostage.files.tables import DataFile, read_table
from twostage.files.text import warn
from twostage.model import Entry, Model, assemble
from twostage.program import Core, Floats

# Each built-in model's keys, with their least values.
_BUILT_IN = {
    "trp": {"n": 1, "m": 1, "seed": 0, "integer": 0, "factors": 0},
    "binomial": {"n": 1},
}
_FORMS = (
    "MODEL is trp, binomial, an SMPS folder or file, an .lp or .mps file with --first-stage, or "
    "file.py:function."
)


def load_model(
    source: str | PathLike[str],
    *,
    first_stage: str | Sequence[str] | None = None,
    data: str | PathLike[str] | None = None,
    skip_columns: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Model:
    """Read a built-in model, SMPS files, an LP or MPS file, or `file.py:function`.

    `first_stage` holds patterns such as "build_*" for an LP or MPS file. `data` is a CSV, TSV or
    xlsx file whose rows replace the model's scenarios; `skip_columns`, `decimal` ("point" or
    "comma") and `sheet` say how to read it. `encoding` is for every text file that does not
    declare its own. A Python file is run, so load only those that you trust.
    """
    patterns = [first_stage] if isinstance(first_stage, str) else list(first_stage or ())
    skipped = [skip_columns] if isinstance(skip_columns, str) else list(skip_columns)
    if data is None and (skipped or decimal or sheet):
        raise InputError("--skip-column, --decimal and --sheet are about a file: add --data FILE.")
    table = None if data is None else DataFile(data, skipped, decimal, encoding, sheet)
    text = os.fspath(source)
    build = _ready_made(text)
    if build is None:
        return _from_files(text, patterns, table, encoding)
    if patterns:
        raise InputError(f"{text} has its stages already. --first-stage is for LP and MPS files.")
    return build() if table is None else _with_data(build(), table)


def _ready_made(text: str) -> Callable[[], Model] | None:
    name, _, settings = text.partition(":")
    if name.strip().lower() in _BUILT_IN:
        return lambda: _built_in(name.strip().lower(), settings)
    if script := re.fullmatch(r"(.+\.py):(.+)", text, re.IGNORECASE):
        return lambda: read_script(Path(script[1]).expanduser(), script[2].removesuffix("()"))
    if text.lower().rstrip(":").endswith(".py"):
        raise InputError(f"{text}: name the function that returns the model: file.py:function.")
    return None


def _built_in(name: str, settings: str) -> Model:
    least = _BUILT_IN[name]
    given: dict[str, int] = {}
    for setting in filter(str.strip, settings.split(",")):
        key, _, value = (part.strip().lower() for part in setting.partition("="))
        if key not in least:
            raise InputError(
                f"{name} has no setting '{key}'.{suggestion(key, least)} It takes "
                f"{', '.join(least)}, as in {name}:n=20."
            )
        if key in given:
            raise InputError(f"{name}: '{key}' is given twice.")
        if key == "integer":
            value = {"true": "1", "false": "0"}.get(value, value)
            if value not in ("0", "1"):
                raise InputError(f"{name}: integer is 0 or 1, not '{value}'.")
        if not re.fullmatch(r"[0-9]{1,100}", value) or int(value) < least[key]:
            raise InputError(
                f"{name}: {key} must be a whole number, {least[key]} or more, not '{value}'."
            )
        given[key] = int(value)
    if name == "binomial":
        from twostage.binomial import binomial_example

        return binomial_example(**given)
    from twostage.resource_planning import resource_planning

    return resource_planning(integer=bool(given.pop("integer", 0)), **given)


def _with_data(model: Model, table: DataFile) -> Model:
    found, distribution = read_table(table, ComponentHeaders(model.components))
    if missing := sorted(set(range(len(model.components))) - set(found)):
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise InputError(
            f"{table.path}: there is no column for '{model.components[missing[0]]}'{more}. "
            "The data replace the whole distribution, so every random entry needs one."
        )
    return replace(model, distribution=distribution)


def _from_files(
    text: str, patterns: Sequence[str], table: DataFile | None, encoding: str | None
) -> Model:
    path = Path(os.path.expanduser(text))
    if not text or not os.path.exists(path):
        hint = suggestion(text.partition(":")[0], _BUILT_IN) or _nearest_file(path)
        raise InputError(f"{text}: there is no such file or folder.{hint or f' {_FORMS}'}")

    def from_table(core: Core) -> tuple[Sequence[Entry], Distribution]:
        if table is not None:
            return read_table(table, CoreHeaders(core))
        warn(f"{path}: nothing is random yet. Give scenarios with --data FILE.")
        return [], _NoScenarios(text)

    ending = "" if path.is_dir() else plain_name(path).suffix
    if ending == ".lp":
        core = read_lp(path, encoding=encoding)
    elif ending == ".mps" and (patterns or not beside(path, "time")):
        core = read_mps(path, encoding=encoding).core
    elif not (path.is_dir() or role(path)):
        raise InputError(f"{path}: the ending does not say what kind of file this is. {_FORMS}")
    elif patterns:
        raise InputError(
            f"{path}: an SMPS model's time file gives its stages. --first-stage is for an .lp or "
            ".mps file."
        )
    else:
        return read_smps(path, encoding=encoding, scenarios=from_table if table else None)
    core = without_stand_ins(core)
    first = first_stage_columns(core, patterns, path)
    return assemble(core, first, *from_table(core), notes=[first_stage_note(core, first)])


def _nearest_file(path: Path) -> str:
    try:
        return suggestion(path.name, os.listdir(path.parent))
    except (OSError, ValueError):
        return ""


class _NoScenarios(Distribution):
    """An LP file without data has sizes to report, but solving it would solve only the core."""

    dim = 0

    def __init__(self, source: str) -> None:
        self.refusal = f"{source} has no scenarios. Give them with --data FILE."

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        raise InputError(self.refusal)

    def table(self) -> tuple[Floats, Floats]:
        raise InputError(self.refusal)

    def identity(self) -> Iterator[object]:
        yield "no scenarios"
