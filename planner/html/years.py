"""When a decision fails in a history: in which periods, on which days, and by how much."""

import numpy as np

from experiments.plots.calendar_plots import Days, calendar_plot, periods_plot
from planner.checking.loss_of_load import LossOfLoad
from planner.html.page import Block, Plot, Section
from planner.html.plain_words import unit_of
from planner.periods.summary import Periods
from twostage.base.arrays import Flags
from twostage.base.report import counted, number_up, plural
from twostage.models.model import Model

_LONGEST_MARK = 31


def history_section(
    model: Model,
    periods: Periods | None,
    loss: LossOfLoad | None,
    eps: float | None = None,
    amount: float | None = None,
) -> Section:
    """`eps` and `amount` are the limits that hold on the risk, and on a scenario's mean amount."""
    blocks: list[Block] = []
    if periods is not None and not (loss and periods.test.longest == 1):
        blocks.append(_failures_plot(model, periods, eps))
    if loss is not None and any(year.energy_not_served for year in loss.years.values()):
        blocks += _amounts_plot(periods, loss, amount)
    blocks += _calendar(model, periods, loss)
    blocks += loss.tables() if loss else []
    if periods is not None and not (loss and periods.unit == "year"):
        blocks += periods.tables()
    unit = periods.unit if periods else "year"
    return Section(f"{unit.capitalize()} by {unit}", blocks)


def _failures_plot(model: Model, periods: Periods, eps: float | None) -> Plot:
    calendar, unit = periods.calendar, periods.unit
    rows = plural(2, unit_of(model))
    limit = _limit(periods, eps)
    tested = calendar.totals(calendar.tested) > 0
    failures = calendar.totals(periods.failed)
    figure = periods_plot(calendar.labels, failures, tested, f"{rows} that fail", limit)
    caption = f"The {rows} that fail in each {unit}."
    if limit:
        caption += f" The limit is on the average, and one {unit} may exceed it."
    if not tested.all():
        caption += f" The {unit}s outside the test are incomplete, or were used to make the plan."
    return Plot(figure, caption)


def _limit(periods: Periods, in_a_scenario: float | None) -> tuple[float, str] | None:
    if in_a_scenario is None or not periods.tested:
        return None
    mean = in_a_scenario * periods.test.rows / periods.tested
    return mean, f"limit on the average, {number_up(mean, 3)}"


def _amounts_plot(periods: Periods | None, loss: LossOfLoad, amount: float | None) -> list[Block]:
    if len(loss.years) < 2:
        return []
    labels = list(loss.years)
    amounts = np.array([year.energy_not_served for year in loss.years.values()])
    tested = limit = None
    if periods is not None and periods.unit == "year":
        tested, limit = np.isin(labels, periods.tested_labels), _limit(periods, amount)
    figure = periods_plot(labels, amounts, tested, loss.quantity, limit)
    return [Plot(figure, f"The {loss.quantity} in each year.")]


def _calendar(model: Model, periods: Periods | None, loss: LossOfLoad | None) -> list[Block]:
    if periods is not None and (times := periods.calendar.times) is not None:
        tested, failing = periods.calendar.tested, periods.failed
    elif loss is not None:
        times = loss.starts
        tested, failing = np.ones(len(times), dtype=bool), loss.failed
    else:
        return []
    starts = times.astype("datetime64[D]")
    gaps = np.diff(np.unique(starts)).astype(int)
    length = int(np.ceil(np.median(gaps))) if len(gaps) else max(loss.days if loss else 1, 1)

    def days_of(chosen: Flags) -> Days:
        return np.unique(starts[chosen, None] + np.arange(length))

    if loss is not None and loss.short_days is not None:
        failed, caption = loss.short_days, "Each mark is a day with some demand unmet."
    elif length <= _LONGEST_MARK:
        failed = days_of(failing)
        marked = "a day with a failure" if length == 1 else f"a failing span of {length} days"
        caption = f"Each mark is {marked}."
    else:
        return []
    if not len(failed):
        return [f"Nothing fails in the {counted(len(times), unit_of(model))} of the history."]
    label = "no recourse" if model.unmet is None else "demand unmet"
    figure = calendar_plot(days_of(np.ones_like(tested)), days_of(tested), failed, label)
    return [Plot(figure, f"A calendar of the failures. {caption}")]
