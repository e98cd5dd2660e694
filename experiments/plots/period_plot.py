"""What happened in the other years, against the number of years that a decision was made from."""

from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.period_summary import reference_risk
from experiments.plots.canvas import (
    BLUE,
    GREEN,
    GREY,
    RED,
    add_legend,
    canvas,
    log_count_axis,
    log_percent_axis,
)
from experiments.plots.lettering import shortened
from experiments.study import PeriodFacts
from experiments.summary import Findings
from twostage.base.report import percent_up

# Runs of one size stand up to this factor apart, so that equal ones can be counted.
_SPREAD = 1.08


def period_plot(findings: Findings, periods: PeriodFacts) -> Figure:
    unit, count = periods.unit, len(periods.labels)
    name = shortened(findings.context.model)
    figure, (panel,) = canvas(f"{name}: designed on some of {count:,} {unit}s, tested on the rest")
    floor = 0.4 / (count * periods.rows)
    _draw_runs(panel, findings, floor)
    _draw_references(panel, findings, periods)
    if point := findings.guaranteed:
        label = f"certify on all the {unit}s: {percent_up(point[1])} guaranteed"
        panel.plot(count, point[1], "*", ms=12, color=GREEN, label=label, zorder=5)
    log_count_axis(panel)
    log_percent_axis(panel)
    panel.set(xlim=(1 / 1.3, 1.3 * count), ylim=(floor / 1.5, 1.3))
    failure = "unmet demand" if findings.study.unmet else "no recourse"
    panel.set(xlabel=f"{unit}s in the design", ylabel=f"share of other scenarios with {failure}")
    add_legend(figure)
    return figure


def _draw_runs(panel: Axes, findings: Findings, floor: float) -> None:
    """A run without a failure is drawn at `floor`, below any that had one."""
    means = {}
    for size in findings.study.samples:
        tested = [run.violation for run in findings.runs if run.samples == size and run.x]
        if not (shares := [share or 0.0 for share in tested]):
            continue
        places = size * _SPREAD ** np.linspace(-1, 1, len(shares) + 2)[1:-1]
        heights, failed = np.maximum(shares, floor), np.array(shares) > 0
        kinds = (failed, "o", BLUE, "one run of SAA"), (~failed, "v", "none", "no failure")
        for chosen, marker, face, label in kinds:
            if chosen.any():
                points = places[chosen], heights[chosen]
                panel.plot(*points, marker, ms=5, color=BLUE, mfc=face, alpha=0.45, label=label)
        means[size] = max(fmean(shares), floor)
    panel.plot(list(means), list(means.values()), color=BLUE, label="mean")


def _draw_references(panel: Axes, findings: Findings, periods: PeriodFacts) -> None:
    sizes = sorted({round(size) for size in np.geomspace(1, len(periods.labels), 25)})
    styles = iter((":", "-."))
    for reference in findings.context.references:
        if "rows" in reference.parameters:
            risks = [reference_risk(findings, periods, size) or 1.0 for size in sizes]
            label = f"{reference.bound}: a reference, no guarantee"
            panel.plot(sizes, risks, "--", color=RED, label=label)
            continue
        scenarios = (max(int(size * periods.rows), 1) for size in sizes)
        risks = [reference.ask(samples=n, beta=findings.study.beta).eps or 1.0 for n in scenarios]
        label = f"{reference.bound}, if all scenarios were independent"
        panel.plot(sizes, risks, next(styles), color=GREY, label=label)
