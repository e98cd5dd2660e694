"""Which scenarios leave a decision without a recourse."""

from weakref import WeakKeyDictionary

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.models.rows import Inequalities
from twostage.models.scaling.scaled import ScaledModel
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
        self._checks: list[PartCheck] | None = None

    def _for(self, scenarios: Floats) -> list[PartCheck]:
        if self._checks is None:
            model, options = on_scale(self._model, self._options, scenarios)
            x, gamma = self._x, self._gamma
            if model is not self._model:
                x, gamma = x / model.x_units, gamma / model.gamma_unit
            parts = _parts(model, bool(gamma))
            self._checks = [PartCheck(*part, x, options, gamma) for part in parts]
        return self._checks

    @property
    def solved(self) -> int:
        """How many LPs the verdicts have taken."""
        return sum(check.solved for check in self._checks or ())

    def failures(self, scenarios: Floats) -> Flags:
        failed = np.zeros(len(scenarios), dtype=bool)
        for check in self._for(scenarios) if len(scenarios) else ():
            if not failed.any():
                failed = check.failures(scenarios)
            elif not failed.all():
                failed[~failed] = check.failures(scenarios[~failed])
        return failed

    def worst(self, scenarios: Floats, most: int) -> Floats:
        """Up to `most` of the scenarios without a recourse, those that miss by most first."""
        failed = scenarios[self.failures(scenarios)][:_RANKED]
        if len(failed) < 2:
            return failed
        return failed[np.argsort(-self.shortfalls(failed), kind="stable")[:most]]

    def shortfalls(self, scenarios: Floats) -> Floats:
        """By how much the worst row must be missed in each scenario, on the model's scale."""
        parts = [check.shortfalls(scenarios) for check in self._for(scenarios)]
        return np.asarray(np.max([np.zeros(len(scenarios)), *parts], axis=0))
