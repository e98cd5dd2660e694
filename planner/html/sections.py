"""The sections that several kinds of page share."""

from collections.abc import Mapping, Sequence

import numpy as np

from experiments.plots import decision_plots
from planner.checking.failures import Failures
from planner.checking.unmet import UnmetDemand
from planner.checking.verdict import SHORTFALL, conflict_tables
from planner.describing import stages_note
from planner.html.page import Block, Items, Plot, Section
from twostage.base.report import Table, counted, number, percent_up
from twostage.models.model import Model
from twostage.optimality.infeasibility import Infeasibility
from twostage.recourse.conflicts import Conflict
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.history.permutation_test import FALSE_ALARMS
from twostage.scenarios.streams import Purpose, Stream

RECOURSE = (
    "A scenario is one possible future. The decision, which is made first, has a recourse in it if "
    "what can still be done then meets every requirement, at whatever cost."
)
_ELSEWHERE = ("assumes", "gap assumes", "independence", "files")
_ALL_VARIABLES, _MOST_VARIABLES = 40, 2000
_MOST_CONFLICTS, _MOST_NAMES = 40, 100
_MOST_PER_ROW = 5
_TYPICAL, _TYPICAL_ENTRIES = 1000, 10**6


def meaning(model: Model) -> str:
    """What a scenario is, and what it is to fail in one."""
    if model.unmet is None:
        return RECOURSE
    return (
        "A scenario is one possible future. The decision, which is made first, fails in it if some "
        "demand must go unserved, whatever is done then."
    )


def failures_title(model: Model) -> str:
    return "Where it has no recourse" if model.unmet is None else "Where it falls short"


def not_served(unmet: UnmetDemand | None, beta: float) -> Section:
    if unmet is None or not unmet.worst:
        return Section("", [])
    key = "Amounts are the least that must go unserved, in the model's own unit."
    if unmet.loss_of_load and unmet.loss_of_load.short_days is not None:
        key += " A loss-of-load day or hour is one in which some demand goes unserved."
    return Section("How much is not served", [Table((), unmet.facts(beta)), key])


def unmet_figures(unmet: UnmetDemand | None) -> list[tuple[str, str]]:
    if unmet is None or unmet.without_recourse:
        return []
    if not (unmet.loss_of_load and (year := unmet.loss_of_load.per_year)):
        return [("Not served, mean", number(unmet.mean))]
    figures = [("Not served in a year", number(year.energy_not_served))]
    if year.loss_of_load_hours is not None:
        figures.append(("Hours short in a year", number(year.loss_of_load_hours)))
    return figures


def assumptions(texts: Sequence[str]) -> Section:
    model = "The model describes the real problem: saaplan cannot test that."
    return Section("What it assumes", [Items([*texts, model])])


def decision(x: Mapping[str, float], title: str = "The decision") -> Section:
    rows = [(name, f"{value:.15g}", number(value)) for name, value in x.items()]
    blocks: list[Block] = []
    if len(rows) > _ALL_VARIABLES and (zeros := sum(not value for value in x.values())):
        rows = [row for row in rows if x[row[0]]]
        blocks.append(f"Of {len(x):,} variables, {zeros:,} are 0 and are not listed.")
    if len(rows) > _MOST_VARIABLES:
        rows = rows[:_MOST_VARIABLES]
        blocks.append(f"These are the first {_MOST_VARIABLES:,}; the result's JSON has them all.")
    if any(rounded.replace(",", "") != exact for _, exact, rounded in rows):
        blocks.append(Table(("variable", "exact value", "rounded"), rows))
        blocks.append("This page speaks of the exact values. A rounded plan may do worse.")
    elif rows:
        blocks.append(Table(("variable", "value"), [row[:2] for row in rows]))
    return Section(title, blocks)


def details(tables: Sequence[Table]) -> list[Block]:
    """A result's own list of facts, without those that have a section."""
    facts, label = [], ""
    for row in (row for table in tables if not table.header for row in table.rows):
        # A fact without a label goes on from the one before.
        if (label := row[0] or label) not in _ELSEWHERE:
            facts.append(row)
    return [Table((), facts)]


def infeasibility(cause: Infeasibility | None) -> Section:
    return Section("Why there is no decision", [cause.sentence(), *cause.tables()] if cause else [])


def model_facts(model: Model) -> Section:
    law = model.distribution
    source = "drawn from a distribution"
    if law.observed is not None:
        source = f"{counted(len(law.observed), 'row')} of data"
    facts = [
        ("objective", "maximise" if model.sign < 0 else "minimise"),
        ("decided first", counted(model.n1, "variable")),
        (
            "decided later",
            f"{counted(model.n2, 'variable')}, {counted(len(model.second.rows), 'row')}",
        ),
        ("uncertain", counted(law.dim, "quantity", "quantities")),
        ("scenarios", source),
        ("stages", stages_note(model)),
        *(("note", note) for note in model.notes),
    ]
    return Section("The model", [Table((), facts)])


def independence(
    tested: Independence | None, columns: Sequence[str], more: Sequence[Block] = ()
) -> Section:
    """The evidence on whether the rows of data behave like independent draws."""
    if tested is None:
        return Section("", [])
    blocks: list[Block] = [tested.sentence(), *tested.tables()]
    if tested.passed:
        blocks.append(
            "The rows were examined for memory, where one row tells of later ones, and for drift, "
            "where their level or spread changes. Passing does not prove independence, which "
            "remains an assumption."
        )
    else:
        vouched = " The user overrode the test." if tested.assumed else ""
        blocks.append(
            "Memory means that one row tells of later ones; drift, that their level or spread "
            "changes. Either way the past is no fair sample of the future. Independent rows fail "
            f"this test in at most {percent_up(FALSE_ALARMS)} of histories.{vouched}"
        )
    plots = _evidence_plots(tested, columns)
    return Section("Are the rows independent?", [*blocks, *plots, *more])


def _evidence_plots(tested: Independence, columns: Sequence[str]) -> list[Block]:
    """The column with the strongest finding, or else the first that varies."""
    plots: list[Block] = []
    history, named = tested.kept.history, [f for f in tested.findings if f.index is not None]
    varying = np.flatnonzero(np.ptp(history.rows, axis=0)).tolist()
    for column in ([each.index or 0 for each in named] or varying)[:1]:
        figure = decision_plots.history_plot(
            history.rows[:, column], history.times, columns[column]
        )
        caption = f"In time order: {named[0]}." if named else f"Each row's {columns[column]}."
        plots.append(Plot(figure, caption))
    if tested.findings and tested.correlations:
        first = tested.findings[0]
        caption = f"How much the {first.of} of {first.subject} tells of later rows."
        plots.append(Plot(decision_plots.memory_plot(tested.correlations, tested.rows), caption))
    return plots


def failures(failed: Failures, count: int, conflicts: Sequence[Conflict], seed: int) -> list[Block]:
    """Which scenarios leave no recourse, and which of the model's rows cannot hold in them."""
    blocks: list[Block] = []
    if names := failed.names(_MOST_NAMES):
        which = f"The first {len(names)} rows" if count > len(names) else "The rows"
        failing = "without a recourse" if failed.model.unmet is None else "with demand unmet"
        blocks.append(Items(names, short=True, lead=f"{which} of data {failing}:"))
    blocks += _failure_plots(failed, seed)
    if conflicts:
        blocks += [
            *map(_merged, conflict_tables(conflicts, count, _MOST_CONFLICTS)),
            f"These rows of the model are requirements that cannot all be met at once. {SHORTFALL}",
        ]
    return blocks


def _merged(table: Table) -> Table:
    """Rows that always fail together share one line."""
    names: dict[tuple[str, ...], list[str]] = {}
    for name, *figures in table.rows:
        names.setdefault(tuple(figures), []).append(name)
    rows = [(", ".join(together), *figures) for figures, together in names.items()]
    return Table(table.header, rows, table.title)


def _failure_plots(failed: Failures, seed: int) -> list[Block]:
    model, history = failed.model, failed.history
    # Among a few long scenarios, some quantity always sets the failures apart by chance.
    if not len(failed.scenarios) or (history and history.dim > _MOST_PER_ROW * len(history.rows)):
        return []
    law = model.distribution
    size = max(min(_TYPICAL, _TYPICAL_ENTRIES // (law.dim or 1)), 50)
    drawn = history.rows if history else Stream(seed).draw(law, Purpose.TEST, size)
    order = decision_plots.telling_components(
        drawn, failed.scenarios, model.constraining_components
    )
    if not order:
        return []
    chosen = order[:1] if history else order[:2]
    names = [model.components[each] for each in chosen]
    caption = ""
    if len(order) > len(chosen):
        which = "this one sets" if len(chosen) == 1 else "these two set"
        caption = f" Of {len(order):,} uncertain quantities, {which} the failures furthest apart."
    if history is None:
        figure = decision_plots.failure_plot(drawn[:, chosen], failed.scenarios[:, chosen], names)
        shown = counted(len(failed.scenarios), "failing scenario")
        return [Plot(figure, f"{shown}, drawn over {size:,} typical ones.{caption}")]
    figure = decision_plots.history_plot(
        drawn[:, chosen[0]], history.times, names[0], failed.positions
    )
    return [Plot(figure, f"Each row's value of {names[0]}.{caption}")]
