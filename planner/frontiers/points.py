"""Decisions from safe to cheap, as they are shown and stored."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planner.certification.conditions import left_out_sentence, preparation_keys
from planner.certification.dependence import caveat_of, history_keys
from planner.certification.paths.savings import Saving, figure
from planner.periods.summary import Periods
from twostage.base.report import Report, Table, counted, number, percent, percent_left, percent_up
from twostage.models.model import Model
from twostage.optimality.infeasibility import Infeasibility
from twostage.scenarios.history.findings import Independence
from twostage.solver.problem import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FRONTIER_FORMAT, FRONTIER_VERSION = "saaplan-frontier", 2
_MOST_SHOWN, _MOST_PERIODS = 6, 24


@dataclass(frozen=True)
class Unserved:
    """The least amount that a decision must leave unmet in a test scenario: mean and worst."""

    mean: float
    worst: float


@dataclass(frozen=True)
class Point:
    """One decision of a frontier. Costs are in the terms of the model's objective.

    `violation` is the share of the test scenarios that it failed, and `upper` the limit on its
    risk, or None if that is withheld. `cost` is its mean over the test scenarios, where one without
    a recourse is charged the cheapest dispatch among those that miss least, and `saving` compares
    that with the safest point's. `cost_given_recourse` is its mean over those that it serves, and
    `common_cost` over those that every point serves: both flatter a decision that fails dear ones.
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
    unmet: Unserved | None = None
    periods: Periods | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            **vars(self),
            "saving": self.saving and self.saving.to_dict(),
            "unmet": self.unmet and asdict(self.unmet),
            "periods": self.periods and self.periods.to_dict(),
        }


@dataclass(frozen=True, eq=False)
class Frontier(Report):
    """Decisions from safe to cheap, with limits on their risks that hold all at once.

    Attributes
    ----------
    points : tuple of Point
        The safest first. Each has `x`, `cost`, `violation` and `upper`, and also `failures`,
        `first_stage_cost`, `cost_given_recourse`, `common_cost`, `saving`, `unmet` and `periods`.
        There is none unless `status` is "optimal". Except with probability `beta`, no point's
        risk is above its `upper`, so you may choose one after looking.
    design_samples, test_samples : int
        The scenarios that made the decisions, and the others that tested them all.
    cost_samples, common_samples : int
        How many of the test scenarios were priced, and how many of those every point serves.
    independence : Independence or None
        The test of the rows of a history. If they fail, the limits are `withheld`.
    periods : Periods or None
        With `period=`: the periods, and the largest dispersion that any limit assumes.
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
    arguments: dict[str, object] = field(default_factory=dict, repr=False)
    periods: Periods | None = None
    max_unmet: float | None = None
    # Whether the points were placed by their amounts, and not by their risks.
    by_amount: bool = False
    # Why some limits are withheld, what to do about it, and a hint at unmet demand.
    _doubt: str = field(default="", repr=False)
    _advice: str = field(default="", repr=False)
    _hint: str = field(default="", repr=False)

    @property
    def withheld(self) -> bool:
        """Whether the history allows no limit on any point's risk."""
        dependent = self.independence is not None and self.independence.withholds
        return dependent or (bool(self._doubt) and all(p.upper is None for p in self.points))

    @property
    def suggested(self) -> int | None:
        """The number, from 1, of the cheapest point that is shown to be within ε, if the
        points were placed by their risks."""
        limits = {k: point.upper for k, point in enumerate(self.points, 1)}
        within = [k for k, upper in limits.items() if upper is not None and upper <= self.eps]
        return None if self.by_amount else self._cheapest_of(within)

    def _cheapest_of(self, numbers: Iterable[int]) -> int | None:
        costs = {k: cost for k in numbers if (cost := self.points[k - 1].cost) is not None}
        return min(costs, key=lambda k: self.model.sign * costs[k], default=None)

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
            *("complete_recourse", "max_unmet"),
        )
        return {
            "format": FRONTIER_FORMAT,
            "version": FRONTIER_VERSION,
            "status": self.status.value,
            "points": [point.to_dict() for point in self.points],
            "files": [str(path) for path in self.files],
            **{key: getattr(self, key) for key in keys},
            **history_keys(self.independence, None),
            **preparation_keys(self.model, self.eps, self._among),
            "periods": self._shared_periods(),
            "infeasibility": self.infeasibility and self.infeasibility.to_dict(),
            "assumptions": list(self.assumptions),
            "message": f"{self.sentence()} {self.footnote()}".strip(),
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
        amounts = ("mean", "worst") if self.model.unmet else ()
        header = ["point", *keys, "saving", *(f"unmet_{key}" for key in amounts)]
        return [*header, *(f"x:{name}" for name in self.model.first.columns)], [
            [
                *(k, *(getattr(point, key) for key in keys), point.saving and point.saving.amount),
                *(point.unmet and getattr(point.unmet, key) for key in amounts),
                *point.x.values(),
            ]
            for k, point in enumerate(self.points, 1)
        ]

    @property
    def _among(self) -> int | None:
        return self.test_samples if self.periods else None

    def _shared_periods(self) -> dict[str, Any] | None:
        """With the failures, and the limit that assumes no dispersion, of the point shown."""
        if self.periods is None:
            return None
        shown = self.points[self.shown - 1].periods or self.periods
        shared = {"dispersion": self.periods.dispersion, "fault": self.periods.fault}
        return {**shown.to_dict(), **shared, "point": self.shown}

    @property
    def shown(self) -> int:
        """The point to show at length: the one suggested, or else the safest."""
        return self.suggested or 1

    def figure(self) -> "Figure":
        """The plot of cost against risk, and against the amount not served."""
        from experiments.plots.frontier_plot import Mark, frontier_figure

        marks = [
            Mark(
                p.cost, p.violation, p.upper, p.unmet.mean if p.unmet else None, p.first_stage_cost
            )
            for p in self.points
        ]
        return frontier_figure(
            self.model.name,
            marks,
            None if self.by_amount else self.eps,
            percent_left(self.beta),
            maximise=self.model.sign < 0,
        )

    def tables(self) -> list[Table]:
        facts = [("scenarios", f"{self.design_samples:,} to design, {self.test_samples:,} to test")]
        facts += self.independence.facts() if self.independence else []
        facts += self.periods.facts() if self.periods else []
        facts += [("" if k else "assumes", text) for k, text in enumerate(self.assumptions)]
        if self.files:
            names = ", ".join(path.name for path in self.files)
            facts.append(("files", f"{self.files[0].parent}: {names}"))
        parts = (self.independence, self.infeasibility)
        evidence = [table for part in parts if part for table in part.tables()]
        if not self.points:
            return [*evidence, Table((), facts)]
        details = [*self._period_tables(), *self._decision_tables()]
        return [self._point_table(), *details, *evidence, Table((), facts)]

    def _point_table(self) -> Table:
        points = self.points
        word, gain = ("objective", "gain") if self.model.sign < 0 else ("cost", "saving")
        columns = {
            "point": [str(k) for k in range(1, len(points) + 1)],
            "violation": [percent(p.violation) for p in points],
            "at most": ["-" if p.upper is None else percent_up(p.upper) for p in points],
        }
        if self.model.unmet:
            columns["mean unmet"] = [number(p.unmet.mean) if p.unmet else "-" for p in points]
        columns[word] = ["-" if p.cost is None else figure(p.cost) for p in points]
        columns["first stage"] = [figure(p.first_stage_cost) for p in points]
        columns[gain] = ["-", *(p.saving.brief if p.saving else "-" for p in points[1:])]
        return Table(tuple(columns), list(zip(*columns.values(), strict=True)))

    def _period_tables(self) -> list[Table]:
        if self.periods is None or self.periods.count > _MOST_PERIODS:
            return []
        unit, tested = self.periods.unit, self.periods.tested_labels
        counts = [point.periods.failures for point in self.points if point.periods]
        rows = [
            (label, "yes" if label in tested else "no", *(f"{each[label]:,}" for each in counts))
            for label in self.periods.failures
        ]
        header = (unit, "tested", *map(str, range(1, len(counts) + 1)))
        return [Table(header, rows, f"Failures of each point, {unit} by {unit}")]

    def _decision_tables(self) -> list[Table]:
        if len(names := self.model.first.columns) > _MOST_SHOWN:
            return []
        values = [(str(k), *map(number, p.x.values())) for k, p in enumerate(self.points, 1)]
        title = "The decisions, rounded; the JSON and the CSV have them in full"
        return [Table(("point", *names), values, title)]

    def sentence(self) -> str:
        if self.status is Status.INFEASIBLE:
            cause = self.infeasibility.sentence() if self.infeasibility else ""
            return f"There is no frontier: no decision suits the scenarios drawn. {cause}".strip()
        if not self.points:
            return "There is no frontier: the SAA is unbounded. Bound the first stage."
        if self.independence and self.independence.withholds:
            return f"No limit on the risk is given. {self.independence.sentence()}\n{self._advice}"
        if self.withheld:
            return f"No limit on the risk is given: {self._doubt}.\n{self._advice}"
        if self.complete_recourse:
            proof = f"The model has relatively complete recourse: {self.complete_recourse}."
            return f"There is no risk to trade. {proof} {self._hint}".strip()
        partly = f"Some points get no limit: {self._doubt}." if self._doubt else ""
        texts = (self._choice(), self._cheapest(), self._claim(), partly, self._hint)
        return " ".join(filter(None, texts))

    def _choice(self) -> str:
        if len(self.points) == 1:
            return "No cheaper decision was found by accepting more risk."
        if self.by_amount:
            return ""
        if (chosen := self.suggested) is None:
            return (
                f"No point is shown to be within ε = {percent_up(self.eps)}. The verb certify does "
                "not split β between points, and comes closer."
            )
        best, verb = ("best", "gains") if self.model.sign < 0 else ("cheapest", "saves")
        saving = self.points[chosen - 1].saving
        saves = f", and {verb} {saving.brief} against the safest" if saving and chosen > 1 else ""
        return f"Point {chosen} is the {best} within ε = {percent_up(self.eps)}{saves}."

    def _cheapest(self) -> str:
        chosen = self._cheapest_of(range(1, len(self.points) + 1))
        if chosen is None or (chosen == len(self.points) and not self.by_amount):
            return ""
        best, worse = ("best", "do worse") if self.model.sign < 0 else ("cheapest", "cost more")
        unmet = self.points[chosen - 1].unmet
        amount = f", and leaves {number(unmet.mean)} unmet in the mean" if unmet else ""
        beyond = f" The riskier ones {worse}." if chosen < len(self.points) else ""
        return f"In the test, point {chosen} is the {best} of all{amount}.{beyond}"

    def _claim(self) -> str:
        fails = "lacks a recourse" if self.model.unmet is None else "falls short of demand"
        caveat = self.periods.caveat() if self.periods else caveat_of(self.independence)
        texts = [
            f"With {percent_left(self.beta)} confidence, every point {fails} at most as often as "
            f"its limit says{caveat}."
        ]
        if self.periods and self.periods.dispersion is not None:
            each = (p.periods.eps_without_dispersion for p in self.points if p.periods)
            limits = sorted(limit for limit in each if limit is not None)
            ends = " to ".join(dict.fromkeys(map(percent_up, (limits[0], limits[-1]))))
            texts.append(
                "That assumes that failures come in clusters of no more than about "
                f"{self.periods.dispersion:,g}. Without that assumption, the limits are {ends}."
            )
        upper = self.points[self.shown - 1].upper
        if left_out := left_out_sentence(self.model, upper, self._among):
            texts.append(f"{left_out.removesuffix('.')} for point {self.shown}.")
        return " ".join(texts)

    def footnote(self) -> str:
        if not self.points:
            return ""
        word = "objective" if self.model.sign < 0 else "cost"
        mean = (
            f"A point's '{word}' is the mean of both stages, estimated from "
            f"{counted(self.cost_samples, 'test scenario')}"
        )
        if self.model.unmet is not None:
            return (
                f"{mean}, with unmet demand at the model's own price. 'mean unmet' is the least "
                "that must go unserved in a test scenario. Neither is guaranteed."
            )
        if self.complete_recourse:
            return f"{mean}."
        return (
            f"{mean}. A decision that can fail has no finite expected {word}, so a scenario "
            "without a recourse is charged the cheapest dispatch among those that miss least. "
            "What it misses is not priced."
        )
