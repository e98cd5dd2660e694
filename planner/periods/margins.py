"""How hard each row is on a decision. That steers estimates, and vouches for nothing."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.methods.choice import equal_weights, rough_decision
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.recourse.feasibility import feasibility_values
from twostage.scenarios.history.selection import spread_order
from twostage.solver.problem import Options

# A trial of a decision looks at enough rows to expect this many failures.
_TRIAL_FAILURES = 40
_HALVINGS = 8
# How far to go from the decision, in multiples of the way to that for the mean row.
_STRIDES = (1.0, 2.0, 4.0)
_REFERENCE_ROWS, _ROUGH_GAP = 30, 2e-2
_MOST_GROUPS = 6


def decision_for(model: Model, scenarios: Floats, options: Options) -> Floats | None:
    """About the SAA's decision, with its integers relaxed, if it has one."""
    relaxed = replace(
        model,
        first=replace(model.first, integer=np.zeros_like(model.first.integer)),
        second=replace(model.second, integer=np.zeros_like(model.second.integer)),
    )
    return rough_decision(relaxed, scenarios, equal_weights(scenarios), options, _ROUGH_GAP)


def spread_over(rows: Floats, count: int) -> Floats:
    """At most `count` rows, from all parts of the history."""
    if count >= len(rows):
        return rows
    return np.asarray(rows[np.sort(spread_order(len(rows))[:count])])


class Margins:
    """Rows ranked at one decision, which is weakened until enough of them fail.

    The margin of a row that is served says little: with a random equality it is always zero.
    Without `x`, the decision is that for a few of the rows.
    """

    def __init__(self, model: Model, rows: Floats, x: Floats | None, options: Options) -> None:
        self._model, self._rows, self._given, self._options = model.strict, rows, x, options
        self._inequalities = Inequalities(self._model)

    @cached_property
    def _x(self) -> Floats:
        x = self._given
        if x is None:
            x = decision_for(self._model, spread_over(self._rows, _REFERENCE_ROWS), self._options)
        return self._lean if x is None else x

    @cached_property
    def _lean(self) -> Floats:
        """A decision that many rows fail: that for the mean row, or else the least there is."""
        x = decision_for(self._model, self._rows.mean(axis=0)[None], self._options)
        return self._bounded(np.zeros(self._model.n1)) if x is None else x

    def _bounded(self, x: Floats) -> Floats:
        return np.asarray(np.clip(x, self._model.first.lower, self._model.first.upper))

    def weakened(self, stride: float) -> Floats:
        """The decision at 0, a much weaker one at 1, and beyond."""
        if not stride:
            return self._x
        return self._bounded(self._x + stride * (self._weaker - self._x))

    @cached_property
    def _weaker(self) -> Floats:
        """The lean decision, unless this one is as lean already."""
        trial = spread_over(self._rows, _REFERENCE_ROWS)

        def failures(x: Floats) -> int:
            return int(self._check(x).failures(trial).sum())

        own = failures(self._x)
        same = np.allclose(self._lean, self._x, rtol=1e-6, atol=0)
        return self._x / 2 if same or (own and failures(self._lean) <= own) else self._lean

    def severity(self, share: float) -> Floats:
        """Higher for a harder row. Beyond the hardest `share` of the rows, all may tie."""
        found = self._severity_toward(self._weaker, share, np.ones(len(self._rows), bool))
        if found is not None:
            return found
        x = self.weakened(_STRIDES[-1])
        return feasibility_values(self._inequalities, x, self._rows, self._options)

    def severities_by_group(self, share: float) -> list[Floats]:
        """As `severity`, with one group of variables weakened alone, among the rows now served.

        A constraint that binds in dry years would otherwise hide behind one that binds daily.
        """
        groups = _groups(self._model.first.columns, np.flatnonzero(self._weaker != self._x))
        if len(groups) < 2:
            return []
        served, found = ~self._check(self._x).failures(self._rows), []
        for group in groups:
            for weaker in (self._weaker, self._x / 2):
                target = self._x.copy()
                target[group] = weaker[group]
                if (severity := self._severity_toward(target, share, served)) is not None:
                    found.append(severity)
                    break
        return found

    def _severity_toward(self, target: Floats, share: float, counted: Flags) -> Floats | None:
        """None if no decision on the way to `target` and beyond fails that share of the rows."""
        rows = self._rows[counted]
        trial = spread_over(rows, int(_TRIAL_FAILURES / share))
        for aim in (1.3 * share, 2.5 * share) if len(rows) else ():
            if (check := self._failing(target, trial, min(aim, 0.9))) is None:
                break
            failed = counted.copy()
            failed[counted] = check.failures(rows)
            if failed.mean() >= share:
                severity = np.full(len(self._rows), -np.inf)
                severity[failed] = check.shortfalls(self._rows[failed])
                return severity
        return None

    def _check(self, x: Floats) -> RecourseCheck:
        return RecourseCheck(self._inequalities, self._bounded(x), self._options)

    def _failing(self, target: Floats, trial: Floats, aim: float) -> RecourseCheck | None:
        """A decision that fails the share `aim` of the trial's rows, and not many more."""

        def tried(stride: float) -> tuple[RecourseCheck, float]:
            check = self._check(self._x + stride * (target - self._x))
            return check, float(check.failures(trial).mean())

        low = 0.0
        for high in (0.0, *_STRIDES):
            check, share = tried(high)
            if share >= aim:
                break
            low = high
        else:
            return None
        for _ in range(_HALVINGS):
            if share <= 1.5 * aim or high == low:
                break
            nearer, found = tried(middle := (low + high) / 2)
            if found >= aim:
                high, check, share = middle, nearer, found
            else:
                low = middle
        return check


def _groups(names: Sequence[str], columns: Indices) -> list[list[int]]:
    """Each variable alone, or with those whose names differ only in numbers, in a few groups."""
    keys = [names[column] for column in columns]
    if len(keys) > _MOST_GROUPS:
        keys = [re.sub(r"\d+", "", key) for key in keys]
    number = {key: k % _MOST_GROUPS for k, key in enumerate(dict.fromkeys(keys))}
    groups: dict[int, list[int]] = {}
    for key, column in zip(keys, columns.tolist(), strict=True):
        groups.setdefault(number[key], []).append(column)
    return list(groups.values())
