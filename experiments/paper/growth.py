"""The paper's open question: does the violation grow with n2, as Theorem 3 allows?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy.special import stdtrit

import bounds
from experiments.paper import published
from experiments.paper.records import Row
from experiments.plots.canvas import BLUE, ORANGE, RED, add_legend, canvas
from twostage.base.arrays import Floats
from twostage.base.report import Table

FACTORS = ("n1", "n2", "N")
# At the paper's own N Theorem 3 is nearly vacuous, so its growth is read this much further out.
_FURTHER_OUT = 10**5
Violations = dict[tuple[int, int, int], float]


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """violation ∝ n1^a · n2^b · N^c by least squares on logarithms, with 95% margins."""

    exponents: Floats
    margins: Floats
    sizes: Floats
    residuals: Floats


def fit_power_law(violations: Violations) -> PowerLaw | None:
    """None if the violations, keyed by (n, m, N), cannot tell the three exponents apart."""
    seen = {size: value for size, value in violations.items() if value > 0}
    sizes = np.array([(n, n * m, samples) for n, m, samples in seen], dtype=float).reshape(-1, 3)
    design, heights = np.column_stack([np.ones(len(seen)), np.log(sizes)]), np.log([*seen.values()])
    freedom = len(seen) - design.shape[1]
    if freedom < 1 or np.linalg.matrix_rank(design) < design.shape[1]:
        return None
    slopes = np.linalg.lstsq(design, heights, rcond=None)[0]
    residuals = heights - design @ slopes
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * (residuals @ residuals) / freedom)
    return PowerLaw(slopes[1:], stdtrit(freedom, 0.975) * errors[1:], sizes, residuals)


def _allowed(n: int, m: int, samples: int) -> float:
    sizes = {"n1": n, "n2": n * m, "m1": n, "m2": n * m + n + m}
    answer = bounds.evaluate("two-stage-lp", samples=samples * _FURTHER_OUT, beta="0.05", **sizes)
    return answer.eps or 1.0


def fit_growth(rows: Sequence[Row]) -> dict[str, PowerLaw]:
    sources = {
        "paper": {size: figures.violation / 100 for size, figures in published.CONTINUOUS.items()},
        "ours": {(row["n"], row["m"], row["samples"]): row["violation"] for row in rows},
        "Theorem 3": {size: _allowed(*size) for size in published.CONTINUOUS},
    }
    return {name: law for name, violations in sources.items() if (law := fit_power_law(violations))}


def growth_rows(laws: dict[str, PowerLaw]) -> list[Row]:
    return [
        {"data": name, "factor": factor, "exponent": float(exponent), "margin": float(margin)}
        for name, law in laws.items()
        for factor, exponent, margin in zip(FACTORS, law.exponents, law.margins, strict=True)
    ]


def growth_table(laws: dict[str, PowerLaw]) -> Table:
    lines = [
        (name, *(f"{e:.2f} ± {m:.2f}" for e, m in zip(law.exponents, law.margins, strict=True)))
        for name, law in laws.items()
    ]
    return Table(("data", *FACTORS), lines, "Exponents of the violation, with 95% intervals")


def growth_plot(laws: dict[str, PowerLaw]) -> Figure:
    title = "Growth of the violation in each size, with the other two held fixed"
    figure, panels = canvas(title, panels=3, height=4.2)
    colours = {"paper": ORANGE, "ours": BLUE, "Theorem 3": RED}
    for k, panel in enumerate(panels):
        for name, law in laws.items():
            sizes, exponent, margin = law.sizes[:, k], law.exponents[k], law.margins[k]
            ends = np.array([sizes.min(), sizes.max()])
            ratio = ends / ends[0]
            label = "allowed by Theorem 3" if name == "Theorem 3" else f"{name}, with its 95% band"
            panel.plot(ends, ratio**exponent, color=colours[name], label=label)
            if name != "Theorem 3":
                band = ratio ** (exponent - margin), ratio ** (exponent + margin)
                panel.fill_between(ends, *band, color=colours[name], alpha=0.15, linewidth=0)
                points = (sizes / ends[0]) ** exponent * np.exp(law.residuals)
                panel.plot(sizes, points, "o", ms=3, color=colours[name], alpha=0.7)
        ticks = np.unique(laws["paper"].sizes[:, k])
        panel.set(xscale="log", yscale="log", xlabel=FACTORS[k], ylim=(0.05, 25))
        panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        panel.set_xticks([], minor=True)
    panels[0].set_ylabel("violation, relative to the smallest size")
    add_legend(figure, 3)
    return figure
