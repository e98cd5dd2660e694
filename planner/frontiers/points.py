"""Decisions from safe to cheap, as they are shown and stored."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planner.certification.dependence import caveat_of, history_keys
from planner.certification.paths.savings import Saving, figure
from twostage.base.report import Report, Table, counted, percent, percent_left, percent_up
from twostage.models.model import Model
from twostage.optimality.infeasibility import Infeasibility
from twostage.scenarios.history.findings import Independence
from twostage.solver.problem import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FRONTIER_FORMAT, FRONTIER_VERSION = "saaplan-frontier", 1
_MOST_SHOWN = 6


@dataclass(frozen=True)
class Point:
    """One decision of a frontier. Costs are in the terms of the model's objective.

    `violation` is the share of the test scenarios that it failed, and `upper` the limit on its
    risk, or None if the rows are dependent. `saving` compares it with the safest point on the
    scenarios that both serve, and `cost` is the safest point's mean less that. `common_cost` is its
    mean over those that every point serves. `cost_given_recourse` is its mean over all that it
    serves itself, which flatters a decision that fails the dear ones.
    """

    x: dict[str, float]
    cost: float | None
    violation: float
    upper: float | None
    failures: int
    first_stage_cost: float
    cost_given_recourse: float | None
    common_cost: float | None
    saving: Saving | None

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "saving": self.saving and self.saving.to_dict()}


@dataclass(frozen=True, eq=False)
class Frontier(Report):
    """Decisions from safe to cheap, with limits on their risks that hold all at once.

    Attributes
    ----------
    points : tuple of Point
        The safest first. Each has `x`, `cost`, `violation` and `upper`, and also `failures`,
        `first_stage_cost`, `cost_given_recourse`, `common_cost` and `saving`. There is none unless
        `status` is "optimal".
        Except with probability `beta`, no point's risk is above its `upper`, so you
        may choose one after looking.
    design_samples, test_samples : int
        The scenarios that made the decisions, and the others that tested them all.
    cost_samples, common_samples : int
        How many of the test scenarios were priced, and how many of those every point serves.
    independence : Independence or None
        The test of the rows of a history. If they fail, the limits are `withheld`.
    files : tuple of Path
        What was written.

    Examples
    --------
    >>> import saaplan
    >>> found = saaplan.frontier(saaplan.load_model("trp:n=2,m=2"), eps="10%", points=3)
    >>> safest, cheapest = found.points[0], found.points[-1]
    >>> cheapest.cost < safest.cost and cheapest.violation > safest.violation
    True
    """

    model: Model
    status: Status
    points: tuple[Point, ...]
    eps: float
    beta: float
    design_samples: int
    test_samples: int
    objective_samples: int
    cost_samples: int
    common_samples: int
    assumptions: tuple[str, ...]
    seed: int
    tol: float
    independence: Independence | None = None
    infeasibility: Infeasibility | None = None
    complete_recourse: str | None = None
    files: tuple[Path, ...] = ()
    _advice: str = field(default="", repr=False)
    arguments: dict[str, object] = field(default_factory=dict, repr=False)

    @property
    def withheld(self) -> bool:
        return self.independence is not None and self.independence.withholds

    @property
    def answered(self) -> bool:
        """Whether there are points, and limits on their risks."""
        return bool(self.points) and not self.withheld

    @property
    def scenarios_used(self) -> int:
        return self.design_samples + self.test_samples

    def to_dict(self) -> dict[str, Any]:
        keys = (
            *("eps", "beta", "scenarios_used", "design_samples", "test_samples"),
            *("objective_samples", "cost_samples", "common_samples", "seed", "tol"),
            "complete_recourse",
        )
        return {
            "format": FRONTIER_FORMAT,
            "version": FRONTIER_VERSION,
            "status": self.status.value,
            "points": [point.to_dict() for point in self.points],
            "files": [str(path) for path in self.files],
            **{key: getattr(self, key) for key in keys},
            **history_keys(self.independence, None),
            "infeasibility": self.infeasibility and self.infeasibility.to_dict(),
            "assumptions": list(self.assumptions),
            "message": self.sentence(),
            "model": self.model.name,
            "fingerprint": self.model.fingerprint,
        }

    def records(self) -> tuple[list[str], list[list[object]]]:
        """The header and the rows of the CSV."""
        keys = (
            "cost",
            "violation",
            "upper",
            "failures",
            "first_stage_cost",
            "cost_given_recourse",
            "common_cost",
        )
        header = ["point", *keys, "saving", *(f"x:{name}" for name in self.model.first.columns)]
        return header, [
            [k, *(getattr(p, key) for key in keys), p.saving and p.saving.amount, *p.x.values()]
            for k, p in enumerate(self.points, 1)
        ]

    def figure(self) -> "Figure":
        """The plot of cost against risk."""
        from experiments.plots.frontier_plot import Mark, frontier_figure

        marks = [Mark(point.cost, point.violation, point.upper) for point in self.points]
        confidence, maximise = percent_left(self.beta), self.model.sign < 0
        return frontier_figure(self.model.name, marks, self.eps, confidence, maximise=maximise)

    def tables(self) -> list[Table]:
        facts = [("scenarios", f"{self.design_samples:,} to design, {self.test_samples:,} to test")]
        facts += self.independence.facts() if self.independence else []
        facts += [("" if k else "assumes", text) for k, text in enumerate(self.assumptions)]
        if self.files:
            names = ", ".join(path.name for path in self.files)
            facts.append(("files", f"{self.files[0].parent}: {names}"))
        parts = (self.independence, self.infeasibility)
        evidence = [table for part in parts if part for table in part.tables()]
        return [*self._point_tables(), *evidence, Table((), facts)]

    def _point_tables(self) -> list[Table]:
        if not self.points:
            return []
        word, gain = ("objective", "gain") if self.model.sign < 0 else ("cost", "saving")
        header = ("point", "violation", "at most", word, "first stage", gain)
        rows = [
            (
                str(k),
                percent(point.violation),
                "-" if point.upper is None else percent_up(point.upper),
                "-" if point.cost is None else figure(point.cost),
                figure(point.first_stage_cost),
                point.saving.brief if point.saving and k > 1 else "-",
            )
            for k, point in enumerate(self.points, 1)
        ]
        tables, names = [Table(header, rows)], self.model.first.columns
        if len(names) <= _MOST_SHOWN:
            values = [(str(k), *map(figure, p.x.values())) for k, p in enumerate(self.points, 1)]
            title = "The decisions, rounded; the JSON and the CSV have them in full"
            tables.append(Table(("point", *names), values, title))
        return tables

    def sentence(self) -> str:
        if self.status is Status.INFEASIBLE:
            cause = self.infeasibility.sentence() if self.infeasibility else ""
            return f"There is no frontier: no decision suits the scenarios drawn. {cause}".strip()
        if not self.points:
            return "There is no frontier: the SAA is unbounded. Bound the first stage."
        maximise = self.model.sign < 0
        word, change = ("objective", "plus its gain") if maximise else ("cost", "less its saving")
        meaning = (
            f"A decision that can fail has no finite expected {word}. So a point's '{word}' is the "
            "safest point's mean of both stages, over those of "
            f"{counted(self.cost_samples, 'test scenario')} that it serves, {change} on the same "
            "scenarios where both have a recourse. A failure is not priced."
        )
        if self.independence and self.withheld:
            return (
                f"No limit on the risk is given. {self.independence.sentence()} {meaning}\n"
                f"{self._advice}"
            )
        return f"{self._limits()} {meaning}"

    def _limits(self) -> str:
        claim = (
            f"With {percent_left(self.beta)} confidence, every point lacks a recourse at most as "
            f"often as its limit says{caveat_of(self.independence)}."
        )
        if self.complete_recourse:
            return (
                "There is no risk to trade. The model has relatively complete recourse: "
                f"{self.complete_recourse}."
            )
        if len(self.points) == 1:
            return f"{claim} No cheaper decision was found by accepting more risk."
        within = [
            (k, point)
            for k, point in enumerate(self.points, 1)
            if point.upper is not None and point.upper <= self.eps
        ]
        if not within:
            return f"{claim} None is shown to be within ε = {percent_up(self.eps)}."
        number, best = within[-1]
        verb = "gains" if self.model.sign < 0 else "saves"
        saves = f", and {verb} {best.saving.brief}" if best.saving and number > 1 else ""
        return f"{claim} Point {number} is the last within ε = {percent_up(self.eps)}{saves}."
