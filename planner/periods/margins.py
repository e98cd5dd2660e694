"""How hard each row is on a decision. That steers estimates, and vouches for nothing."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from planner.periods.weakening import STRIDES, Weakening, spread_over
from twostage.base.arrays import Flags, Floats, Indices
from twostage.methods.choice import equal_weights, rough_decision
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.recourse.feasibility import feasibility_values
from twostage.solver.problem import Options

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


class Margins:
    """Rows ranked at one decision, which is weakened until enough of them fail.

    The margin of a row that is served says little: with a random equality it is always zero.
    Without `x`, the decision is that for a few of the rows.
    """

    def __init__(self, model: Model, rows: Floats, x: Floats | None, options: Options) -> None:
        self._model, self._rows, self._given, self._options = model.strict, rows, x, options
        self._inequalities = Inequalities(self._model)
        self._weakenings: dict[bytes, Weakening] = {}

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

    @cached_property
    def _served(self) -> Flags:
        return ~self._check(self._x).failures(self._rows)

    def severity(self, share: float) -> Floats:
        """Higher for a harder row. Beyond the hardest `share` of the rows, all may tie."""
        found = self._toward(self._weaker).severity(share, np.ones(len(self._rows), bool))
        if found is not None:
            return found
        x = self.weakened(STRIDES[-1])
        return feasibility_values(self._inequalities, x, self._rows, self._options)

    def severities_by_group(self, share: float) -> list[Floats]:
        """As `severity`, with one group of variables weakened alone, among the rows now served.

        A constraint that binds in dry years would otherwise hide behind one that binds daily.
        """
        groups = _groups(self._model.first.columns, np.flatnonzero(self._weaker != self._x))
        found = []
        for group in groups if len(groups) > 1 else ():
            for weaker in (self._weaker, self._x / 2):
                target = self._x.copy()
                target[group] = weaker[group]
                if (severity := self._toward(target).severity(share, self._served)) is not None:
                    found.append(severity)
                    break
        return found

    def _toward(self, target: Floats) -> Weakening:
        if (key := target.tobytes()) not in self._weakenings:
            convex = not self._model.second.integer.any()
            served = self._served if convex else np.zeros(len(self._rows), bool)
            self._weakenings[key] = Weakening(
                lambda stride: self._check(self._x + stride * (target - self._x)),
                self._rows,
                served,
            )
        return self._weakenings[key]

    def _check(self, x: Floats) -> RecourseCheck:
        return RecourseCheck(self._inequalities, self._bounded(x), self._options)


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
