"""What a dated history leaves unserved in each year, in the measures that planners are held to."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.periods.calendar import Calendar
from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.report import Table, counted, number
from twostage.models.model import Model
from twostage.recourse.amounts import Amounts
from twostage.scenarios.history.observed import History

Times = NDArray[np.datetime64]

_HOUR, _DAY = 3600, 86_400
_YEAR = 365 * _DAY
# A history that lacks no more than a holiday covers a year.
_NEARLY_A_YEAR = 355 * _DAY
_LISTED = 60


@dataclass(frozen=True)
class Year:
    """Days and hours with something unmet, and the amount. None where the steps cannot tell."""

    scenarios: float
    failures: float
    loss_of_load_days: float | None
    loss_of_load_hours: float | None
    energy_not_served: float


@dataclass(frozen=True)
class Event:
    """An unbroken run of steps with something unmet. Without steps, a run of failing scenarios."""

    start: str
    hours: float | None
    days: int | None
    scenarios: int
    energy_not_served: float

    def __str__(self) -> str:
        length = counted(self.days, "day") if self.days else counted(self.scenarios, "scenario")
        if self.hours is not None:
            length = f"{number(self.hours)} hour{'s' * (self.hours != 1)}"
        return f"{length} from {self.start}, with {number(self.energy_not_served)} not served"


@dataclass(frozen=True, eq=False)
class LossOfLoad:
    """`per_year` is the mean for a whole year, and None if the history is shorter than one.

    For a calendar it keeps when each scenario `starts`, whether it `failed`, how many `days` one
    lasts, and the `short_days` with something unmet, if the steps show them.
    """

    years: dict[str, Year]
    per_year: Year | None
    longest_event: Event | None
    quantity: str
    starts: Times = field(repr=False)
    failed: Flags = field(repr=False)
    days: int = field(repr=False)
    short_days: Times | None = field(repr=False)

    @classmethod
    def of(
        cls,
        model: Model,
        history: History,
        places: Indices,
        amounts: Amounts,
        calendar: Calendar | None,
    ) -> "LossOfLoad":
        """From the amounts of the rows at these `places`. Their `calendar` may cut the years."""
        assert history.times is not None
        times, clock = history.times[places], history.step_times
        order = np.argsort(times, kind="stable")
        starts = times[order].astype("datetime64[s]").astype(np.int64)
        failed = amounts.failed[order]
        totals = np.where(np.isfinite(amounts.total), amounts.total, 0)[order]
        clock = None if clock is None else clock[places[order]]
        steps = _short_steps(model, starts, clock, Amounts(failed, totals, amounts.by_step[order]))
        if calendar is not None and calendar.request.period == "year":
            labels, year = calendar.labels, calendar.period
        else:
            dates, year = np.unique(times[order].astype("datetime64[Y]"), return_inverse=True)
            labels = tuple(map(str, dates))

        def by_year(rows: Indices, values: Floats | None = None) -> list[float]:
            return list(np.bincount(year[rows], values, len(labels)).tolist())

        every = np.arange(len(starts))
        columns = [
            by_year(every),
            by_year(np.flatnonzero(failed)),
            by_year(steps.first_of_each_day()) if steps.shows_days else None,
            by_year(steps.rows, steps.lengths / _HOUR) if steps.shows_hours else None,
            by_year(every, totals),
        ]
        years = {label: _year([c and c[k] for c in columns]) for k, label in enumerate(labels)}
        count = _years_covered(starts, steps.scenario_length)
        return cls(
            years,
            _year([c and sum(c) / count for c in columns]) if count else None,
            steps.longest_run(),
            "energy not served" if model.dispatch else "amount not served",
            times[order],
            failed,
            round(steps.scenario_length / _DAY),
            np.unique(steps.starts // _DAY).astype("datetime64[D]") if steps.shows_days else None,
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "years": {label: asdict(year) for label, year in self.years.items()},
            "per_year": self.per_year and asdict(self.per_year),
            "longest_event": self.longest_event and asdict(self.longest_event),
        }

    def facts(self) -> list[tuple[str, str]]:
        facts = []
        if self.per_year is not None:
            measures = self._measures(self.per_year).items()
            facts = [(name, f"{number(value)} per year") for name, value in measures]
        return facts + ([("longest event", str(self.longest_event))] if self.longest_event else [])

    def _measures(self, year: Year) -> dict[str, float]:
        measures = {
            "loss-of-load days": year.loss_of_load_days,
            "loss-of-load hours": year.loss_of_load_hours,
            self.quantity: year.energy_not_served,
        }
        return {name: value for name, value in measures.items() if value is not None}

    def tables(self) -> list[Table]:
        years, most, title = self.years, _LISTED, "Not served in each year"
        if len(years) > most:
            short = [label for label, year in years.items() if year.failures]
            worst = sorted(short, key=lambda label: -years[label].energy_not_served)[:most]
            title = f"Not served in {len(short):,} of {counted(len(years), 'year')}"
            title += f" (the worst {most})" if len(short) > most else ""
            years = {label: years[label] for label in short if label in worst}
        rows = [
            (label, *map(number, (year.scenarios, year.failures, *self._measures(year).values())))
            for label, year in years.items()
        ]
        names = self._measures(next(iter(self.years.values())))
        return [Table(("year", "scenarios", "failed", *names), rows, title)] if rows else []


def _year(values: list[Any]) -> Year:
    return Year(*values)


class _ShortSteps(NamedTuple):
    """The time steps with something unmet, in time order. Times are in seconds.

    Unless `shows_hours`, it is not known for how much of such a step demand went unmet.
    """

    rows: Indices
    starts: NDArray[np.int64]
    lengths: Floats
    amounts: Floats
    scenario_length: float
    shows_days: bool
    shows_hours: bool

    def first_of_each_day(self) -> Indices:
        return self.rows[np.unique(self.starts // _DAY, return_index=True)[1]]

    def longest_run(self) -> Event | None:
        if not len(self.rows):
            return None
        # Half a step of slack lets a run go on over a change of the clocks, or a short month.
        apart = np.diff(self.starts) > 1.5 * self.lengths[:-1]
        run = np.concatenate([[0], np.cumsum(apart)])
        lengths, amounts = np.bincount(run, self.lengths), np.bincount(run, self.amounts)
        inside = run == np.lexsort((amounts, lengths))[-1]
        start = np.datetime64(int(self.starts[inside][0]), "s")
        return Event(
            str(np.datetime_as_string(start, "m" if self.shows_hours else "auto")).replace(
                "T", " "
            ),
            float(self.lengths[inside].sum() / _HOUR) if self.shows_hours else None,
            len(np.unique(self.starts[inside] // _DAY)) if self.shows_days else None,
            len(np.unique(self.rows[inside])),
            float(self.amounts[inside].sum()),
        )


def _short_steps(
    model: Model, starts: NDArray[np.int64], clock: Times | None, amounts: Amounts
) -> _ShortSteps:
    """`clock` has the time of every step of every scenario, where that is known."""
    assert model.unmet is not None
    gaps = np.diff(np.unique(starts)).astype(float)
    spacing = float(np.median(gaps)) if len(gaps) else None
    hours = model.unmet.hours
    # Steps that are weighted to stand for more time than lies between the rows show no clock.
    if hours is None or (spacing is not None and hours.sum() * _HOUR > 1.05 * spacing):
        rows, length = np.flatnonzero(amounts.failed), spacing or 0.0
        shown = 0 < length <= _DAY, 0 < length <= _HOUR
        lengths = np.full(len(rows), length)
        return _ShortSteps(rows, starts[rows], lengths, amounts.total[rows], length, *shown)
    lengths = hours * _HOUR
    offsets = np.rint(np.cumsum(lengths) - lengths).astype(np.int64)
    rows, step = np.nonzero(amounts.by_step)
    when = starts[rows] + offsets[step]
    if clock is not None and clock.shape[1] == len(hours):
        when = clock[rows, step].astype("datetime64[s]").astype(np.int64)
    return _ShortSteps(
        rows,
        when,
        lengths[step],
        amounts.by_step[rows, step],
        float(lengths.sum()),
        shows_days=bool(lengths.max() <= _DAY),
        shows_hours=bool(lengths.max() < _DAY),
    )


def _years_covered(starts: NDArray[np.int64], scenario_length: float) -> float:
    """The rows, over the most that any year holds; 0 for less than a year.

    So weekends or seasons that never have a row count as served, and a gap does not.
    """
    if starts[-1] - starts[0] + scenario_length < _NEARLY_A_YEAR:
        return 0.0
    fullest = int((np.searchsorted(starts, starts + _YEAR) - np.arange(len(starts))).max())
    years = len(starts) / fullest
    # A leap day, or a 53rd week, does not make a fraction of a year.
    return float(round(years)) if abs(round(years) - years) <= years / fullest else years
