"""What the test of independence found, as it is shown and stored."""

from dataclasses import asdict, dataclass, field
from typing import Any

from twostage.base.report import Table, counted
from twostage.scenarios.history.permutation_test import FALSE_ALARMS
from twostage.scenarios.history.selection import Selection, Spacing


@dataclass(frozen=True)
class Finding:
    """Memory or drift (`kind`) in the level or the spread (`of`) of a column.

    `column` and `index` are None for the mean rank of all columns. Memory has a `lag`, in rows
    kept, and a rank `correlation`. Drift has the `row` from which the column is `higher`, or lower.
    `z` is the statistic in standard deviations of chance.
    """

    column: str | None
    index: int | None
    kind: str
    of: str
    z: float
    lag: int | None = None
    correlation: float | None = None
    row: str | None = None
    higher: bool | None = None

    @property
    def subject(self) -> str:
        return "all columns together" if self.column is None else f"'{self.column}'"

    @property
    def detail(self) -> str:
        if self.lag is not None:
            return f"rank correlation {self.correlation:.2f} at lag {self.lag:,}"
        words = ("narrower", "wider") if self.of == "spread" else ("lower", "higher")
        return f"{words[bool(self.higher)]} from {self.row} on"

    def __str__(self) -> str:
        verb = "has memory" if self.kind == "memory" else "drifts"
        return f"the {self.of} of {self.subject} {verb} ({self.detail})"


@dataclass(frozen=True, eq=False)
class Independence:
    """The test of a history's rows in time order. Passing it does not prove independence.

    Attributes
    ----------
    passed : bool
        No dependence was found. Independent rows fail in under 1% of histories.
    order : str
        What ordered the rows: "dates", the "file", the "numbers" of a stream, or nothing usable
        as the file is "sorted" by the columns `sorted_by`.
    rows : int
        How many rows were tested, after thinning.
    findings : tuple of Finding
        The strongest evidence, each with its `column`, `kind` and `lag` or `row`.
    columns_affected : int
        How many columns have some finding.
    periods : tuple of int
        The periods found in the rows before thinning. They are looked for only if they matter.
    trend : bool
        There is a trend, or a memory too long for any thinning.
    spacing, suggested : Spacing
        The `every` and `cycle` that were asked for, and those that may help, or None.
    assumed : bool
        The user vouched for independence, whatever the test found.
    kept : Selection
        The tested rows, in time order, as `kept.rows`.
    correlations : tuple of float
        The first finding's rank correlation at the lags 1, 2, ...

    Examples
    --------
    >>> import numpy as np, saaplan
    >>> demand = np.random.default_rng(0).normal(size=600).cumsum()[:, None]
    >>> model = saaplan.build_model(c=[2], q=[3], T=[[1]], W=[[1]], h=[0], random=demand)
    >>> saaplan.certify(model).independence.passed
    False
    """

    order: str
    spacing: Spacing
    assumed: bool
    kept: Selection = field(repr=False)
    sorted_by: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    columns_affected: int = 0
    periods: tuple[int, ...] = ()
    trend: bool = False
    suggested: Spacing | None = None
    suggested_rows: int = 0
    correlations: tuple[float, ...] = field(default=(), repr=False)

    @property
    def passed(self) -> bool:
        return not self.findings

    @property
    def withholds(self) -> bool:
        """Whether no guarantee may be given."""
        return not (self.passed or self.assumed)

    @property
    def rows(self) -> int:
        return len(self.kept)

    def to_dict(self) -> dict[str, Any]:
        suggested = self.suggested and {**asdict(self.suggested), "rows": self.suggested_rows}
        return {
            **{key: getattr(self, key) for key in ("passed", "assumed", "order", "rows")},
            **asdict(self.spacing),
            "false_alarms": FALSE_ALARMS,
            "sorted_by": list(self.sorted_by),
            "findings": [asdict(finding) for finding in self.findings],
            "columns_affected": self.columns_affected,
            "periods": list(self.periods),
            "trend": self.trend,
            "suggested": suggested,
            "message": self.sentence(),
        }

    def clause(self) -> str:
        """The evidence in a few words, to follow a colon."""
        if self.findings:
            others = self.columns_affected - (self.findings[0].column is not None)
            more = f", with findings in {counted(others, 'more column')}" if others else ""
            return f"{self.findings[0]}{more}"
        if self.sorted_by:
            return (
                f"the rows are sorted by '{self.sorted_by[0]}' and have no dates, so their order "
                "could not be tested, and may be a trend"
            )
        order = {"dates": "date order", "file": "file order", "numbers": "order"}[self.order]
        phases = f", phase by phase of {self.spacing.cycle:,}" if self.spacing.cycle > 1 else ""
        return f"no memory or drift was found in {counted(self.rows, 'row')} in {order}{phases}"

    def sentence(self) -> str:
        clause = self.clause()
        if self.passed:
            return f"{clause[0].upper()}{clause[1:]}."
        return f"The rows are not independent and identically distributed: {clause}."

    def facts(self) -> list[tuple[str, str]]:
        if self.passed:
            return [("independence", self.clause())]
        return [("independence", "rejected, but assumed" if self.assumed else "rejected")]

    def tables(self) -> list[Table]:
        rows = [
            (each.column or "(all together)", f"{each.kind} of the {each.of}", each.detail)
            for each in self.findings
        ]
        title = f"Dependence in {counted(self.rows, 'row')}, in time order"
        return [Table(("column", "finding", "evidence"), rows, title)] if rows else []
