"""Trying a decision on many scenarios, in blocks, so that memory stays flat."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.base.errors import InputError
from twostage.base.limits import CHECK_SCENARIOS, TABLE_ENTRIES
from twostage.base.parallel import Progress, Workers
from twostage.models.model import Model, Unmet
from twostage.models.rows import Inequalities
from twostage.models.scaling.scaled import ScaledModel, has_own_scale
from twostage.recourse.amounts import Amounts, amounts_of
from twostage.recourse.check import RecourseCheck
from twostage.recourse.costs import total_costs
from twostage.recourse.tolerance import on_scale
from twostage.scenarios.history.observed import History
from twostage.scenarios.intervals import Moments
from twostage.scenarios.streams import Purpose, Stream, require_count
from twostage.solver.problem import Options

# Each block has its own seed, so these sizes are part of every seeded result.
_BLOCK, _BLOCK_ENTRIES = 8192, 2**21
_TASKS, _MOST_TASK_BLOCKS = 8, 64

# Given a block's scenarios, weights, failures and any costs (as minimised, NaN where there is
# none), it returns something that can be added up.
Measure = Callable[[Floats, Floats, Flags, Floats | None], Any]


@dataclass(frozen=True, eq=False)
class Tally:
    """`mass` is the failures' total weight, and `failed` holds the first of them, one a row, each
    with its weight in a last column.

    `unpriced` scenarios have no recourse even with the unmet variables. `cost`, `amount` and
    `steps` cover all the others.
    """

    samples: int = 0
    failures: int = 0
    mass: float = 0.0
    cost: Moments = field(default_factory=Moments)
    failed: tuple[Floats, ...] = ()
    unpriced: int = 0
    amount: Moments = field(default_factory=Moments)
    steps: Moments = field(default_factory=Moments)
    worst_amount: float = 0.0
    by_block: tuple[tuple[Amounts, Floats], ...] = ()
    measured: Any = None

    def merged(self, other: "Tally", keep: int) -> "Tally":
        room = keep - sum(map(len, self.failed))
        kept = tuple(part[:room] for part in other.failed if room > 0 and len(part))
        return Tally(
            self.samples + other.samples,
            self.failures + other.failures,
            self.mass + other.mass,
            self.cost + other.cost,
            self.failed + kept,
            self.unpriced + other.unpriced,
            self.amount + other.amount,
            self.steps + other.steps,
            max(self.worst_amount, other.worst_amount),
            self.by_block + other.by_block,
            other.measured if self.measured is None else self.measured + other.measured,
        )

    @cached_property
    def rows(self) -> Amounts:
        """With `per_row`: each scenario's verdict and amounts, in the order tested."""
        columns = zip(*((a.failed, a.total, a.by_step) for a, _ in self.by_block), strict=True)
        return Amounts(*map(np.concatenate, columns))

    @property
    def row_costs(self) -> Floats:
        """With `per_row`: each scenario's cost as the user's objective, or NaN."""
        return np.concatenate([costs for _, costs in self.by_block])


@dataclass(frozen=True, eq=False)
class _Span:
    """Blocks to draw, or rows that are given, with their probabilities if they have any."""

    first: int
    size: int
    rows: Floats | None = None
    weights: Floats | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """One decision against `samples` fresh scenarios, or against all of them if that is None.

    Failures are those of `model.strict`, and costs are those of `model`.
    """

    model: Model
    x: Floats
    samples: int | None
    stream: Stream
    options: Options
    cost: bool = False
    keep: int = 0
    amounts: bool = False
    per_row: bool = False
    measure: Measure | None = None

    @property
    def exact(self) -> bool:
        return self.samples is None and self.model.distribution.observed is None

    @property
    def block(self) -> int:
        return max(min(_BLOCK, _BLOCK_ENTRIES // (self.model.distribution.dim or 1)), 64)

    def _listed(self) -> tuple[Floats | None, Floats | None]:
        """The scenarios and their probabilities, where they are not drawn block by block."""
        law = self.model.distribution
        if self.samples is None:
            rows, weights = law.table()
            return rows, weights if self.exact else None
        CHECK_SCENARIOS.enforce(require_count(self.samples, "`samples=`"), "the test")
        if law.observed is not None:
            return self.stream.draw(law, Purpose.TEST, self.samples), None
        return None, None

    def run(self, workers: Workers | None = None, progress: Progress | None = None) -> Tally:
        rows, weights = self._listed()
        total = (self.samples or 0) if rows is None else len(rows)
        workers, tally = workers or self.options.workers, Tally()
        tester = self._tester(rows, replace(self.options, workers=workers))
        for block in tester.tallies(_Span(0, total, rows, weights), workers):
            tally = tally.merged(block, self.keep)
            kept = min(tally.failures, self.keep) * self.model.distribution.dim
            TABLE_ENTRIES.enforce(kept, "the failing scenarios", "Ask for fewer `samples=`.")
            if progress:
                progress(tally.samples, total)
        return tally

    def _tester(self, rows: Floats | None, options: Options) -> "_Tester":
        def posed(model: Model) -> _Question:
            """Scaled once here, so that every worker judges on the same scale."""
            if rows is None and not has_own_scale(model):
                return _Question(model, self.x, options)
            inner, settings = on_scale(model, options, rows)
            return _Question(inner, self.x / inner.x_units, settings)

        unmet = self.model.unmet
        return _Tester(
            self.stream,
            self.block,
            self.keep,
            self.per_row,
            self.measure,
            unmet,
            failure=posed(self.model.strict),
            cost=posed(self.model) if self.cost else None,
            amount=posed(self.model.least_unmet) if self.amounts and unmet else None,
        )


class _Question(NamedTuple):
    """A model, with the decision and the tolerance in its units."""

    model: Model
    x: Floats
    options: Options

    def without(self, rows: Floats) -> "_Question":
        return self._replace(model=replace(self.model, distribution=History(rows[:1])))


@dataclass(frozen=True, eq=False)
class _Tester:
    """What a worker needs of a trial."""

    stream: Stream
    block: int
    keep: int
    per_row: bool
    measure: Measure | None
    unmet: Unmet | None
    failure: _Question
    cost: _Question | None
    amount: _Question | None

    def tallies(self, whole: _Span, workers: Workers) -> Iterator[Tally]:
        """Every block's tally in order, so that sums round alike however the work was spread."""
        # With one block or little more, the cores are shared within it.
        if workers.alone or (workers.scheduler is None and whole.size < 2 * self.block):
            yield from self._blocks(whole)
            return
        blocks = min(math.ceil(whole.size / self.block / _TASKS), _MOST_TASK_BLOCKS)
        spans = [
            _part(whole, at, blocks * self.block)
            for at in range(0, whole.size, blocks * self.block)
        ]
        light = self
        if (rows := whole.rows) is not None:
            # The rows travel with their span, not with every task.
            light = replace(
                self,
                failure=self.failure.without(rows),
                cost=self.cost and self.cost.without(rows),
                amount=self.amount and self.amount.without(rows),
            )
        waiting, position = {}, 0
        for index, tallies in workers.run(light._all_blocks, spans):
            waiting[index] = tallies
            while position in waiting:
                yield from waiting.pop(position)
                position += 1

    def _all_blocks(self, span: _Span) -> list[Tally]:
        return list(self._blocks(span))

    def _blocks(self, span: _Span) -> Iterator[Tally]:
        model, x, options = self.failure
        rows = Inequalities(model)
        check = RecourseCheck(rows, x, options)
        for offset in range(0, span.size, self.block):
            part = _part(span, offset, self.block)
            scenarios = part.rows
            if scenarios is None:
                number = part.first // self.block
                scenarios = self.stream.draw(model.distribution, Purpose.TEST, part.size, number)
            weights = np.ones(part.size) if part.weights is None else part.weights
            if not isinstance(model, ScaledModel):
                # A sampler's scale comes from each block, whichever worker has it.
                check = RecourseCheck(rows, x, options)
            yield self._tally(scenarios, weights, check.failures(scenarios))

    def _tally(self, scenarios: Floats, weights: Floats, failed: Flags) -> Tally:
        count = len(scenarios)
        kept = (np.column_stack([scenarios[failed], weights[failed]])[: self.keep],)
        tally = Tally(count, int(failed.sum()), float(weights[failed].sum()), failed=kept)
        priced = ~failed if self.unmet is None else np.ones(count, dtype=bool)
        amounts = Amounts(failed, np.zeros(count), np.zeros((count, 0)))
        costs, model = np.full(count, np.nan), self.failure.model
        if self.amount is not None and self.unmet is not None:
            least, x, options = self.amount
            amounts = amounts_of(least, self.unmet, x, scenarios, options, failed)
            priced &= np.isfinite(amounts.total)
        if self.cost is not None:
            costs[priced] = _costs(self.cost, scenarios[priced], failed[priced])
            priced &= ~np.isnan(costs)
        reported = model.sign * costs + model.constant
        if self.cost is not None:
            tally = replace(tally, cost=Moments.of(reported[priced], weights[priced]))
        if self.measure is not None:
            measured = self.measure(scenarios, weights, failed, costs if self.cost else None)
            tally = replace(tally, measured=measured)
        if self.amount is not None:
            tally = replace(
                tally,
                amount=Moments.of(amounts.total[priced], weights[priced]),
                steps=Moments.of(amounts.steps[priced].astype(float), weights[priced]),
                worst_amount=float(amounts.total[priced].max(initial=0)),
            )
        by_block = ((amounts, reported),) if self.per_row else ()
        return replace(tally, unpriced=int((~priced).sum()), by_block=by_block)


def _costs(question: _Question, scenarios: Floats, failed: Flags) -> Floats:
    """In the user's units; NaN for a failing scenario that no unmet variable can mend."""
    model, x, options = question
    costs = total_costs(model, x, scenarios, options)
    costs[failed & (costs == np.inf)] = np.nan
    if np.isinf(costs).any():
        raise InputError("the recourse cost is unbounded in some scenario, so it has no mean.")
    return costs * (model.cost_unit if isinstance(model, ScaledModel) else 1.0)


def _part(span: _Span, offset: int, size: int) -> _Span:
    chosen = slice(offset, min(offset + size, span.size))
    rows, weights = (None if a is None else a[chosen] for a in (span.rows, span.weights))
    return _Span(span.first + offset, chosen.stop - offset, rows, weights)
