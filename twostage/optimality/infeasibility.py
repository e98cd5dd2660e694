"""Why an SAA is infeasible: a few scenarios, and the rows that they cannot all meet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.errors import SolverError
from twostage.base.report import Table, number, plural
from twostage.methods.extensive import joined
from twostage.models.model import Model
from twostage.models.rows import Inequalities, blocks
from twostage.recourse.check import RecourseCheck
from twostage.recourse.tolerance import on_scale
from twostage.scenarios.history.observed import History
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session

_MOST_ROUNDS, _ADDED_AT_ONCE, _BATCH = 100, 3, 2000
_MOST_LP_TRIALS, _MOST_MILP_TRIALS = 2000, 200
_SHOWN, _VALUES_SHOWN = 5, 4


@dataclass(frozen=True)
class Culprit:
    """A scenario, with the values of the components that move the rows in conflict.

    `number` counts from 1: in the rows of a history, or else in the scenarios solved on.
    """

    name: str
    number: int
    values: dict[str, float]


@dataclass(frozen=True)
class Infeasibility:
    """Scenarios, rows and bounds that no decision can satisfy together. There may be others.

    Attributes
    ----------
    scenarios : tuple of Culprit
        Each with its `name`, `number` and `values`. Empty if the first stage alone is infeasible.
    rows : tuple of str
        The rows in conflict, those with a random entry first.
    bounds : tuple of str
        The bounds of variables that take part, other than lower bounds of zero, and than those
        of integer variables where `integer` is true.
    integer : bool
        Whether the conflict arises only because some variables are integer.

    Examples
    --------
    >>> import saaplan
    >>> model = saaplan.build_model(
    ...     c=[2], q=[3], T=[[1]], W=[[1]], h=[0], x_bounds=(0, 5), y_bounds=(0, 1), random=[4, 9]
    ... )
    >>> cause = saaplan.solve(model, exact=True).infeasibility
    >>> cause.scenarios[0].values, cause.rows, cause.bounds
    ({'r0': 9.0}, ('r0',), ('x0 <= 5', 'y0 <= 1'))
    """

    scenarios: tuple[Culprit, ...]
    rows: tuple[str, ...]
    bounds: tuple[str, ...]
    integer: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenarios": [{**vars(each)} for each in self.scenarios],
            "rows": list(self.rows),
            "bounds": list(self.bounds),
            "integer": self.integer,
        }

    def tables(self) -> list[Table]:
        lines = [
            (
                each.name,
                _few([f"{k} = {number(v, 8)}" for k, v in each.values.items()], _VALUES_SHOWN),
            )
            for each in self.scenarios[: 2 * _SHOWN]
        ]
        return [Table(("scenario", "values"), lines, "In conflict")] if lines else []

    def sentence(self) -> str:
        count = len(self.scenarios)
        names = _few([each.name for each in self.scenarios])
        where = "In the first stage alone"
        if count:
            where = f"Already in {names}" + (" together" if count > 1 else "")
        causes = []
        if self.rows:
            rows = _few([f"'{row}'" for row in self.rows])
            causes.append(f"the {plural(len(self.rows), 'row', 'rows')} {rows}")
        if self.bounds:
            causes.append(f"the {plural(len(self.bounds), 'bound', 'bounds')} {_few(self.bounds)}")
        whole = " in whole numbers" if self.integer else ""
        return f"{where}, nothing meets {' within '.join(causes) or 'the bounds'}{whole}."


def _few(items: Sequence[str], most: int = _SHOWN) -> str:
    shown = [*items[:most], *([f"{len(items) - most:,} more"] if items[most:] else [])]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def explain_infeasible(model: Model, scenarios: Floats, options: Options) -> Infeasibility | None:
    """A small cause; None if these scenarios are feasible, or none is found in time.

    Scenarios join a program without costs until it is infeasible. Then scenarios, rows and
    bounds leave it again for as long as it stays so. What is named is itself infeasible.
    """
    try:
        inner, settings = on_scale(model, options, scenarios)
        found = _conflicting(inner, scenarios, settings)
        if found is None:
            return None

        def infeasible(kept: Flags) -> bool:
            return _point(_program(inner, scenarios[found[kept]]), settings) is None

        chosen = found[_needed(len(found), infeasible, _MOST_LP_TRIALS)]
        rows, ends, integer = _Conflict(inner, scenarios[chosen], settings).narrowed()
    except SolverError:
        return None
    early = len(model.first.rows)
    late = np.flatnonzero(rows[early:])
    late = late[np.argsort(~model.random_rows[late], kind="stable")]
    return Infeasibility(
        _culprits(model, scenarios, chosen, late),
        (
            *(model.second.rows[row] for row in late),
            *(model.first.rows[row] for row in np.flatnonzero(rows[:early])),
        ),
        _bound_texts(model, ends),
        integer,
    )


def _program(model: Model, scenarios: Floats) -> Problem:
    problem = joined(model, [blocks(model, scenarios)] if len(scenarios) else [], np.empty(0))
    return replace(problem, cost=np.zeros(len(problem.cost)))


def _point(problem: Problem, options: Options) -> Floats | None:
    session = Session(problem, options)
    return None if session.solve() is Status.INFEASIBLE else session.values()


def _conflicting(model: Model, scenarios: Floats, options: Options) -> Indices | None:
    """The positions of some scenarios that are infeasible together."""
    chosen, rows = np.empty(0, dtype=np.intp), Inequalities(model)
    for _ in range(_MOST_ROUNDS):
        point = _point(_program(model, scenarios[chosen]), options)
        if point is None:
            return chosen
        check = RecourseCheck(rows, point[: model.n1], options)
        for start in range(0, len(scenarios), _BATCH):
            batch = scenarios[start : start + _BATCH]
            found = [start + _place(batch, each) for each in check.worst(batch, _ADDED_AT_ONCE)]
            if fresh := [place for place in dict.fromkeys(found) if place not in chosen]:
                # The earliest are dropped first, so the worst go last.
                chosen = np.append(chosen, fresh[::-1])
                break
        else:
            return None
    return None


def _place(table: Floats, row: Floats) -> int:
    return int((table == row).all(axis=1).argmax())


def _needed(count: int, infeasible: Callable[[Flags], bool], most_trials: int) -> Flags:
    """Which items to keep so as to stay infeasible. Halves are dropped at once where they can."""
    kept, pending = np.ones(count, dtype=bool), [np.arange(count)] if count else []
    for _ in range(most_trials):
        if not pending:
            break
        group = pending.pop()
        kept[group] = False
        if not infeasible(kept):
            kept[group] = True
            pending += np.array_split(group, 2)[::-1] if len(group) > 1 else []
    return kept


class _Conflict:
    """An infeasible program whose rows and bounds are switched off by name, in every scenario."""

    def __init__(self, model: Model, scenarios: Floats, options: Options) -> None:
        self._problem = problem = _program(model, scenarios)
        self._session = Session(problem.relaxed(), options)
        self._integer = self._session.solve() is not Status.INFEASIBLE
        if self._integer:
            self._session = Session(problem, options)
        early, late, copies = len(model.first.rows), len(model.second.rows), len(scenarios)
        self._height, self._width = early + late, model.n1 + model.n2
        self._row = np.append(np.arange(early), np.tile(early + np.arange(late), copies))
        self._column = np.append(
            np.arange(model.n1), np.tile(model.n1 + np.arange(model.n2), copies)
        )

    def narrowed(self) -> tuple[Flags, Flags, bool]:
        """The rows that are needed, the lower and upper bounds, and whether integers are."""
        trials = _MOST_MILP_TRIALS if self._integer else _MOST_LP_TRIALS
        kept = _needed(self._height + 2 * self._width, self._infeasible, trials)
        return kept[: self._height], kept[self._height :].reshape(2, -1), self._integer

    def _infeasible(self, kept: Flags) -> bool:
        problem, rows = self._problem, kept[self._row]
        below, above = kept[self._height :].reshape(2, -1)[:, self._column]
        self._session.set_row_bounds(
            np.where(rows, problem.row_lower, -np.inf), np.where(rows, problem.row_upper, np.inf)
        )
        # A MILP in unbounded integers may never end, and nobody blames a bound at zero.
        stays = problem.integer & self._integer
        self._session.set_bounds(
            np.where(below | stays | (problem.lower == 0), problem.lower, -np.inf),
            np.where(above | stays, problem.upper, np.inf),
        )
        return self._session.solve() is Status.INFEASIBLE


def _bound_texts(model: Model, ends: Flags) -> tuple[str, ...]:
    first, second = model.first, model.second
    names = first.columns + second.columns
    values = np.array([np.append(first.lower, second.lower), np.append(first.upper, second.upper)])
    shown = ends & np.isfinite(values)
    shown[0] &= values[0] != 0
    return tuple(
        f"{names[column]} {('>=', '<=')[side]} {number(values[side, column], 8)}"
        for column, side in np.argwhere(shown.T)
    )


def _culprits(
    model: Model, scenarios: Floats, chosen: Indices, rows: Indices
) -> tuple[Culprit, ...]:
    parts = (model.shift, model.technology, model.recourse)
    moving = [part.loading[np.flatnonzero(np.isin(part.row, rows))].indices for part in parts]
    components, law = np.unique(np.concatenate(moving)), model.distribution
    culprits = []
    for place in map(int, chosen):
        values = {model.components[k]: float(scenarios[place, k]) for k in components}
        name = f"scenario {place + 1:,}"
        if isinstance(law, History) and (law.rows == scenarios[place]).all(axis=1).any():
            place = _place(law.rows, scenarios[place])
            name = law.name(place)
        culprits.append(Culprit(name, place + 1, values))
    return tuple(sorted(culprits, key=lambda each: each.number))
