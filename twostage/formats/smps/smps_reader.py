"""An SMPS model from its files."""

from collections.abc import Callable
from pathlib import Path

from twostage.base.arrays import Flags
from twostage.base.files.text import FilePath, warn
from twostage.formats.mps.mps_reader import read_mps
from twostage.formats.smps.periods import read_time
from twostage.formats.smps.stoch import read_stoch
from twostage.formats.smps.trio import locate
from twostage.models.model import Model, assemble
from twostage.models.program import Core


def read_smps(
    path: FilePath,
    *,
    encoding: str | None = None,
    join: Callable[[Core, Flags, Flags], Model] | None = None,
) -> Model:
    """Read a folder, a .smps list or one of the three files.

    `join` is given the core, its first columns and its second rows, in place of the stoch file.
    """
    files = locate(Path(path), with_stoch=join is None, encoding=encoding)
    source = read_mps(files.core, encoding=encoding)
    periods = read_time(files.time, source, encoding=encoding)
    if join is not None:
        model = join(source.core, periods.first_columns, periods.second_rows)
    else:
        assert files.stoch is not None
        stoch = read_stoch(files.stoch, source, periods, encoding=encoding)
        model = assemble(
            source.core,
            periods.first_columns,
            stoch.entries,
            stoch.distribution,
            second_rows=periods.second_rows,
            notes=stoch.notes,
        )
    kept = set(model.first.rows)
    for name, late in zip(source.core.program.rows, periods.second_rows, strict=True):
        if not late and name not in kept:
            warn(
                f"{files.time}: first-period rows that hold a random entry or a second-stage "
                f"column, such as '{name}', were moved to the second stage."
            )
            break
    return model
