"""Plots of bound against observation."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import bounds
from experiments.plots.canvas import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    add_legend,
    canvas,
    log_percent_axis,
)
from experiments.plots.lettering import shortened
from experiments.plots.period_plot import period_plot
from experiments.replication import Run
from experiments.study import Event, Reference
from experiments.summary import Excess, Findings
from twostage.base.limits import count_text
from twostage.base.report import percent, percent_up

_CURVE_POINTS = 60
_FURTHEST = 1e100
_BOUND_COLOURS = (RED, PURPLE, ORANGE, "black")


def study_figures(findings: Findings) -> dict[str, Figure]:
    if periods := findings.context.periods:
        return {"violation": period_plot(findings, periods)}
    figures = {"violation": violation_plot(findings), "share": share_plot(findings)}
    if len({row.gamma for row in findings.summary}) > 1:
        figures["padding"] = padding_plot(
            _subject(findings),
            [row.to_dict() for row in findings.summary],
            proved=findings.event is Event.UNRELIABLE,
        )
    return figures


def _subject(findings: Findings) -> str:
    name = shortened(findings.context.model)
    return f"{name} (dependent rows)" if findings.dependent else name


def _sizes(low: float, high: float) -> list[int]:
    return sorted(
        {round(n) for n in np.geomspace(max(low, 1), min(high, _FURTHEST), _CURVE_POINTS)}
    )


def violation_plot(findings: Findings) -> Figure:
    figure, (panel,) = canvas(f"{_subject(findings)}: bound against observed violation")
    runs = [run for run in findings.runs if run.violation is not None]
    _draw_runs(panel, findings, runs)
    sizes = [run.samples for run in findings.runs]
    left, right = min(sizes) / 2, max(sizes) * 3.0
    if findings.event is Event.WRONG:
        panel.axhline(findings.eps, color=RED, label=f"ε = {percent(findings.eps)}, as asked for")
    elif len({row.gamma for row in findings.summary}) == 1:
        _draw_trends(panel, findings)
    curves = [each for each in findings.context.references if bounds.get(each.bound).has_eps]
    if findings.event is Event.VIOLATION and (excess := findings.excess):
        right = max(right, 3.0 * min(excess.needed, _FURTHEST))
        _draw_excess(panel, excess)
    if point := findings.guaranteed:
        right = max(right, 3.0 * point[0])
        label = f"one run of certify: {percent_up(point[1])} guaranteed from {point[0]:,}"
        panel.plot(*point, "*", ms=12, color=GREEN, label=label, zorder=5)
    colours = cycle(_BOUND_COLOURS)
    for reference in curves:
        grid = _sizes(left, right)
        reach = [reference.ask(samples=n, beta=findings.study.beta).eps or 1 for n in grid]
        panel.plot(np.array(grid, float), reach, **_curve_style(reference, next(colours)))
    heights = [findings.height(run) for run in runs]
    panel.set(xscale="log", xlim=(left, right), ylim=(min([*heights, findings.eps]) / 3, 1.3))
    log_percent_axis(panel)
    failure = "unmet demand" if findings.study.unmet else "no recourse"
    panel.set(xlabel="scenarios N", ylabel=f"violation: probability of {failure}")
    add_legend(figure)
    return figure


def _curve_style(reference: Reference, colour: str) -> dict[str, Any]:
    if reference.guarantee:
        return {"color": colour, "label": f"{reference.bound}: a guarantee for these runs"}
    label = f"{reference.bound}: a reference, no guarantee here"
    return {"color": GREY, "linestyle": ":", "label": label}


def _draw_runs(panel: Axes, findings: Findings, runs: Sequence[Run]) -> None:
    for failed, marker, label in ((True, "o", "one run"), (False, "v", "no failure: upper limit")):
        chosen = [run for run in runs if bool(run.failures) == failed]
        if chosen:
            points = [run.samples for run in chosen], [findings.height(run) for run in chosen]
            face = BLUE if failed else "none"
            panel.plot(*points, marker, ms=5, color=BLUE, mfc=face, alpha=0.45, label=label)


def _draw_trends(panel: Axes, findings: Findings) -> None:
    rows = sorted(
        (row for row in findings.summary if row.quantile_or_limit), key=lambda row: row.samples
    )
    sizes = [row.samples for row in rows]
    panel.plot(sizes, [row.mean_violation or np.nan for row in rows], color=BLUE, label="mean")
    quantiles = [row.quantile_or_limit or np.nan for row in rows]
    panel.plot(sizes, quantiles, "--", color=BLUE, label=findings.quantile_name)


def _draw_excess(panel: Axes, excess: Excess) -> None:
    start, stop, eps = excess.row.samples, min(excess.needed, _FURTHEST), excess.eps
    arrow = {"arrowstyle": "->", "color": "black", "linewidth": 0.8}
    panel.annotate("", (float(stop), eps), (start, eps), arrowprops=arrow)
    # In the legend, no curve can cross it.
    text = f"{excess.row.bound} asks for {times_text(excess.times)} times as many"
    panel.plot([], [], "->", color="black", linewidth=0.8, ms=4, label=text)


def times_text(times: float) -> str:
    return f"{times:.2g}" if times < 10 else count_text(round(times))


def share_plot(findings: Findings) -> Figure:
    event = findings.bad_run
    figure, (panel,) = canvas(f"{_subject(findings)}: how often a run ends {_ending(event)}")
    gammas = list(dict.fromkeys(row.gamma for row in findings.summary))
    # Paddings share their sample sizes, so their marks stand a little apart.
    shifts = 1.04 ** (np.arange(len(gammas)) - (len(gammas) - 1) / 2)
    for gamma, shift, colour in zip(gammas, shifts, cycle(COLOURS), strict=False):
        rows = sorted(
            (row for row in findings.summary if row.gamma == gamma), key=lambda row: row.samples
        )
        suffix = "" if gamma is None else f", γ = {gamma:g}"
        sizes, shares = [row.samples for row in rows], np.array([row.share for row in rows])
        ends = np.array([row.share_interval for row in rows]).T
        label = f"observed, with its {percent(1 - findings.beta)} interval{suffix}"
        panel.errorbar(
            shift * np.array(sizes),
            shares,
            abs(ends - shares),
            fmt="o",
            capsize=3,
            color=colour,
            label=label,
        )
        for reference, tint in zip(findings.covering(gamma), cycle(_BOUND_COLOURS), strict=False):
            reach = reference.ask(eps=findings.study.eps, beta=findings.study.beta).samples
            grid = _sizes(sizes[0] / 2, 3 * min(max(sizes[-1], reach), _FURTHEST))
            grid = sorted({*grid, reach}) if reach < _FURTHEST else grid
            allowed = [reference.ask(samples=n, eps=findings.study.eps).beta for n in grid]
            panel.plot(
                np.array(grid, float),
                allowed,
                color=colour if len(gammas) > 1 else tint,
                label=f"{reference.bound}'s β{suffix}",
            )
    panel.axhline(findings.beta, color=GREY, linestyle=":", label=f"β = {percent(findings.beta)}")
    panel.set(xscale="log", ylim=(-0.03, 1.05), xlabel="scenarios N", ylabel="share of runs")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(figure)
    return figure


def _ending(event: str) -> str:
    return event if event.startswith("not") else f"with a {event}"


def padding_plot(title: str, rows: Sequence[Mapping[str, Any]], *, proved: bool = True) -> Figure:
    """Cost and reliability against γ, one line for each N."""
    figure, (cost, reliability) = canvas(f"{title}: cost and reliability of padding", 2, 4.2)
    for samples, colour in zip(
        sorted({row["samples"] for row in rows}), cycle(COLOURS), strict=False
    ):
        line = sorted((r for r in rows if r["samples"] == samples and r["solved"]), key=_gamma)
        gammas = list(map(_gamma, line))
        style: dict[str, Any] = {
            "marker": "o",
            "ms": 3,
            "color": colour,
            "label": f"N = {samples:,}",
        }
        cost.plot(gammas, [row["mean_objective"] for row in line], **style)
        reliability.plot(gammas, [(r["solved"] - r["bad_runs"]) / r["runs"] for r in line], **style)
    cost.set(xlabel="padding γ", ylabel="mean objective")
    good = "completely reliable" if proved else "with violation at most ε"
    reliability.set(xlabel="padding γ", ylabel=f"share of runs {good}", ylim=(-0.03, 1.03))
    reliability.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(figure, 4)
    return figure


def _gamma(row: Mapping[str, Any]) -> float:
    return float(row["gamma"])
