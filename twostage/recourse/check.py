"""Which scenarios leave a decision without a recourse."""

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.models.rows import Inequalities
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.chunks import in_chunks
from twostage.recourse.parts import PartCheck
from twostage.recourse.reduction import independent_parts, reduced
from twostage.recourse.tolerance import on_scale
from twostage.solver.problem import Options

_RANKED = 200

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


class RecourseCheck:
    """A scenario has a recourse if some y within its bounds meets every row to within `tol`, on
    the model's scale, and the miss is harmless. With `gamma` the random rows are tightened.

    `x` and `gamma` are in the units of `rows.model`, which may be the user's.
    """

    def __init__(self, rows: Inequalities, x: Floats, options: Options, gamma: float = 0.0) -> None:
        self._model, self._x, self._options, self._gamma = rows.model, x, options, gamma
        self._builders: list[Callable[[], PartCheck]] | None = None
        self._checks: list[PartCheck] = []
        self._idle: list[list[PartCheck]] = []

    def _prepare(self, scenarios: Floats) -> None:
        """A sampler's scale comes from the first scenarios that are seen."""
        if self._builders is None:
            model, options = on_scale(self._model, self._options, scenarios)
            x, gamma = self._x, self._gamma
            if model is not self._model:
                x, gamma = x / model.x_units, gamma / model.gamma_unit
            parts = _parts(model, bool(gamma))
            self._builders = [partial(PartCheck, *part, x, options, gamma) for part in parts]
            self._checks = self._new_checks()
            self._idle = [self._checks]

    def _new_checks(self) -> list[PartCheck]:
        return [build() for build in self._builders or ()]

    @property
    def solved(self) -> int:
        """How many LPs the verdicts have taken, with one job."""
        return sum(check.solved for check in self._checks)

    def failures(self, scenarios: Floats) -> Flags:
        if not len(scenarios):
            return np.zeros(0, dtype=bool)
        self._prepare(scenarios)
        if self._options.workers.jobs == 1:
            return _failures(self._checks, scenarios)
        # A solver serves one thread at a time. A verdict is the same whichever of them gives it.
        idle = self._idle

        def judged(chunk: Floats) -> Flags:
            checks = idle.pop() if idle else self._new_checks()
            failed = _failures(checks, chunk)
            idle.append(checks)
            return failed

        return in_chunks(judged, self._model, scenarios, self._options, finer=2)

    def worst(self, scenarios: Floats, most: int) -> Floats:
        """Up to `most` of the scenarios without a recourse, those that miss by most first."""
        failed = scenarios[self.failures(scenarios)][:_RANKED]
        if len(failed) < 2:
            return failed
        return failed[np.argsort(-self.shortfalls(failed), kind="stable")[:most]]

    def shortfalls(self, scenarios: Floats) -> Floats:
        """How far each scenario is from a recourse, on the model's scale, to rank them by."""
        self._prepare(scenarios)

        def measured(chunk: Floats) -> Floats:
            return _shortfalls(self._checks if chunk is scenarios else self._new_checks(), chunk)

        return in_chunks(measured, self._model, scenarios, self._options)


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
