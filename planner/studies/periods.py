"""A comparison on whole periods: design on some years of a history, and test on the others."""

import hashlib
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations

import numpy as np

import bounds
from experiments.study import Context, Event, PeriodFacts, Reference, Study
from planner.periods.calendar import Calendar
from planner.periods.clustering import Clustering
from planner.periods.holdout import BOUND
from planner.periods.request import Periodicity
from planner.periods.summary import Periods
from planner.studies.references import choose_references
from twostage.base.arrays import Indices
from twostage.base.errors import InputError
from twostage.base.report import counted
from twostage.models.model import Model
from twostage.saa import require_sample_size
from twostage.scenarios.streams import Purpose, Stream, require_count
from twostage.solver.problem import Options

_USUAL_SIZES = (1, 2, 5, 10, 20, 50)


@dataclass(frozen=True, eq=False)
class WholePeriods:
    """The periods that runs draw from. The ragged ends count only if together they make one."""

    calendar: Calendar

    @cached_property
    def _members(self) -> list[Indices]:
        calendar = self.calendar
        members = list(np.flatnonzero(calendar.whole)[:, None])
        if len(calendar.comparable(calendar.tested)) > len(members):
            members.append(np.flatnonzero(~calendar.whole))
        return members

    @cached_property
    def labels(self) -> list[str]:
        return [" + ".join(self.calendar.labels[k] for k in each) for each in self._members]

    @cached_property
    def of_rows(self) -> Indices:
        """The period of each row of the calendar; −1 if it is in none."""
        numbers = np.full(len(self.calendar.labels), -1)
        for number, members in enumerate(self._members):
            numbers[members] = number
        return numbers[self.calendar.period]

    @property
    def lengths(self) -> Indices:
        return np.bincount(self.of_rows[self.of_rows >= 0])

    @property
    def digest(self) -> str:
        """The model's fingerprint covers the rows, and this how their dates cut them."""
        cut = np.array([self.calendar.places, self.of_rows], dtype="<i8")
        return hashlib.sha256(cut.tobytes()).hexdigest()[:12]


def settled_periods(model: Model, study: Study, periods: WholePeriods) -> Study:
    """The study as it is stored. Its `samples` count periods."""
    request, count = periods.calendar.request, len(periods.labels)
    if count < 2:
        raise InputError(
            f"the history holds {counted(count, f'whole {request.unit}')}, and it takes one to "
            "design on and another to test on. Give a longer history, or a shorter `period=`."
        )
    sizes = study.samples or [size for size in _USUAL_SIZES if size < count]
    for size in sizes:
        if require_count(size, "`samples=`") >= count:
            raise InputError(
                f"with `period=`, `samples=` counts {request.unit}s, and {size:,} leaves none of "
                f"the {count:,} to test on."
            )
    require_sample_size(model, int(np.sort(periods.lengths)[-sizes[-1] :].sum()))
    return replace(
        study,
        samples=sizes,
        test_samples=None,
        period=request.period,
        dispersion=None if request.dispersion is None else str(request.dispersion),
        year_starts=request.year_starts,
        period_count=count,
        years_digest=periods.digest,
    )


def refuse_beside_periods(request: Periodicity, study: Study, test_samples: int | None) -> None:
    request.refuse(every=study.every, cycle=study.cycle)
    others = {
        'procedure="certify"': study.certifying,
        "test_samples=": test_samples is not None,
        "pad=": study.pad,
        "gamma=": study.gamma,
        **{f"{name}=": True for name in study.parameters},
    }
    for name in (name for name, given in others.items() if given):
        raise InputError(
            f"with `period=`, compare repeats plain SAA on some {request.unit}s, and tests on all "
            f"the others. Leave out `{name}`."
        )


def designs(study: Study, size: int) -> list[tuple[int, ...]]:
    """Different sets of `size` periods, drawn at random; all of them if there are few."""
    count = study.period_count or 0
    if math.comb(count, size) <= study.replications:
        return list(combinations(range(count), size))
    rng = Stream(study.seed, (size,)).generator(Purpose.DESIGN)
    drawn: dict[tuple[int, ...], None] = {}
    while len(drawn) < study.replications:
        drawn[tuple(sorted(rng.permutation(count)[:size].tolist()))] = None
    return list(drawn)


def period_context(model: Model, study: Study, periods: WholePeriods, options: Options) -> Context:
    """The history's clustering, and the bounds that are drawn beside the runs."""
    calendar, lengths = periods.calendar, periods.lengths
    test = Clustering(model, calendar, None, options).at(bounds.probability(study.eps, "eps"))
    seen = Periods(calendar, test, np.zeros(len(calendar.rows), bool), None)
    rows = Fraction(int(lengths.sum()), len(lengths))
    parameters = {"failures": 0, "rows": rows, "longest": lengths.max()}
    if test.dispersion is not None:
        parameters["dispersion"] = test.dispersion
    references = [Reference(BOUND, {k: str(v) for k, v in parameters.items()}, guarantee=False)]
    fault = seen.clause() if test.succession.fault and seen.withholds else None
    return Context(
        model=model.name,
        variables=list(model.first.columns),
        event=Event.VIOLATION,
        references=([] if fault else references) + _if_independent(model, study, options),
        least_probability=None,
        periods=PeriodFacts(
            unit=calendar.request.unit,
            labels=periods.labels,
            rows=float(rows),
            dispersion=seen.dispersion,
            worth=test.succession.worth,
            fault=fault,
        ),
    )


def _if_independent(model: Model, study: Study, options: Options) -> list[Reference]:
    """The paper's bound on plain SAA, and the sharpest. Neither holds for dependent scenarios."""
    plain = [each for each in choose_references(model, study, options).references if each.guarantee]
    sharpest = sorted(plain, key=lambda each: each.ask(eps=study.eps, beta=study.beta).samples)
    chosen = {each.bound: each for each in (*plain[:1], *sharpest[:1])}
    return [replace(each, guarantee=False) for each in chosen.values()]
