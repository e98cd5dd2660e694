"""How far the search has come: its best decision, and a lower bound on the optimum."""

import math
import time
from collections.abc import Callable

from twostage.base.report import counted, percent_up, span
from twostage.methods.benders.sample import Evaluation, Sample
from twostage.models.scaling.scaled import ScaledModel

# A bound costs an LP, so it is renewed at most each second, and in a twentieth of the time.
_BETWEEN_BOUNDS, _PATIENCE = 1.0, 20


class Standing:
    """Only a report: the search never reads it, so showing progress changes no result."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.best: Evaluation | None = None
        self.lower, self.rounds = -math.inf, 0
        self._due = 0.0

    def note(self, found: Evaluation, count: int, bound: Callable[[], float]) -> None:
        """A round on the first `count` scenarios has ended."""
        sample, progress = self._sample, self._sample.options.progress
        self.rounds += 1
        if count < sample.size:
            progress.note(f"round {self.rounds:,}, warming up on {counted(count, 'scenario')}")
            return
        first = sample.model.first
        whole = found.x[first.integer]
        better = self.best is None or found.value < self.best.value
        if found.feasible and better and (whole == whole.round()).all():
            self.best = found
        if progress.shown:
            if (began := time.monotonic()) >= self._due:
                self.lower = max(self.lower, bound())
                self._due = began + max(_BETWEEN_BOUNDS, _PATIENCE * (time.monotonic() - began))
            progress.note(f"round {self.rounds:,}, {self._bounds()}")

    def _bounds(self) -> str:
        model = self._sample.model
        unit = model.cost_unit if isinstance(model, ScaledModel) else 1.0
        upper = math.inf if self.best is None else self.best.value
        bound, value = (model.reported(unit * end) for end in (min(self.lower, upper), upper))
        text = f"bounds {span(*sorted([bound, value]))}"
        if value and math.isfinite(value - bound):
            text += f", gap {percent_up(abs(value - bound) / abs(value))}"
        return text
