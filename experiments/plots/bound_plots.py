"""Plots of the bounds alone."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

import bounds
from bounds import Answer
from experiments.plots.canvas import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    RED,
    add_legend,
    canvas,
    log_count_axis,
    log_percent_axis,
)
from twostage.base.limits import count_text
from twostage.base.report import counted, percent

_AXIS_LABELS = {"samples": "scenarios N", "eps": "violation ε", "beta": "failure probability β"}


def _powers_of_ten(panel: Axes, axis: str) -> None:
    """An axis of exponents, since these numbers outrun the range of doubles."""
    chosen = getattr(panel, f"{axis}axis")
    chosen.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=2))
    chosen.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{power + 0.0:g}}}$"))


def failure_curve(answer: Answer) -> Figure:
    """The bound's β against N, with the answer marked."""
    shown = [f"{key} = {text}" for key, text in answer.rows() if key in {"eps", *answer.parameters}]
    figure, (panel,) = canvas(f"{answer.bound}: {', '.join(shown)}")
    fixed: dict[str, object] = dict(answer.exact_parameters)
    if answer.eps is not None:
        fixed["eps"] = min(answer.eps, 1 - 1e-9)
    given = answer.exact_parameters
    least = math.ceil(given.get("failures", 1) / given.get("rows", Fraction(1))) or 1
    sizes = sorted({max(answer.samples * k // 50, least) for k in range(1, 101)})
    curve = bounds.sweep(answer.bound, "samples", sizes, **fixed)
    noun = "periods" if "rows" in given else "scenarios"
    scale = 10 ** max(math.floor(math.log10(answer.samples)) // 3 * 3, 0)
    panel.plot(
        [n / scale for n in sizes], [a.log10_beta for a in curve], color=BLUE, label="the bound"
    )
    panel.axhline(0, color=GREY, linestyle=":", label="β = 1: vacuous above")
    mark = f"N = {count_text(answer.samples, up=True)}, β = {dict(answer.rows())['beta']}"
    panel.plot(answer.samples / scale, answer.log10_beta, "o", color=RED, label=mark)
    _powers_of_ten(panel, "y")
    unit = f", in units of $10^{{{len(str(scale)) - 1}}}$" if scale > 1 else ""
    panel.set(xlabel=f"{noun} N{unit}", ylabel=_AXIS_LABELS["beta"])
    add_legend(figure, 3)
    return figure


def size_chart(answers: Sequence[Answer], covers: Mapping[str, str], title: str) -> Figure:
    """One bar for each bound, coloured by the procedure that it covers."""
    figure, (panel,) = canvas(title, height=2 + 0.35 * len(answers))
    colours = dict(zip(dict.fromkeys(covers.values()), cycle(COLOURS), strict=False))
    for answer in sorted(answers, key=lambda each: each.samples):
        label = covers[answer.bound]
        bar = panel.barh(
            answer.bound, math.log10(answer.samples), color=colours[label], label=label
        )
        panel.bar_label(bar, [count_text(answer.samples, up=True)], padding=3, fontsize=9)
    _powers_of_ten(panel, "x")
    panel.margins(x=0.15)
    panel.set_xlabel(_AXIS_LABELS["samples"])
    add_legend(figure)
    return figure


def periods_chart(
    unit: str, curves: Mapping[str, Mapping[int, float]], need: tuple[int, float], held: int | None
) -> Figure:
    """The risk that can be certified, against the length of the history."""
    figure, (panel,) = canvas(f"The risk that so many {unit}s can certify")
    for (label, curve), colour in zip(curves.items(), (BLUE, GREY), strict=False):
        panel.plot(list(curve), list(curve.values()), color=colour, label=label)
    panel.plot(*need, "o", color=RED, label=f"{counted(need[0], unit)} for ε = {percent(need[1])}")
    if held:
        panel.axvline(held, color=GREEN, linestyle=":", label=f"your history: {held:,}")
    log_count_axis(panel)
    log_percent_axis(panel)
    panel.set(xlabel=f"{unit}s of history", ylabel="least risk ε")
    add_legend(figure)
    return figure


def _exponent(answer: Answer) -> float:
    if answer.solved_for == "beta":
        return answer.log10_beta
    return math.log10(answer.samples if answer.solved_for == "samples" else answer.eps or 1)


def sweep_plot(
    parameter: str,
    values: Sequence[Fraction],
    steps: Sequence[Sequence[Answer]],
    covers: Mapping[str, str],
) -> Figure:
    first = next(answer for step in steps for answer in step)
    label = _AXIS_LABELS[first.solved_for]
    if all("rows" in answer.parameters for step in steps for answer in step):
        label = label.replace("scenarios", "periods")
    figure, (panel,) = canvas(f"{label[0].upper()}{label[1:]} against {parameter}")
    styles = cycle(["-", "--", ":", "-."])
    for (name, procedure), colour, style in zip(
        covers.items(), cycle(COLOURS), styles, strict=False
    ):
        points = [
            (float(value), _exponent(answer))
            for value, step in zip(values, steps, strict=True)
            for answer in step
            if answer.bound == name
        ]
        line = np.array(sorted(points)).T
        panel.plot(*line, style, marker="o", ms=4, color=colour, label=f"{name} ({procedure})")
    if min(values) > 0:
        panel.set_xscale("log")
    low, high = panel.get_ylim()
    panel.set_ylim(math.floor(low), math.ceil(high))
    _powers_of_ten(panel, "y")
    panel.set(xlabel=parameter, ylabel=label)
    add_legend(figure)
    return figure
