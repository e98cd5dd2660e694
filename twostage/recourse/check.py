"""Which scenarios leave a decision without a recourse."""

from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Flags, Floats
from twostage.models.rows import Inequalities
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.chunks import chunk_count, in_chunks
from twostage.recourse.parts import PartCheck
from twostage.recourse.reduction import independent_parts, reduced
from twostage.recourse.tolerance import on_scale
from twostage.solver.problem import Options

_RANKED = 200

_Work = Callable[[list[PartCheck], Floats], NDArray[Any]]
_Parts = list[tuple[ScaledModel, Inequalities]]
_PARTS: WeakKeyDictionary[ScaledModel, dict[bool, _Parts]] = WeakKeyDictionary()


def _parts(model: ScaledModel, padded: bool) -> _Parts:
    second = model.second
    # Padding may close a narrow range, and a reduction would have widened it first.
    whole = padded and bool(
        (model.random_rows & np.isfinite(second.row_lower) & np.isfinite(second.row_upper)).any()
    )
    known = _PARTS.setdefault(model, {})
    if whole not in known:
        parts = independent_parts(model if whole else reduced(model))
        known[whole] = [(part, Inequalities(part)) for part in parts]
    return known[whole]


class _Question(NamedTuple):
    x: Floats
    options: Options
    gamma: float

    def checks(self, model: ScaledModel) -> list[PartCheck]:
        x, options, gamma = self
        return [PartCheck(*part, x, options, gamma) for part in _parts(model, bool(gamma))]


class RecourseCheck:
    """A scenario has a recourse if some y within its bounds meets every row to within `tol`, on
    the model's scale, and the miss is harmless. With `gamma` the random rows are tightened.

    `x` and `gamma` are in the units of `rows.model`, which may be the user's.
    """

    def __init__(self, rows: Inequalities, x: Floats, options: Options, gamma: float = 0.0) -> None:
        self._model, self._question = rows.model, _Question(x, options, gamma)
        self._checks: list[PartCheck] | None = None
        self._idle: list[list[PartCheck]] = []

    def _prepared(self, scenarios: Floats) -> tuple[ScaledModel, list[PartCheck]]:
        """A sampler's scale comes from the first scenarios that are seen."""
        x, options, gamma = self._question
        model, options = on_scale(self._model, options, scenarios)
        if model is not self._model:
            self._model = model
            self._question = _Question(x / model.x_units, options, gamma / model.gamma_unit)
        if self._checks is None:
            self._checks = self._question.checks(model)
            self._idle = [self._checks]
        return model, self._checks

    @property
    def solved(self) -> int:
        """How many LPs the verdicts have taken, where no other worker had a share of them."""
        return sum(check.solved for check in self._checks or ())

    def failures(self, scenarios: Floats) -> Flags:
        if not len(scenarios):
            return np.zeros(0, dtype=bool)
        model, checks = self._prepared(scenarios)
        options = self._question.options
        if options.workers.alone:
            return _failures(checks, scenarios)
        if options.workers.scheduler is None:
            return in_chunks(self._by_idle_checks, model, scenarios, options, finer=2)
        return self._afresh(_failures, scenarios)

    def _by_idle_checks(self, model: ScaledModel, scenarios: Floats) -> Flags:
        """A solver serves one thread at a time. A verdict is the same whichever gives it."""
        checks = self._idle.pop() if self._idle else self._question.checks(model)
        failed = _failures(checks, scenarios)
        self._idle.append(checks)
        return failed

    def _afresh(self, work: _Work, scenarios: Floats) -> NDArray[Any]:
        (model, checks), question = self._prepared(scenarios), self._question
        if chunk_count(model, scenarios) == 1:
            return work(checks, scenarios)
        return in_chunks(
            lambda own, chunk: work(question.checks(own), chunk), model, scenarios, question.options
        )

    def worst(self, scenarios: Floats, most: int) -> Floats:
        """Up to `most` of the scenarios without a recourse, those that miss by most first."""
        failed = scenarios[self.failures(scenarios)][:_RANKED]
        if len(failed) < 2:
            return failed
        return failed[np.argsort(-self.shortfalls(failed), kind="stable")[:most]]

    def shortfalls(self, scenarios: Floats) -> Floats:
        """How far each scenario is from a recourse, on the model's scale, to rank them by."""
        return self._afresh(_shortfalls, scenarios)


def _failures(checks: list[PartCheck], scenarios: Floats) -> Flags:
    failed = np.zeros(len(scenarios), dtype=bool)
    for check in checks:
        if not failed.any():
            failed = check.failures(scenarios)
        elif not failed.all():
            failed[~failed] = check.failures(scenarios[~failed])
    return failed


def _shortfalls(checks: list[PartCheck], scenarios: Floats) -> Floats:
    parts = [check.shortfalls(scenarios) for check in checks]
    return np.asarray(np.max([np.zeros(len(scenarios)), *parts], axis=0))
