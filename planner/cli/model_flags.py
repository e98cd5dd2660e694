"""The flags that say how to read a MODEL and its data."""

import shlex
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from planner.cli.flags import flag
from planner.cli.terminal import tell

if TYPE_CHECKING:
    from twostage.models.model import Model

FLAGS = (
    flag(
        "first_stage", list[str] | None, "First-stage variables, as 'build_*'.", metavar="PATTERN"
    ),
    flag("data", str | None, "Scenarios: CSV, TSV, xlsx or Parquet.", metavar="FILE"),
    flag("column", list[str] | None, "The model's name for a column.", metavar="HEADER=NAME"),
    flag("block", int | None, "Cut a time series into scenarios of K rows.", metavar="K"),
    flag("skip_column", list[str] | None, "A column of the data to ignore.", metavar="NAME"),
    flag("decimal", str | None, "The data's decimal mark.", metavar="point|comma"),
    flag("encoding", str | None, "The files' encoding, if it is not UTF.", metavar="NAME"),
    flag("sheet", str | None, "The sheet of an xlsx file.", metavar="NAME"),
    flag("unmet", list[str] | None, "Variables that hold what is not served.", metavar="PATTERN"),
)


def read(name: str, flags: Mapping[str, Any]) -> "Model":
    from twostage.sources import load_model

    same = ("first_stage", "data", "block", "decimal", "encoding", "sheet", "unmet")
    reading = {key: flags[key] for key in same}
    return load_model(name, columns=flags["column"], skip_columns=flags["skip_column"], **reading)


def load(name: str, flags: Mapping[str, Any]) -> "Model":
    """Read the model, and show what no answer would: a pattern's catch, and how data were taken."""
    from planner.describing import stages_note

    warned = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def remember(message: Warning | str, *rest: Any) -> None:
            warned.append(str(message))
            show(message, *rest)

        warnings.showwarning = remember  # type: ignore[assignment]
        model = read(name, flags)
    notes = [stages_note(model)] if flags["first_stage"] else []
    for note in (*notes, *(model.notes if flags["data"] else ())):
        if note not in warned:
            tell(f"Note: {note}")
    return model


def source_text(name: str, flags: Mapping[str, Any]) -> str:
    """The model as it was typed, for a command that the user can paste."""
    words = [name]
    for option in FLAGS:
        value = flags[option.name]
        for each in value if isinstance(value, list) else [value]:
            if each is not None:
                words += [f"--{option.name.replace('_', '-')}", str(each)]
    return shlex.join(words)
