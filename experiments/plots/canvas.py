"""The look of every plot, and saving one."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from experiments.plots.lettering import cover_glyphs, printable
from twostage.base.errors import InputError
from twostage.base.files.storage import FilePath, write_new
from twostage.base.report import percent

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, RED, GREEN, ORANGE, PURPLE, _ = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#666666"
_PHONE_WIDTH, _PHONE_PANEL, _LEGEND_LINE = 4.0, 3.0, 0.2  # Inches.
_PHONE_LABEL = 38  # Characters.
# Without a date, the same plot is the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


def require_formats(formats: Sequence[str]) -> None:
    if isinstance(formats, str):
        raise InputError(f"formats is a list, such as [{formats!r}].")
    for ending in formats:
        if ending not in _METADATA:
            raise InputError(f"a plot is {', '.join(_METADATA)}; got '{ending}'.")


def canvas(title: str, panels: int = 1, height: float = 4.8) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4.4 + 2.8 * panels, height), layout="constrained")
    # The title may hold a user's name for the model, which is text and not mathematics.
    figure.suptitle(printable(title), fontsize=11, parse_math=False)
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for panel in axes:
        panel.grid(color="0.9", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def log_percent_axis(panel: Axes) -> None:
    panel.set_yscale("log")
    panel.yaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share)))
    panel.yaxis.set_minor_formatter("")


def log_count_axis(panel: Axes) -> None:
    """Small counts along the bottom, as 1, 2, 5, 10."""
    panel.set_xscale("log")
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,g}"))
    panel.xaxis.set_minor_formatter("")


def add_legend(figure: Figure, columns: int = 2) -> None:
    """Below the panels, where it hides no data; each label once."""
    entries = {
        label: handle
        for panel in figure.axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=8.5,
    )


def save(figure: Figure, path: FilePath, *, overwrite: bool) -> Path:
    ending = Path(path).suffix.lstrip(".").lower()
    require_formats([ending])
    cover_glyphs(figure)
    write_new(path, _drawn(figure, ending), overwrite=overwrite)
    return Path(path)


def _drawn(figure: Figure, ending: str) -> bytes:
    buffer = io.BytesIO()
    with mpl.rc_context({"svg.hashsalt": "saaplan", "pdf.fonttype": 42}):
        figure.savefig(buffer, format=ending, dpi=160, metadata=_METADATA[ending])
    return buffer.getvalue()


def page_drawings(figure: Figure) -> tuple[bytes, bytes]:
    """The figure as SVG, for a page and for a phone. That uses it up; a caption is its title."""
    for title in figure.texts:
        title.set_visible(False)
    # The reader's browser sets the text, in fonts that this machine need not have.
    with mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        wide = _drawn(figure, "svg")
        _narrow(figure)
        return wide, _drawn(figure, "svg")


def _narrow(figure: Figure) -> None:
    """Panels and legend in one column, so that the letters keep their size on a phone."""
    panels, height = figure.axes, min(figure.get_figheight(), _PHONE_PANEL)
    column = figure.add_gridspec(len(panels), 1)
    for place, panel in enumerate(panels):
        panel.set_subplotspec(column[place])
        panel.tick_params(labelsize=8.5)
        for label in (panel.xaxis.label, panel.yaxis.label):
            label.set(text=textwrap.fill(label.get_text(), _PHONE_LABEL), fontsize=9.5)
    entries = sum(len(legend.get_texts()) for legend in figure.legends)
    if figure.legends:
        figure.legends.clear()
        add_legend(figure, 1)
    figure.set_size_inches(_PHONE_WIDTH, height * len(panels) + _LEGEND_LINE * entries)
    figure.draw_without_rendering()
    for panel in panels:
        _thin_ticks(panel)


def _thin_ticks(panel: Axes) -> None:
    """A label that would touch the one before it is left out."""
    end = -math.inf
    for label in panel.get_xticklabels():
        box = label.get_window_extent()
        label.set_visible(box.x0 > end + box.height / 3)
        end = box.x1 if label.get_visible() else end


def save_all(figures: dict[str, Figure], folder: Path, formats: Sequence[str]) -> list[Path]:
    """A study's plots, always as PNG too. They follow from its runs, so they may be replaced."""
    return [
        save(figure, folder / f"{name}.{ending}", overwrite=True)
        for name, figure in figures.items()
        for ending in dict.fromkeys(["png", *formats])
    ]
