"""What a certificate is asked to show, and what a procedure is given to show it with."""

import math
import warnings
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from planner import defaults
from twostage.base.arrays import Floats
from twostage.base.errors import InputError, InputWarning
from twostage.base.limits import SOLVE_SCENARIOS
from twostage.base.report import percent
from twostage.methods.choice import require_choice
from twostage.models.model import Model
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.history.independence import examine
from twostage.scenarios.history.selection import Spacing
from twostage.scenarios.streams import Stream, require_count
from twostage.scenarios.supply import NumberedSupply, Supply
from twostage.solver.problem import Options

ONE_RUN = "This run was not picked from several."
METHODS = ("auto", "split", "sequential", "cheapest")
# Without a cap, numbered scenarios are built until this many are the share ε.
_NUMBERED_EVENTS = 30


@dataclass(frozen=True)
class Request:
    """The arguments of `certify` that say what to show, and what may be spent on it."""

    eps: Fraction
    beta: Fraction
    method: str = "auto"
    objective_samples: int | None = None
    max_scenarios: int | None = None
    every: int | None = None
    cycle: int | None = None
    assume_independent: bool = False
    gap: str | float | None = None

    def __post_init__(self) -> None:
        require_choice("`method=`", self.method, METHODS)
        for name, risk in (("`eps=`", self.eps), ("`beta=`", self.beta)):
            if risk > Fraction(1, 2):
                meant = percent(float(1 - risk))
                text = f"{name} is a risk, not a confidence. Did you mean {meant}?"
                warnings.warn(text, InputWarning, stacklevel=1)
        if self.max_scenarios is not None:
            cap = require_count(self.max_scenarios, "`max_scenarios=`")
            object.__setattr__(self, "max_scenarios", cap)
        if self.objective_samples is not None:
            count = require_count(self.objective_samples, "`objective_samples=`")
            SOLVE_SCENARIOS.enforce(count, "`objective_samples=`")
            object.__setattr__(self, "objective_samples", count)
        if self.spacing.cycle > 1 and self.method == "split":
            raise InputError(
                '`method="split"` needs rows that all have one law, and `cycle=` says that they '
                "do not. The other methods apply."
            )
        if self.spacing.cycle > 1 and self.gap is not None:
            raise InputError("`gap=` needs rows that all have one law. Leave it or `cycle=` out.")

    @property
    def spacing(self) -> Spacing:
        return Spacing.of(self.every, self.cycle)

    def supply(self, model: Model, stream: Stream) -> tuple[Supply, Independence | None]:
        """The scenarios that may be drawn, and the test of their rows if they are a history."""
        law, independence = examine(
            model.distribution,
            model.components,
            self.spacing,
            assumed=self.assume_independent,
            wanted=self._numbered_cap,
        )
        return Supply(law, stream, self.max_scenarios), independence

    def numbered_supply(self, model: Model, stream: Stream) -> Supply | None:
        """For a numbered stream whose rows need no test before the run: each costs a build."""
        if model.distribution.leading(0) is None or self.gap is not None or not self.spacing.plain:
            return None
        return NumberedSupply(model.distribution, stream, self._numbered_cap)

    @property
    def _numbered_cap(self) -> int:
        designing = self.objective_samples or defaults.OBJECTIVE_SAMPLES
        return self.max_scenarios or designing + math.ceil(_NUMBERED_EVENTS / self.eps)

    def task(self, model: Model, supply: Supply, options: Options, events: int) -> "Task":
        """Without a cap, a path's budget is so many scenarios that `events` are the share ε."""
        size = supply.sample_size(self._objective_size(supply))
        budget = self.max_scenarios or max(math.ceil(events / self.eps), 4 * size)
        return Task(model, supply, size, self.eps, self.beta, options, budget)

    def _objective_size(self, supply: Supply) -> int:
        """How many of the supply's scenarios estimate the cost."""
        size = self.objective_samples
        if size is None:
            return max(supply.available(2 * defaults.OBJECTIVE_SAMPLES) // 2, 1)
        if supply.available(size) < size:
            source = "`max_scenarios=`" if supply.cap == self.max_scenarios else "the rows of data"
            raise InputError(f"`objective_samples={size}` is more than {source}, {supply.cap:,}.")
        return size


@dataclass(frozen=True, eq=False)
class Task:
    """One run of a procedure. A test of a decision takes a multiple of `cycle` scenarios.

    A procedure that gains from every further scenario takes `budget` of them, if there are as many.
    """

    model: Model
    supply: Supply
    objective_samples: int
    eps: Fraction
    beta: Fraction
    options: Options
    budget: int = 0

    @property
    def cycle(self) -> int:
        return self.supply.cycle

    def take(self, count: int) -> Floats:
        """As many as are left, up to `count`, with any that an earlier run put back."""
        taken = self.supply.take(count)
        while len(taken) < count and len(more := self.supply.take(count - len(taken))):
            taken = np.vstack([taken, more])
        return taken

    def whole_cycles(self, count: int, *, up: bool = False) -> int:
        return self.supply.whole_cycles(count, up=up)
