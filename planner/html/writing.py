"""Filling the template, and writing the page."""

import base64
import hashlib
import platform
import re
from importlib import metadata
from pathlib import Path

import jinja2
from markupsafe import Markup

from experiments.comparison import Comparison
from experiments.plots.canvas import page_drawings
from planner.certification.certificate import Certificate
from planner.checking.verdict import Verdict
from planner.frontiers.points import Frontier
from planner.html.certificates import certificate_page
from planner.html.comparisons import comparison_page
from planner.html.frontiers import frontier_page
from planner.html.page import Items, Page, Plot
from planner.html.verdicts import verdict_page
from twostage.base.arguments import as_flags
from twostage.base.errors import InputError
from twostage.base.files.storage import FilePath, require_vacant, write_new
from twostage.base.report import Report, Table
from twostage.base.signatures import checked

_MARK = b'<meta name="saaplan-command"'
_LIBRARIES = ("saaplan", "highspy", "numpy", "scipy", "mpmath", "matplotlib")
_NUMBER = re.compile(r"[<>≥≤±+−-]? ?\d[\d,.e+%/–() -]*|-|vacuous|")


@checked
def write_report(
    result: Report, path: FilePath, *, command: str | None = None, overwrite: bool = False
) -> Path:
    """Write a result as one HTML page, for someone who will not run saaplan.

    The page holds everything that it shows, and loads nothing. To show where a certified decision
    fails, it is tried on up to 10,000 more scenarios, or on the rows of data.

    Parameters
    ----------
    result : Certificate, Verdict, Frontier or Comparison
        What `certify`, `check`, `frontier` or `compare` returned.
    path : path
        Where to write, such as "plan.html".
    command : str, optional
        What to print under "How to reproduce it", such as "python plan.py". By default it is
        the call that gives the result.
    overwrite : bool
        Replace the file if it holds something else.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import saaplan
    >>> certificate = saaplan.certify(saaplan.load_model("binomial"), eps="10%")
    >>> "Certified" in saaplan.write_report(certificate, "plan.html").read_text("utf-8")
    True
    """
    # Only the finished page shows whether a report that is already there is this very one.
    require_vacant(path, overwrite=overwrite, is_rerun=lambda held: _MARK in held)
    write_new(path, _rendered(_page_of(result), command), overwrite=overwrite)
    return Path(path)


def reserve_report(path: FilePath, command: str, *, overwrite: bool) -> None:
    """Refuse, before the work starts, a file that this command cannot have written."""
    mark = _MARK + f' content="{_digest(command)}"'.encode()
    require_vacant(path, overwrite=overwrite, is_rerun=lambda held: mark in held)


def _digest(command: str) -> str:
    return hashlib.sha256(command.encode(errors="backslashreplace")).hexdigest()[:16]


def _page_of(result: Report) -> Page:
    if isinstance(result, Certificate):
        return certificate_page(result)
    if isinstance(result, Frontier):
        return frontier_page(result)
    if isinstance(result, Verdict):
        return verdict_page(result)
    if isinstance(result, Comparison):
        return comparison_page(result)
    raise InputError(
        "a report is made of what certify, check, frontier or compare returns; got a "
        f"{type(result).__name__}. For a decision from solve, check it first."
    )


def _rendered(page: Page, command: str | None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    typed = command is not None and command.startswith("saaplan ")
    environment.filters |= {
        "respelt": as_flags if typed else str,
        "drawings": _drawings,
        "numeric_columns": _numeric_columns,
    }
    environment.tests |= {
        "table": lambda block: isinstance(block, Table),
        "plot": lambda block: isinstance(block, Plot),
        "items": lambda block: isinstance(block, Items),
    }
    shown = command or page.origin.call
    return environment.get_template("page.html").render(
        page=page, command=shown, digest=_digest(shown), in_python=not command, versions=_versions()
    )


def _visible(value: object) -> object:
    """A control character in a name is spelt out, so that it cannot hide or reverse any text."""
    if not isinstance(value, str) or isinstance(value, Markup) or value.isprintable():
        return value
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in value)


def _drawings(plot: Plot) -> list[str]:
    """For a wide screen and for a phone. As images they can run nothing and load nothing."""
    encoded = (base64.b64encode(svg).decode() for svg in page_drawings(plot.figure))
    return [f"data:image/svg+xml;base64,{text}" for text in encoded]


def _numeric_columns(table: Table) -> list[bool]:
    return [all(map(_NUMBER.fullmatch, cells)) for cells in zip(*table.rows, strict=True)]


def _versions() -> str:
    def version(name: str) -> str:
        try:
            return metadata.version(name)
        except metadata.PackageNotFoundError:
            return "(not installed as a package)"

    libraries = [f"{name} {version(name)}" for name in _LIBRARIES]
    return ", ".join([*libraries, f"Python {platform.python_version()}"])
