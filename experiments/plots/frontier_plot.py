"""Cost against risk, and against the amount that is not served."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from experiments.plots.canvas import BLUE, GREY, RED, add_legend, canvas
from twostage.base.report import number, percent

_SEEN = "seen on the test scenarios"
_LARGE = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"))


class Mark(NamedTuple):
    cost: float | None
    violation: float
    upper: float | None
    unmet: float | None = None
    first_stage_cost: float = 0.0


def frontier_figure(
    name: str, marks: Sequence[Mark], eps: float | None, confidence: str, *, maximise: bool
) -> Figure:
    """With amounts there are two panels. Without `eps`, both are against the amount."""
    word = "objective" if maximise else "cost"
    priced = {k: mark for k, mark in enumerate(marks, 1) if mark.cost is not None}
    costs = {k: mark.cost or 0.0 for k, mark in priced.items()}
    amounts = {k: mark.unmet for k, mark in priced.items() if mark.unmet is not None}
    if not amounts:
        figure, (left,) = canvas(f"{name}: {word} against risk")
        _against_risk(left, priced, eps, confidence)
        _label_costs(left, f"mean {word}; what is missed is not priced")
    elif eps is None:
        figure, (left, right) = canvas(f"{name}: {word} against unmet demand", 2)
        _against_amount(left, amounts, costs)
        _label_costs(left, f"mean {word}, with unmet demand at its price")
        _against_amount(right, amounts, {k: mark.first_stage_cost for k, mark in priced.items()})
        _label_costs(right, f"first-stage {word}")
    else:
        figure, (left, right) = canvas(f"{name}: {word} against risk and unmet demand", 2)
        _against_risk(left, priced, eps, confidence)
        _against_amount(right, amounts, costs)
        left.set_xlabel("risk of unmet demand (square-root scale)")
        for panel in (left, right):
            _label_costs(panel, f"mean {word}, with unmet demand at its price")
    add_legend(figure, 3)
    return figure


def _against_risk(panel: Axes, marks: dict[int, Mark], eps: float | None, confidence: str) -> None:
    _draw(panel, {k: (mark.violation, mark.cost or 0.0) for k, mark in marks.items()})
    limited = [(m.violation, m.upper, m.cost or 0.0) for m in marks.values() if m.upper is not None]
    if limited:
        seen, limits, costs = zip(*limited, strict=True)
        label = f"upper limit, all at once with {confidence} confidence"
        panel.hlines(costs, seen, limits, color=RED, linewidth=0.8, zorder=1)
        panel.plot(limits, costs, "|", color=RED, markersize=9, markeredgewidth=1.5, label=label)
    if eps is not None:
        panel.axvline(eps, color=GREY, linestyle="--", linewidth=1, label=f"ε = {percent(eps)}")
    risks = [eps or 0.0, *(mark.upper or mark.violation for mark in marks.values())]
    _root_scale(panel, max(risks), (1, 2, 5))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: percent(value)))
    panel.set_xlabel("risk of no recourse (square-root scale)")


def _against_amount(panel: Axes, amounts: dict[int, float], costs: dict[int, float]) -> None:
    _draw(panel, {k: (amount, costs[k]) for k, amount in amounts.items()})
    most = max(amounts.values())
    unit, words = _unit(most)
    _root_scale(panel, most, (1, 3))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value / unit)))
    panel.set_xlabel(f"mean unmet in a scenario{words} (square-root scale)")


def _draw(panel: Axes, places: dict[int, tuple[float, float]]) -> None:
    across, up = ([place[axis] for place in places.values()] for axis in (0, 1))
    panel.plot(across, up, "o-", color=BLUE, markersize=5, label=_SEEN)
    for k, place in places.items():
        panel.annotate(
            str(k), place, xytext=(-7, -11), textcoords="offset points", size=8, ha="center"
        )
    panel.margins(y=0.08)


def _root_scale(panel: Axes, most: float, steps: Sequence[int]) -> None:
    """A square root spreads out the small values, and still has a place for zero."""
    right = 1.08 * most or 1.0
    panel.set_xscale(
        "function", functions=(lambda v: v / (abs(v) ** 0.5 + 1e-30), lambda v: v * abs(v))
    )
    panel.set_xlim(-right / 500, right)
    rounded = [step * 10.0**power for power in range(-12, 16) for step in steps]
    panel.set_xticks([0, *(each for each in rounded if right / 60 <= each <= right)])
    panel.xaxis.set_minor_formatter(NullFormatter())


def _unit(size: float) -> tuple[float, str]:
    return next(((unit, f", in {name}") for unit, name in _LARGE if size >= 10 * unit), (1.0, ""))


def _label_costs(panel: Axes, label: str) -> None:
    unit, words = _unit(max(map(abs, panel.get_ylim())))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value / unit, 7)))
    panel.set_ylabel(label + words)
