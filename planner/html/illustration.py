"""A guarantee keeps no failing scenario, so its decision is tried once more to show some."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from experiments.plots.decision_plots import risk_plot
from planner.certification.certificate import Certificate
from planner.checking.failures import Failures
from planner.checking.loss_of_load import LossOfLoad
from planner.frontiers.points import Frontier
from planner.html import sections
from planner.html.page import Block, Plot
from planner.periods.summary import Periods
from twostage.base.arrays import Floats
from twostage.base.errors import SolverError
from twostage.base.report import counted, number, percent, percent_left, percent_up
from twostage.recourse.amounts import unmet_by_step
from twostage.recourse.conflicts import MOST_EXPLAINED, find_conflicts
from twostage.recourse.violation import Trial
from twostage.scenarios.history.observed import History
from twostage.scenarios.history.selection import Selection
from twostage.scenarios.intervals import share_interval
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options

# A certified decision fails far less often than ε, so it takes more scenarios to see it fail.
_TIMES_USED, _MOST_TRIED = 10, 10_000


class Limit(NamedTuple):
    risk: float
    name: str


def tried(
    result: Certificate | Frontier, x: Mapping[str, float], limit: Limit | None
) -> list[Block]:
    """What a decision of this result does on the rows of data, or on fresh scenarios."""
    model, rows = result.model, _rows(result)
    if result.complete_recourse:
        return [f"Nowhere. The model has relatively complete recourse: {result.complete_recourse}."]
    if rows is not None:
        model = replace(model, distribution=(dealt := rows.dealt()))
        size = keep = min(len(dealt.rows), _MOST_TRIED)
    else:
        # Integer recourse takes a MILP for each scenario.
        times = 1 if model.second.integer.any() else _TIMES_USED
        size, keep = min(times * max(result.scenarios_used, 1), _MOST_TRIED), MOST_EXPLAINED
    stream, options = Stream(result.seed), Options(result.tol)
    trial = Trial(model, _vector(x), size, stream, options, keep=keep, amounts=True)
    try:
        tally = trial.run()
        failed = Failures.of(trial, tally, rows)
        conflicts = failed.conflicts(trial)
    except SolverError as error:
        return [f"The decision could not be tried on further scenarios: {error}"]
    count = tally.failures
    found = f"It fails in {count:,} of them" if count else "It fails in none"
    if rows is None:
        found += f" ({percent(count / size)})"
    if model.unmet is not None and count and not tally.unpriced:
        mean, worst = number(tally.amount.mean), number(tally.worst_amount)
        found += f", and leaves a mean of {mean} not served, with {worst} in the worst"
    shown = sections.failures(failed, count, conflicts, result.seed)
    if rows is not None:
        every = "all " if size == len(rows.history.rows) else ""
        return [
            f"For this page the decision was tried on {every}{counted(size, 'row')} of the data. "
            f"{found}. They include rows that it was made from, so this flatters it, and is no "
            "estimate of its risk.",
            *shown,
        ]
    return [
        f"For this page the decision was tried on {counted(size, 'fresh scenario')}. {found}. That "
        "illustrates the statement above, and is no part of it.",
        *([_risk(count, size, result.beta, limit)] if limit else []),
        *shown,
    ]


def in_periods(certificate: Certificate, periods: Periods) -> tuple[list[Block], LossOfLoad | None]:
    """A test by periods knows which rows fail, so only those are solved again."""
    model, calendar, x = certificate.model, periods.calendar, _vector(certificate.x)
    options, scenarios = Options(certificate.tol), calendar.rows[periods.failed]
    weights, loss = np.ones(len(scenarios)), None
    failed = Failures(model, scenarios, weights, calendar.history, calendar.places[periods.failed])
    try:
        conflicts = find_conflicts(model, x, scenarios, weights, options)
        if model.unmet is not None and calendar.times is not None:
            amounts = unmet_by_step(model, x, calendar.rows, options, periods.failed)
            loss = LossOfLoad.of(model, calendar.history, calendar.places, amounts, calendar)
    except SolverError as error:
        return [f"The failing rows could not be solved again: {error}"], None
    return sections.failures(failed, len(scenarios), conflicts, certificate.seed), loss


def _vector(x: Mapping[str, float]) -> Floats:
    return np.array(list(x.values()))


def _rows(result: Certificate | Frontier) -> Selection | None:
    law = result.model.distribution
    if result.independence is not None:
        return result.independence.kept
    if isinstance(law, History):
        return Selection(law, np.arange(len(law.rows)), np.arange(len(law.rows)))
    return None


def _risk(failures: int, size: int, beta: float, limit: Limit) -> Plot:
    figure = risk_plot(
        failures / size,
        share_interval(failures, size, beta),
        f"observed, with its {percent_left(beta)} interval",
        (limit.risk, f"{limit.name}, {percent_up(limit.risk)}"),
    )
    return Plot(figure, f"The risk seen in those scenarios, beside the {limit.name}.")
