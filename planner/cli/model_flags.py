"""The flags that say how to read a MODEL and its data."""

import shlex
import sys
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from planner.cli.flags import flag
from planner.cli.terminal import tell
from twostage.base.errors import InputError
from twostage.base.obstacles import TO_GO_ON

if TYPE_CHECKING:
    from twostage.models.model import Model

FLAGS = (
    flag(
        "first_stage", list[str] | None, "First-stage variables, as 'build_*'.", metavar="PATTERN"
    ),
    flag("data", str | None, "Scenarios: CSV, TSV, xlsx or Parquet.", metavar="FILE"),
    flag("column", list[str] | None, "The model's name for a column.", metavar="HEADER=NAME"),
    flag("block", int | None, "Cut a time series into scenarios of K rows.", metavar="K"),
    flag("skip_column", list[str] | None, "Columns to ignore, as 'WT*'.", metavar="PATTERN"),
    flag(
        "incomplete",
        str | None,
        "What becomes of a scenario that lacks a row or a value. [default: refuse]",
        metavar="refuse|skip",
    ),
    flag("missing", list[str] | None, "A number that stands for no value.", metavar="CODE|none"),
    flag("growth", list[str] | None, "Yearly growth, as 'load=2%'.", metavar="NAME=RATE"),
    flag("growth_to", int | None, "The year to grow to. [default: the last]", metavar="YEAR"),
    flag("decimal", str | None, "The data's decimal mark.", metavar="point|comma"),
    flag("encoding", str | None, "The files' encoding, if it is not UTF.", metavar="NAME"),
    flag("sheet", str | None, "The sheet of an xlsx file.", metavar="NAME"),
    flag("unmet", list[str] | None, "Variables that hold what is not served.", metavar="PATTERN"),
    flag(
        "blocks_start_afresh",
        bool,
        "Each block really begins with the stores' initial charge.",
        "--blocks-start-afresh",
    ),
)
_ABOUT_DATA = ("data", "growth", "incomplete")
_ARGUMENTS = {"column": "columns", "skip_column": "skip_columns"}


def read(name: str, flags: Mapping[str, Any]) -> "Model":
    from twostage.sources import load_model

    arguments = {_ARGUMENTS.get(each.name, each.name): flags[each.name] for each in FLAGS}
    try:
        return load_model(name, **arguments)
    except InputError as error:
        causes, _, mends = str(error).rpartition(TO_GO_ON)
        # Within a user's own file, the mends are Python's and have lost their backticks.
        if not causes or not mends.startswith("`") or name not in sys.argv:
            raise
        command = shlex.join(["saaplan", *sys.argv[1:]])
        raise InputError(f"{causes}To go on, run:\n  {command} {mends}") from None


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
    for note in (*notes, *(model.notes if any(map(flags.get, _ABOUT_DATA)) else ())):
        if note not in warned:
            tell(f"Note: {note}")
    return model


def source_text(name: str, flags: Mapping[str, Any]) -> str:
    """The model as it was typed, for a command that the user can paste."""
    words = [name]
    for option in FLAGS:
        value = flags[option.name]
        for each in value if isinstance(value, list) else [value]:
            if each is not None and each is not False:
                words.append(f"--{option.name.replace('_', '-')}")
                words += [] if each is True else [str(each)]
    return shlex.join(words)
