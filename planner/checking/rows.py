"""The rows of data that a test may rest on."""

from dataclasses import dataclass, replace

import numpy as np

from planner.checking.given import Given
from planner.checking.requests import Means, Request
from planner.periods.calendar import Calendar, cut_history
from planner.periods.request import Periodicity
from twostage.base.errors import InputError
from twostage.models.model import Model
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.history.independence import examine
from twostage.scenarios.history.observed import History
from twostage.scenarios.history.selection import Selection, Spacing


def examined(model: Model, spacing: Spacing, assumed: bool) -> tuple[Model, Independence | None]:
    """The model with the rows to deal out, and their test; None where scenarios are drawn."""
    if model.distribution.observed is None:
        if not spacing.plain:
            raise InputError(
                f"{spacing} is for rows of data, and here the scenarios are drawn independently. "
                "Leave it out."
            )
        return model, None
    law, independence = examine(model.distribution, model.components, spacing, assumed=assumed)
    return model if law is model.distribution else replace(model, distribution=law), independence


@dataclass(frozen=True, eq=False)
class TestRows:
    """`model` deals the scenarios. Rows of data come with their `independence` or their `calendar`.

    `set_aside` rows are not tested, as the decision was made from their years.
    """

    model: Model
    independence: Independence | None = None
    calendar: Calendar | None = None
    set_aside: int = 0

    @classmethod
    def of(cls, model: Model, given: Given, request: Request, means: Means) -> "TestRows":
        if request.periodicity is None:
            return cls(*examined(model, request.spacing, request.assume_independent))
        unseen = _unseen_years(model, given, request.periodicity, means)
        calendar = cut_history(unseen, request.periodicity, means.options, design=False)
        assert isinstance(model.distribution, History)
        return cls(unseen, None, calendar, len(model.distribution.rows) - len(calendar.rows))

    @property
    def selection(self) -> Selection | None:
        if (calendar := self.calendar) is not None:
            return Selection(calendar.history, calendar.places, np.arange(len(calendar.places)))
        return self.independence.kept if self.independence else None


def _unseen_years(model: Model, given: Given, asked: Periodicity, means: Means) -> Model:
    """Without the years that the decision was made from, unless that leaves nothing to test."""
    history = model.distribution
    if not isinstance(history, History) or not (seen := given.seen(model, means.stream)).any():
        return model
    # Periods shorter than a year leave the years cut where the history starts.
    uncut = replace(asked, period="month") if asked.period == "year" else asked
    calendar = cut_history(model, uncut, means.options, design=False)
    kept = np.sort(calendar.places[~np.isin(calendar.year, calendar.year[seen[calendar.places]])])
    if not len(kept):
        return model
    times, names = history.times, history.names
    rest = History(
        history.rows[kept],
        times=None if times is None else times[kept],
        names=[history.name(row) for row in kept] if names or times is None else None,
    )
    clock = None if history.step_times is None else history.step_times[kept]
    unseen = replace(model, distribution=rest.prepared(history.preparation, clock))
    return unseen if cut_history(unseen, uncut, means.options, design=False).tested.any() else model
