"""What a comparison on whole periods showed, in words and as a table."""

from experiments.study import PeriodFacts
from experiments.summary import Findings, Row
from twostage.base.report import Table, counted, number, percent, percent_left, percent_up


def reference_risk(findings: Findings, periods: PeriodFacts, count: int) -> float | None:
    """The risk that a test on so many periods would certify, if nothing failed in them."""
    beta = max(findings.beta ** (1 / periods.worth), 1e-300)
    for reference in findings.context.references:
        if "rows" in reference.parameters:
            return reference.ask(samples=count, beta=beta).eps or 1.0
    return None


def headline(findings: Findings, periods: PeriodFacts) -> str:
    unit, rows = periods.unit, [row for row in findings.summary if row.tested]
    first, last = rows[0], rows[-1]
    parts = [
        f"A decision made from {counted(first.samples, unit)} failed "
        f"{percent(first.mean_violation or 0)} of the scenarios in the other {unit}s on average, "
        f"and {_worst(findings, first)} in the worst run."
    ]
    if last is not first:
        parts.append(
            f"From {counted(last.samples, unit)}, it failed {percent(last.mean_violation or 0)} "
            f"and {_worst(findings, last)}."
        )
    parts.append(
        f"The runs share {counted(len(periods.labels), unit)}, so they describe this history only, "
        "and guarantee nothing."
    )
    if periods.fault:
        parts.append(
            f"The future may differ, as {periods.fault}. Drawing {unit}s at random hides that."
        )
    return " ".join(parts)


def _worst(findings: Findings, row: Row, of: str = "violation") -> str:
    runs = [run for run in findings.runs if run.samples == row.samples]
    return percent(max(getattr(run, of) or 0 for run in runs))


def table(findings: Findings, periods: PeriodFacts) -> Table:
    unit, rows = periods.unit, []
    for row in findings.summary:
        seen = ("-",) * 5
        if row.mean_objective is not None and row.mean_violation is not None:
            seen = (
                number(row.mean_objective),
                percent(row.mean_violation),
                _worst(findings, row),
                _worst(findings, row, "worst_period"),
                f"{row.bad_runs}/{row.tested}",
            )
        risk = reference_risk(findings, periods, row.samples)
        rows.append((f"{row.samples:,}", *seen, "-" if risk is None else percent_up(risk)))
    above = f"above {percent(findings.eps)}"
    header = (f"{unit}s", "objective", "mean", "worst run", f"worst {unit}", above, "reference")
    return Table(header, rows, f"Share of scenarios that failed in the other {unit}s")


def key(findings: Findings, periods: PeriodFacts) -> str:
    if reference_risk(findings, periods, 1) is None:
        return ""
    clusters = "none" if periods.dispersion is None else f"{periods.dispersion:,g}"
    return (
        f"The reference is the risk that a test on that many {periods.unit}s would certify if "
        f"nothing failed (holdout-clustered, {percent_left(findings.beta)} confidence, dispersion "
        f"{clusters}). It is no guarantee for a decision that was designed on them."
    )
