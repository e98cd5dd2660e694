"""Plots of one decision: its risk, and the scenarios in which it fails."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from experiments.plots.canvas import BLUE, GREY, RED, add_legend, canvas
from experiments.plots.lettering import shortened
from twostage.base.arrays import Floats, Indices
from twostage.base.report import percent
from twostage.scenarios.intervals import Interval

_MOST_MARKS = 2000
_FAILED: dict[str, Any] = {"color": RED, "marker": "x", "ms": 5, "ls": "", "label": "it fails"}


def risk_plot(share: float, interval: Interval, label: str, limit: tuple[float, str]) -> Figure:
    """An observed violation with its interval, beside a named limit."""
    figure, (panel,) = canvas("The risk of no recourse", height=1.7)
    ends = [[share - interval.low], [interval.high - share]]
    drawn = panel.errorbar([share], [0], xerr=ends, fmt="o", capsize=5, color=BLUE, label=label)
    drawn.lines[0].set_clip_on(False)
    panel.axvline(limit[0], color=RED, linestyle="--", label=limit[1])
    right = min(1.15 * max(interval.high, limit[0]), 1.02)
    panel.set(xlim=(0, right), yticks=[], xlabel="share of scenarios in which it fails")
    panel.spines["left"].set_visible(False)
    panel.xaxis.set_major_locator(MaxNLocator(5))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: percent(value)))
    add_legend(figure)
    return figure


def telling_components(drawn: Floats, failed: Floats, among: Indices) -> list[int]:
    """The components that vary, those that set the failures furthest apart coming first."""
    spread = np.vstack([drawn, failed])[:, among].std(axis=0)
    among, spread = among[spread > 0], spread[spread > 0]
    distance = np.mean(((failed[:, among] - drawn[:, among].mean(axis=0)) / spread) ** 2, axis=0)
    return [int(each) for each in among[np.argsort(-distance, kind="stable")]]


def failure_plot(drawn: Floats, failed: Floats, names: Sequence[str]) -> Figure:
    """The failing scenarios among typical ones, in one or two named columns."""
    figure, (panel,) = canvas("Where there is no recourse", height=3.6)
    failed, label = failed[:_MOST_MARKS], "typical scenarios"
    panel.set_xlabel(shortened(names[0]), parse_math=False)
    if len(names) == 1:
        panel.hist(drawn[:, 0], bins=30, color=BLUE, alpha=0.45, label=label)
        panel.plot(failed[:, 0], np.zeros(len(failed)), clip_on=False, **_FAILED)
        panel.set_ylabel("scenarios")
    else:
        panel.plot(*drawn.T, ".", ms=4, color=BLUE, alpha=0.3, label=label, rasterized=True)
        panel.plot(*failed.T, **_FAILED)
        panel.set_ylabel(shortened(names[1]), parse_math=False)
    add_legend(figure)
    return figure


def history_plot(
    values: Floats, times: NDArray[np.datetime64] | None, name: str, failed: Indices | None = None
) -> Figure:
    """One column of data in time order, with the rows at the positions `failed` marked."""
    figure, (panel,) = canvas("The history", height=3.2)
    when: NDArray[Any] = np.arange(1, len(values) + 1) if times is None else times
    # As pixels, so that the page stays small however long the history is.
    panel.plot(when, values, ".", ms=3, color=BLUE, alpha=0.45, label="one row", rasterized=True)
    if failed is not None:
        panel.plot(when[failed], values[failed], rasterized=len(failed) > _MOST_MARKS, **_FAILED)
        add_legend(figure)
    if times is None:
        panel.set_xlabel("row of the data")
    else:
        locator = AutoDateLocator(minticks=3, maxticks=6)  # type: ignore[no-untyped-call]
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    panel.set_ylabel(shortened(name), parse_math=False)
    return figure


def memory_plot(correlations: Sequence[float], rows: int) -> Figure:
    """Rank correlations at the lags 1, 2, ..., beside what chance usually gives."""
    figure, (panel,) = canvas("Memory", height=2.8)
    chance = 2 / np.sqrt(rows)
    panel.axhspan(-chance, chance, color=GREY, alpha=0.25, lw=0, label="usual for independent rows")
    panel.vlines(range(1, len(correlations) + 1), 0, correlations, color=BLUE, label="observed")
    panel.set(xlabel="rows apart", ylabel="rank correlation", xlim=(0, len(correlations) + 1))
    add_legend(figure)
    return figure
