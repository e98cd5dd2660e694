"""From what a user names as MODEL to a model."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from twostage.base.errors import InputError
from twostage.base.signatures import checked, require_type
from twostage.models.model import Model
from twostage.models.unmet import with_unmet
from twostage.scenarios.series.treatment import AS_GIVEN, Growth, Missing, Treatment
from twostage.sources.built_in import BUILT_IN, built_in


@checked
def load_model(
    source: str | PathLike[str],
    *,
    first_stage: str | Sequence[str] | None = None,
    data: str | PathLike[str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | str | Sequence[str] | None = None,
    block: int | None = None,
    skip_columns: str | Sequence[str] | None = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    unmet: str | Sequence[str] | None = None,
    incomplete: str | None = "refuse",
    missing: Missing = None,
    growth: Growth = None,
    growth_to: int | None = None,
    blocks_start_afresh: bool = False,
) -> Model:
    """Read a model from files or by its name, with scenarios from a table if one is given.

    Look at `info(model)` before you trust an answer: it shows what was read.

    Parameters
    ----------
    source : str or path
        `trp` or `binomial`, with settings as in `trp:n=20`; an SMPS folder or file; an LP or MPS
        file; a PyPSA network (`.nc`); or `file.py:function`. A Python file is run, so load only
        those that you trust.
    first_stage : str or list of str, optional
        For an LP or MPS file, the variables that are chosen first, as in `"build_*"`.
    data : str or path, optional
        A CSV, TSV, xlsx or Parquet file whose scenarios replace the model's.
    columns : dict, str or list of str, optional
        The model's name for a header, as `{"Load (MW)": "demand"}` or `"Load (MW)=demand"`. A
        minus before the name negates the column, and a list of names feeds them all.
    block : int, optional
        Cut a time series into scenarios of this many rows. The column `demand` then feeds
        `demand[0]`, `demand[1]` and so on.
    skip_columns : str or list of str, optional
        Columns of the data to ignore, by header, by position from 1, or as in `"WT*"`.
    decimal : {"point", "comma"}, optional
        The data's decimal mark, where the file does not show it.
    encoding : str, optional
        The code page of every text file that is not in Unicode.
    sheet : str, optional
        The sheet of a workbook, where several fit the model.
    unmet : str or list of str, optional
        The variables that hold what is not served, as `"shed*"` or with a weight, `"shed*=0.5"`.
        A scenario then fails if it needs them.
    incomplete : {"refuse", "skip"}
        What becomes of a scenario of the history that lacks a value or a row. No guarantee covers
        those that are skipped.
    missing : number, list of numbers or "none", optional
        Codes that stand for no value. Customary ones, such as -999, are recognised where they lie
        far from the other values; "none" takes them as they stand.
    growth : dict, optional
        The yearly rate of a column of dated history, or of a pattern, as `{"load": "2%"}`.
    growth_to : int, optional
        The year to which growth brings every row; by default the history's last.
    blocks_start_afresh : bool
        For a PyPSA network: each block really begins with the stores' initial charge.

    Returns
    -------
    Model

    Examples
    --------
    >>> import saaplan
    >>> saaplan.load_model("trp:n=3,m=4").n1
    3
    >>> saaplan.load_model("examples/power").first.columns
    ('BASE', 'GAS', 'WIND')
    """
    patterns, skipped, renamed = _listed(first_stage), _listed(skip_columns), _renamings(columns)
    about_data = {"columns": renamed, "skip_columns": skipped, "decimal": decimal, "sheet": sheet}
    for name, value in (about_data | {"block": block is not None}).items():
        if value and data is None:
            raise InputError(f"`{name}=` is about a file of data: add `data=`.")
    if block is not None and block < 1:
        raise InputError(f"`block=` counts rows, so it is 1 or more, not {block}.")
    text = os.fspath(source)
    build = _ready_made(text)
    if build and patterns:
        raise InputError(f"{text} has its stages already. `first_stage=` is for LP and MPS files.")
    is_network = text.lower().endswith(".nc") and Path(text).expanduser().is_file()
    if blocks_start_afresh and not is_network:
        raise InputError(
            "`blocks_start_afresh=` is for a PyPSA network in a .nc file. In Python, give it to "
            "from_pypsa."
        )
    treatment = Treatment.of(incomplete, missing, growth, growth_to)
    if build and data is None:
        return with_unmet(_treated(build(), treatment), unmet)
    from twostage.data.tables import DataFile
    from twostage.formats.opening import from_files, with_data

    table = None
    if data is None:
        treatment.refuse_without_history("there are none: add `data=`")
    else:
        file = os.path.expanduser(data)
        table = DataFile(file, skipped, decimal, encoding, sheet, renamed, block, treatment)
    if build and table:
        from twostage.adapters.probing.confirmation import confirmed_again

        model, notes = with_data(build(), table)
        model = confirmed_again(model)
        return with_unmet(replace(model, notes=(*notes, *model.notes)), unmet)
    if is_network:
        if patterns:
            raise InputError(
                f"{text}: a network's extendable capacities are its first stage. `first_stage=` "
                "is for LP and MPS files."
            )
        from twostage.adapters.pypsa.netcdf import read_network

        return read_network(
            Path(text).expanduser(), table, unmet, blocks_start_afresh=blocks_start_afresh
        )
    return with_unmet(from_files(text, BUILT_IN, patterns, table, encoding), unmet)


def _treated(model: Model, treatment: Treatment) -> Model:
    if treatment == AS_GIVEN:
        return model
    from twostage.adapters.probing.confirmation import confirmed_again
    from twostage.scenarios.series.preparation import treated

    law, notes = treated(model.distribution, treatment, model.components)
    model = confirmed_again(replace(model, distribution=law))
    return replace(model, notes=(*model.notes, *notes))


def _listed(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _renamings(
    columns: Mapping[str, str | Sequence[str]] | str | Sequence[str] | None,
) -> dict[str, list[str]]:
    if isinstance(columns, Mapping):
        pairs = [
            (require_type(header, str, "columns"), name)
            for header, names in columns.items()
            for name in _listed(require_type(names, str | Sequence[str], "columns")) or [""]
        ]
    else:
        # A header may hold an equals sign, and a model's name may not.
        pairs = [text.rpartition("=")[::2] for text in _listed(columns)]
    renamed: dict[str, list[str]] = {}
    for header, name in pairs:
        if not header.strip() or not name.strip("+- "):
            raise InputError(
                f"`columns=` needs a header and the model's name for it, as in "
                f"`columns='Load (MW)=demand'`, and got only '{header.strip() or name}'."
            )
        renamed.setdefault(" ".join(header.split()), []).append(name.strip())
    return renamed


def _ready_made(text: str) -> Callable[[], Model] | None:
    name, _, settings = text.partition(":")
    if name.strip().lower() in BUILT_IN:
        return lambda: built_in(name.strip().lower(), settings)
    if script := re.fullmatch(r"(.+\.py):(.+)", text, re.IGNORECASE):
        from twostage.formats.script import read_script

        return lambda: read_script(Path(script[1]).expanduser(), script[2].removesuffix("()"))
    if text.lower().rstrip(":").endswith(".py"):
        raise InputError(f"{text}: name the function that returns the model: file.py:function.")
    return None
