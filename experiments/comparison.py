"""A finished comparison: its table, its sentence and its files."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from experiments import period_summary
from experiments.plots.canvas import save_all
from experiments.plots.study_plots import study_figures, times_text
from experiments.study import Event
from experiments.summary import Excess, Findings, Row
from twostage.base.files.storage import csv_text, json_text, write_atomically
from twostage.base.limits import count_text
from twostage.base.report import (
    Report,
    Table,
    number,
    percent,
    percent_down,
    percent_left,
    percent_up,
)


@dataclass(frozen=True, eq=False)
class Comparison(Report):
    """Many runs of one procedure, beside the bounds. `compare` and `redraw` return it.

    Attributes
    ----------
    runs : list of dict
        One for each run, as in runs.csv: `samples`, `replication`, `objective`, `x`, `violation`.
    summary : list of dict
        One for each sample size and padding, as in summary.json.
    files : tuple of pathlib.Path
        The tables and plots that were written.
    resumed_runs : int
        How many runs were found already done.

    Examples
    --------
    >>> import saaplan, tempfile
    >>> model = saaplan.load_model("binomial")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     found = saaplan.compare(model, [5], replications=2, certify_point=False, out=folder)
    >>> [run["replication"] for run in found.runs]
    [0, 1]
    """

    findings: Findings = field(repr=False)
    files: tuple[Path, ...]
    resumed_runs: int

    @property
    def runs(self) -> list[dict[str, Any]]:
        return [run.to_dict() for run in self.findings.runs]

    @property
    def summary(self) -> list[dict[str, Any]]:
        return [row.to_dict() for row in self.findings.summary]

    def to_dict(self) -> dict[str, Any]:
        findings = self.findings
        return {
            "runs": self.runs,
            "summary": self.summary,
            "files": [str(path) for path in self.files],
            "resumed_runs": self.resumed_runs,
            "eps": findings.eps,
            "beta": findings.beta,
            "excess": findings.excess.to_dict() if findings.excess else None,
            "certify": findings.certify_run.to_dict() if findings.certify_run else None,
            "independence": asdict(rows) if (rows := findings.context.independence) else None,
            "periods": self._periods(),
            "unmet": findings.study.unmet or [],
            "message": self.sentence(),
        }

    def _periods(self) -> dict[str, Any] | None:
        findings = self.findings
        if (periods := findings.context.periods) is None:
            return None
        risks = {
            str(size): period_summary.reference_risk(findings, periods, size)
            for size in findings.study.samples
        }
        count = len(periods.labels)
        return {
            "period": findings.study.period,
            "count": count,
            **asdict(periods),
            "reference": risks,
        }

    def footnote(self) -> str:
        periods = self.findings.context.periods
        return period_summary.key(self.findings, periods) if periods else ""

    def tables(self) -> list[Table]:
        files = [("files", f"{self.files[0].parent}: {', '.join(p.name for p in self.files)}")]
        if self.resumed_runs:
            files.append(("resumed", f"{self.resumed_runs:,} runs"))
        return [summary_table(self.findings), Table((), files)]

    def sentence(self) -> str:
        findings, runs = self.findings, self.findings.runs
        unsolved = [run.status for run in runs if run.objective is None]
        parts = [_headline(findings)] if len(unsolved) < len(runs) else []
        if unsolved:
            statuses = " or ".join(sorted(set(unsolved)))
            parts.append(f"In {len(unsolved)} of {len(runs)} runs the SAA was {statuses}.")
        unproved = sum(run.basic is False for run in runs if run.x)
        if unproved and any(each.bound == "two-stage-lp" for each in findings.covering()):
            parts.append(
                f"{unproved} runs did not end on a basic solution, which two-stage-lp assumes."
            )
        if unmet := findings.study.unmet:
            parts.append(unmet_text(unmet, certifying=findings.study.certifying))
        if point := findings.guaranteed:
            source = "the whole history" if findings.context.periods else f"{point[0]:,}"
            reached = f"{percent_up(point[1])} from {source}"
            parts.append(f"One run of saaplan certify guaranteed a risk of at most {reached}.")
        if (rows := findings.context.independence) and not rows.dependent:
            parts.append(f"The runs share {rows.rows:,} rows, so they describe this history only.")
            if not rows.passed:
                parts.append(f"{rows.message} The bounds rest on your word that they are.")
        parts += findings.context.assumptions
        return " ".join(filter(None, [*parts, findings.context.unmet_advice]))


def unmet_text(patterns: Sequence[str], *, certifying: bool = False) -> str:
    text = f"A scenario fails if it needs unmet demand ({', '.join(patterns)})."
    if certifying:
        return text
    return (
        f"{text} Each run serves its own sample in full, as the bounds assume and solve does not; "
        "its objective keeps your price."
    )


def summary_table(findings: Findings) -> Table:
    if periods := findings.context.periods:
        return period_summary.table(findings, periods)
    seen = ("objective", "mean violation", findings.quantile_name)
    header = ("N", "γ", *seen, "bad runs", "interval", "bound's β")
    rows = [header, *map(_texts, findings.summary)]
    if findings.summary[0].gamma is None:
        rows = [(row[0], *row[2:]) for row in rows]
    title = f"Bad run: {findings.bad_run}"
    if bound := next((row.bound for row in findings.summary if row.bound), None):
        title += f". Bound: {bound}"
    return Table(rows[0], rows[1:], title)


def _texts(row: Row) -> tuple[str, ...]:
    if row.mean_violation is None or row.quantile_or_limit is None:
        seen = ("-", "-")
    else:
        limit = row.quantile_or_limit
        seen = (
            percent(row.mean_violation),
            percent(limit) if row.quantile_violation else f"< {percent_up(limit)}",
        )
    low, high = row.share_interval or (0, 1)
    allowed = row.bound_beta
    share = f"{percent_down(low).rstrip('%')}–{percent_up(high)}"
    return (
        f"{row.samples:,}",
        f"{row.gamma or 0:g}",
        "-" if row.mean_objective is None else number(row.mean_objective),
        *seen,
        *((f"{row.bad_runs}/{row.runs}", share) if row.solved else ("-", "-")),
        "-" if allowed is None else "vacuous" if allowed >= 1 else percent_up(allowed),
    )


def _headline(findings: Findings) -> str:
    if periods := findings.context.periods:
        return period_summary.headline(findings, periods)
    if (rows := findings.context.independence) and rows.dependent:
        return (
            f"{rows.message} Each run shuffles them, which hides that. So these violations and "
            "intervals do not hold for the future, no bound covers the runs, and certify "
            f"draws no guarantee from the rows.{_by_year(findings) if rows.dated else ''}"
        )
    if findings.event is Event.WRONG:
        row = findings.summary[0]
        untested = f" {row.untested} had no rows left to be tested on." if row.untested else ""
        return (
            f"{row.certified} of {row.runs} runs were certified, from a median of "
            f"{row.samples:,} scenarios. Seen to be wrong: {row.bad_runs}, where β allows "
            f"{percent(findings.beta)} of the runs.{untested}"
        )
    if (excess := findings.excess) is None:
        if any(row.bound for row in findings.summary):
            return "At every N tried, too many runs were bad to set beside the bound."
        return "No bound covers this procedure on this model: saaplan size says why."
    row = excess.row
    padding = "" if row.gamma is None else f" and γ = {row.gamma:g}"
    text = (
        f"With N = {row.samples:,}{padding}, {_seen(findings, excess)}. To guarantee that with "
        f"{percent_left(findings.beta)} confidence, {row.bound} asks for "
        f"{count_text(excess.needed, up=True)} scenarios, {times_text(excess.times)} times as "
        f"many.{_sharper(findings, excess)}"
    )
    if row.tested < findings.runs_for_quantile:
        text += (
            " So few runs can miss the rare bad one that a guarantee allows for: use at least "
            f"`replications={findings.runs_for_quantile}`."
        )
    return text


def _by_year(findings: Findings) -> str:
    if findings.study.certifying:
        return ' Run certify with `period="year"`, which takes whole years to be independent.'
    return ' To compare whole years, give `period="year"` in place of `samples=`, and a new `out=`.'


def _seen(findings: Findings, excess: Excess) -> str:
    """Counts, and no share: a few runs say little about what share of all runs would do so."""
    row = excess.row
    if excess.eps:
        good, outcome = row.within_quantile, f"had a violation of at most {percent_up(excess.eps)}"
    else:
        good, outcome = row.tested - row.bad_runs, "came out completely reliable"
        if findings.event is Event.SUBOPTIMAL:
            outcome += " and near-optimal"
    if row.solved < row.runs:
        good, outcome = good + row.runs - row.solved, f"{outcome} or gave no decision"
    if row.runs == 1:
        return f"the one run {outcome}"
    return f"{'all' if good == row.runs else f'{good:,} of'} {row.runs:,} runs {outcome}"


def _sharper(findings: Findings, excess: Excess) -> str:
    others = findings.covering(excess.row.gamma)[1:]
    asked = [each.ask(eps=excess.eps, beta=findings.study.beta) for each in others]
    least = min(asked, key=lambda answer: answer.samples, default=None)
    if least is None or least.samples >= excess.needed:
        return ""
    return (
        f" {least.bound} covers these runs too, and asks for {count_text(least.samples, up=True)}."
    )


def publish(findings: Findings, folder: Path, formats: Sequence[str], resumed: int) -> Comparison:
    """Write the table, the summary and the plots that follow from the runs."""
    runs, variables = [run.to_dict() for run in findings.runs], findings.context.variables
    columns = [key for key in runs[0] if key != "x"]
    header = [*columns, *(f"x:{name}" for name in variables)]
    for run in runs:
        if "design" in run:
            run["design"] = "; ".join(run["design"])
    lines = [[*map(run.get, columns), *map(run["x"].get, variables)] for run in runs]
    write_atomically(folder / "runs.csv", csv_text(header, lines))
    summary = [row.to_dict() for row in findings.summary]
    write_atomically(folder / "summary.json", json_text({"summary": summary}))
    plots = save_all(study_figures(findings), folder, formats)
    return Comparison(findings, (folder / "runs.csv", folder / "summary.json", *plots), resumed)
