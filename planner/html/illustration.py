"""A guarantee keeps no failing scenario, so its decision is tried once more to show some."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from experiments.plots.decision_plots import risk_plot
from planner.certification.certificate import Certificate
from planner.checking.failures import Failures
from planner.frontiers.points import Frontier
from planner.html import sections
from planner.html.page import Block, Plot
from twostage.base.errors import SolverError
from twostage.base.report import counted, percent, percent_left, percent_up
from twostage.recourse.conflicts import MOST_EXPLAINED
from twostage.recourse.violation import Trial
from twostage.scenarios.intervals import share_interval
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options

# A certified decision fails far less often than ε, so it takes more scenarios to see it fail.
_TIMES_USED, _MOST_TRIED = 10, 10_000


class Limit(NamedTuple):
    risk: float
    name: str


def tried(result: Certificate | Frontier, x: Mapping[str, float], limit: Limit) -> list[Block]:
    """What a decision of this result does on the rows of data, or on fresh scenarios."""
    model, tested = result.model, result.independence
    if result.complete_recourse:
        return [f"Nowhere. The model has relatively complete recourse: {result.complete_recourse}."]
    rows = tested.kept if tested else None
    if rows is not None:
        model = replace(model, distribution=(dealt := rows.dealt()))
        size = keep = min(len(dealt.rows), _MOST_TRIED)
    else:
        # Integer recourse takes a MILP for each scenario.
        times = 1 if model.second.integer.any() else _TIMES_USED
        size, keep = min(times * max(result.scenarios_used, 1), _MOST_TRIED), MOST_EXPLAINED
    vector = np.array(list(x.values()))
    trial = Trial(model, vector, size, Stream(result.seed), Options(result.tol), keep=keep)
    try:
        tally = trial.run()
        failed = Failures.of(trial, tally, rows)
        conflicts = failed.conflicts(trial)
    except SolverError as error:
        return [f"The decision could not be tried on further scenarios: {error}"]
    count = tally.failures
    found = f"It has no recourse in {count:,} of them" if count else "It has a recourse in each"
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
        f"For this page the decision was tried on {counted(size, 'fresh scenario')}. {found} "
        f"({percent(count / size)}). That illustrates the statement above, and is no part of it.",
        _risk(count, size, result.beta, limit),
        *shown,
    ]


def _risk(failures: int, size: int, beta: float, limit: Limit) -> Plot:
    figure = risk_plot(
        failures / size,
        share_interval(failures, size, beta),
        f"observed, with its {percent_left(beta)} interval",
        (limit.risk, f"{limit.name}, {percent_up(limit.risk)}"),
    )
    return Plot(figure, f"The risk seen in those scenarios, beside the {limit.name}.")
