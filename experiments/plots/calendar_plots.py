"""Plots of when a decision fails in a history: period by period, and day by day."""

from calendar import month_abbr
from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from experiments.plots.canvas import BLUE, GREY, RED, add_legend, canvas
from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.report import number

Days = NDArray[np.datetime64]

# Every year is drawn as a leap year, so that a date keeps its place.
_MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_TESTED, _UNTESTED = "#cfe3f1", "#e2e2e2"


def periods_plot(
    labels: Sequence[str],
    values: Floats,
    tested: Flags | None,
    quantity: str,
    limit: tuple[float, str] | None = None,
) -> Figure:
    """A bar for each period, beside a named limit on their mean."""
    figure, (panel,) = canvas("Period by period", height=2.9)
    places = np.arange(len(labels))
    groups = [(places >= 0, BLUE, "")]
    if tested is not None and not tested.all():
        groups = [(~tested, GREY, "not in the test"), (tested, BLUE, "tested")]
    for chosen, colour, label in groups:
        if chosen.any():
            panel.bar(places[chosen & (values > 0)], values[chosen & (values > 0)], color=colour)
            # A mark on the axis tells a period without a failure from one that is missing.
            empty = places[chosen & (values == 0)]
            panel.plot(empty, 0 * empty, "s", ms=4, color=colour, clip_on=False, label=label)
    if limit is not None:
        panel.axhline(limit[0], color=RED, linestyle="--", label=limit[1])
    top = max(values.max(initial=0), limit[0] if limit else 0) or 1
    panel.set(ylabel=quantity, xlim=(-0.7, len(labels) - 0.3), ylim=(0, 1.1 * top))
    panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=top > 2))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    panel.grid(False, axis="x")
    _label(panel.xaxis, labels, 64 // (max(map(len, labels)) + 2))
    if limit is not None or len(groups) > 1:
        add_legend(figure, 3)
    return figure


def calendar_plot(covered: Days, tested: Days, failed: Days, failing: str) -> Figure:
    """A row for each year and a column for each day, with the days that fail marked."""
    first, last = (int(_place(covered)[0].min()), int(_place(covered)[0].max()))
    count = last - first + 1
    figure, (panel,) = canvas("Day by day", height=min(1.1 + 0.24 * count, 6.0))
    grid = np.zeros((count, 366))
    for level, days in enumerate((covered, tested), 1):
        year, day = _place(days)
        grid[year - first, day] = level
    # A year without 29 February is drawn without a gap there.
    grid[:, 59] = np.maximum(grid[:, 59], np.minimum(grid[:, 58], grid[:, 60]))
    colours = ListedColormap(["white", _UNTESTED, _TESTED])
    panel.imshow(grid, colours, vmin=0, vmax=2, aspect="auto", interpolation="nearest")
    panel.grid(False)
    panel.vlines(_MONTH_STARTS[1:] - 0.5, -0.5, count - 0.5, color="white", lw=0.6)
    if count <= 40:
        panel.hlines(np.arange(1, count) - 0.5, -0.5, 365.5, color="white", lw=1.5)
    year, day = _place(failed)
    panel.vlines(day, year - first - 0.4, year - first + 0.4, color=RED, lw=1.5, rasterized=True)
    panel.plot([], [], "s", color=RED, label=failing)
    for level, colour, label in ((2, _TESTED, "tested"), (1, _UNTESTED, "not in the test")):
        if (grid == level).any():
            panel.plot([], [], "s", color=colour, label=label)
    panel.set(xlim=(-0.5, 365.5), ylim=(count - 0.5, -0.5))
    panel.set_xticks(_MONTH_STARTS + 15, month_abbr[1:])
    _label(panel.yaxis, [str(year) for year in range(first, last + 1)], 20)
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
    add_legend(figure, 3)
    return figure


def _place(days: Days) -> tuple[Indices, Indices]:
    """Each day's year, and its column."""
    months = days.astype("datetime64[M]")
    numbers = months.astype(np.intp)
    return 1970 + numbers // 12, _MONTH_STARTS[numbers % 12] + (days - months).astype(np.intp)


def _label(axis: Axis, labels: Sequence[str], most: int) -> None:
    def name(place: float, _: object) -> str:
        return labels[round(place)] if 0 <= round(place) < len(labels) else ""

    axis.set_major_locator(MaxNLocator(max(most, 1), integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(name))
