"""A reproduced experiment as a table, CSV, LaTeX and plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from experiments.paper import growth, tables
from experiments.paper.plans import Plan
from experiments.paper.records import Row
from experiments.plots.canvas import BLUE, GREY, add_legend, canvas, log_percent_axis, save_all
from experiments.plots.study_plots import padding_plot
from twostage.base.files.storage import csv_text, write_atomically
from twostage.base.report import Report, Table, percent

_LATEX = str.maketrans(
    {"%": r"\%", "±": r"$\pm$", ">": "$>$", "γ": r"$\gamma$", "_": r"\_", "&": r"\&", "#": r"\#"}
)


@dataclass(frozen=True, eq=False)
class Reproduction(Report):
    """One of the paper's experiments, as `reproduce` ran it.

    Attributes
    ----------
    experiment : str
        Its name.
    rows : list of dict
        Our figures for each table row, with the published ones under keys that start with `paper_`.
    fit : list of dict
        For Table 1, how the violation grows with n1, n2 and N.
    files : tuple of Path
        The tables and plots that were written.
    settings : dict
        What every run shares, such as its time limit.
    runs, planned_runs : int
        How many runs are done, and how many make up the experiment.

    Examples
    --------
    >>> import saaplan
    >>> result = saaplan.reproduce("table4", out="table4", quick=True, replications=1)
    >>> result.runs, result.files[0].name
    (1, 'table4.csv')
    """

    experiment: str
    rows: list[Row]
    fit: list[Row]
    files: tuple[Path, ...]
    settings: Row
    runs: int
    planned_runs: int
    _tables: list[Table]

    def to_dict(self) -> dict[str, Any]:
        keys = ("experiment", "rows", "fit", "settings", "runs", "planned_runs")
        return {**{key: getattr(self, key) for key in keys}, "files": list(map(str, self.files))}

    def tables(self) -> list[Table]:
        names = ", ".join(path.name for path in self.files)
        return [*self._tables, Table((), [("files", f"{self.files[0].parent}: {names}")])]

    def sentence(self) -> str:
        notes = [f"{self.runs:,} of {self.planned_runs:,} runs are done."]
        if tests := self.settings.get("test_samples"):
            notes.append(f"Each is tested on {tests:,} scenarios, and ± gives a 95% interval.")
        if self.experiment == "table2":
            notes.append(f"MILPs are solved to a gap of {percent(self.settings['mip_gap'])}.")
        if limit := self.settings.get("time_limit"):
            notes.append(f"The time limit is {limit:g} s.")
        notes.append("The paper's instances are unpublished, so only levels and trends can agree.")
        return " ".join(notes)


def publish(
    experiment: str, plan: Plan, done: tables.Done, folder: Path, formats: Sequence[str]
) -> Reproduction:
    figures: dict[str, Figure] = {}
    if experiment == "figures":
        reduced = tables.padding_table(done, plan.settings["gammas"])
        figures["padding"] = padding_plot("trp", [_as_summary(row) for row in reduced.rows])
    elif experiment == "table3":
        reduced = tables.separation_table(done)
    elif experiment == "table4":
        reduced = tables.generation_table(done)
    else:
        reduced = tables.violation_table(done)
        figures[experiment] = _agreement_plot(experiment, reduced.rows)
    sheets, printed = {experiment: reduced.rows}, [reduced.table]
    if experiment == "table1":
        laws = growth.fit_growth(reduced.rows)
        sheets["growth"], figures["growth"] = growth.growth_rows(laws), growth.growth_plot(laws)
        printed.append(growth.growth_table(laws))
    texts = {
        folder / f"{name}.csv": csv_text(list(rows[0]), (row.values() for row in rows))
        for name, rows in sheets.items()
    }
    texts[folder / f"{experiment}.tex"] = _latex(reduced.table)
    for path, text in texts.items():
        write_atomically(path, text)
    files = (*texts, *save_all(figures, folder, formats))
    counts = len(done), len(plan.runs)
    fit = sheets.get("growth", [])
    return Reproduction(experiment, reduced.rows, fit, files, plan.settings, *counts, printed)


def _as_summary(row: Row) -> Row:
    unreliable = row["runs"] * (1 - row["reliable_share"])
    return {
        **row,
        "solved": row["runs"],
        "mean_objective": row["objective"],
        "bad_runs": unreliable,
    }


def _latex(table: Table) -> str:
    def line(texts: Sequence[str]) -> str:
        return " & ".join(text.translate(_LATEX) for text in texts) + r" \\"

    head = [rf"\begin{{tabular}}{{{'r' * len(table.header)}}}", r"\hline", line(table.header)]
    return "\n".join([*head, r"\hline", *map(line, table.rows), r"\hline", r"\end{tabular}", ""])


def _agreement_plot(experiment: str, rows: Sequence[Row]) -> Figure:
    figure, (panel,) = canvas(f"Table {experiment[-1]}: mean violation, ours against the paper's")
    ours, theirs = (
        np.array([row[key] for row in rows]) for key in ("violation", "paper_violation")
    )
    margins = [
        [row[f"{key}_margin"] or 0 for row in rows] for key in ("violation", "paper_violation")
    ]
    label = "one table row, with 95% intervals"
    panel.errorbar(
        theirs, ours, margins[0], margins[1], fmt="o", color=BLUE, elinewidth=0.5, label=label
    )
    ends = (min(theirs.min(), ours[ours > 0].min(initial=1)) / 2, max(theirs.max(), ours.max()) * 2)
    panel.plot(ends, ends, ":", color=GREY, label="equal")
    panel.set(xscale="log", xlim=ends, ylim=ends, xlabel="the paper", ylabel="ours")
    log_percent_axis(panel)
    panel.xaxis.set_major_formatter(panel.yaxis.get_major_formatter())
    panel.xaxis.set_minor_formatter("")
    add_legend(figure)
    return figure
