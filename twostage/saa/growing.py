"""SAA on a sample that grows until the decision is near enough to optimal."""

from dataclasses import dataclass, replace

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.report import counted
from twostage.methods.choice import equal_weights, make_solver
from twostage.models.decisions import provenance
from twostage.models.model import Model
from twostage.optimality.assessment import Assessor
from twostage.optimality.fixed_width import (
    FEWEST_SAMPLES,
    FIRST_SAMPLES,
    Candidate,
    Round,
    close_gap,
)
from twostage.optimality.gap import Gap
from twostage.optimality.goal import Goal
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.conflicts import find_conflicts
from twostage.saa.solution import Attempt, Solution
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.history.independence import examine
from twostage.scenarios.history.selection import Spacing
from twostage.scenarios.laws.latin import sampled_as
from twostage.scenarios.streams import Stream, require_count
from twostage.scenarios.supply import Supply
from twostage.solver.problem import Options, Status

# Where a recourse is assumed, the assumption is tried on this many times the last sample.
_TRIAL, _MOST_TRIED = 10, 50_000
_ROWS_NAMED = 3


@dataclass(frozen=True, eq=False)
class Growth:
    """Each round solves on all that was drawn before it, and is assessed on as many again."""

    model: Model
    stream: Stream
    options: Options
    method: str
    sampling: str

    def solve(self, goal: Goal, cap: int | None, every: int | None, *, assumed: bool) -> Solution:
        model = self.model
        if cap is not None:
            require_count(cap, "`max_scenarios=`", 2 * FEWEST_SAMPLES)
        law, independence = sampled_as(model.distribution, self.sampling), None
        if law.observed is not None:
            spacing = Spacing.of(every, None)
            law, independence = examine(law, model.components, spacing, assumed=assumed)
        elif every is not None:
            raise InputError("`every=` thins rows of history, and this model has none.")
        supply = Supply(law, self.stream, cap)
        if (rows := supply.available(2 * FIRST_SAMPLES)) < 2 * FEWEST_SAMPLES:
            raise InputError(
                f"`gap=` needs {2 * FEWEST_SAMPLES} rows of data, half to make a decision and half "
                f"to assess it, and there are {rows}. `exact=True` solves on them all."
            )
        if independence and independence.withholds:
            attempt = self._attempt(supply.take(supply.available(FIRST_SAMPLES)))
            gap = Gap(goal, remark=_withheld(independence))
        else:
            attempt, gap = self._grown(goal, supply, rows // 2)
        solution = attempt.solution(model, self.stream.seed, self.options, self.sampling)
        return replace(
            solution,
            gap=gap,
            independence=independence,
            scenarios_used=supply.drawn + (solution.samples if attempt.exact else 0),
            # The assessing rows chose the round, so they are no fair test either.
            origin=provenance(model, supply.rows_used),
        )

    def _attempt(self, scenarios: Floats, weights: Floats | None = None) -> Attempt:
        given = equal_weights(scenarios) if weights is None else weights
        solver = make_solver(self.model, scenarios, given, self.options, self.method)
        return Attempt(scenarios, solver.solve(), solver.name, exact=weights is not None)

    def _grown(self, goal: Goal, supply: Supply, first: int) -> tuple[Attempt, Gap]:
        attempts: list[Attempt] = []

        def propose(asked: Round) -> Candidate | None:
            if asked.whole:
                attempts.append(self._attempt(*self.model.distribution.table()))
            else:
                design = attempts[0].scenarios if attempts else supply.take(first)
                attempts.append(self._attempt(np.vstack([design, asked.earlier])))
            outcome = attempts[-1].outcome
            if outcome.status is not Status.OPTIMAL:
                return None
            objective = self.model.reported(outcome.objective)
            return Candidate(outcome.values, objective, outcome if asked.whole else None)

        gap = close_gap(
            self.model, goal, supply, self.options, propose, method=self.method, insist=True
        )
        if attempts[-1].outcome.status is not Status.OPTIMAL:
            return attempts[-1], Gap(goal)
        attempt = attempts[gap.rounds - 1]
        if gap.upper is not None and gap.asymptotic and not complete_recourse(self.model):
            gap = self._tried(gap, attempt.outcome.values, supply)
        return attempt, self._explained(gap, attempt.outcome.values) if gap.failures else gap

    def _tried(self, gap: Gap, x: Floats, supply: Supply) -> Gap:
        """The gap, unless further scenarios refute the assumption that there is a recourse."""
        times = 1 if self.model.second.integer.any() else _TRIAL
        further = supply.take(min(times * gap.samples, _MOST_TRIED))
        failed = further[Assessor(self.model, self.options).failures(x, further)]
        tried = gap.samples + len(further)
        if not len(failed):
            seen = f"It had a recourse in all {tried:,} fresh scenarios."
            return replace(gap, remark=f"{gap.remark} {seen}".strip())
        return Gap(gap.goal, samples=tried, rounds=gap.rounds, failed=failed)

    def _explained(self, gap: Gap, x: Floats) -> Gap:
        conflicts = find_conflicts(self.model, x, gap.failed, np.ones(gap.failures), self.options)
        rows = ", ".join(f"'{each.row}'" for each in conflicts[:_ROWS_NAMED])
        advice = "Give the model a recourse at a price, or use certify, which also takes `gap=`."
        if self.model.distribution.scenario_count:
            advice += " `exact=True` suits every scenario."
        remark = f"Rows in conflict: {rows}. {advice}" if rows else advice
        return Gap(
            gap.goal, samples=gap.samples, rounds=gap.rounds, failed=gap.failed, remark=remark
        )


def _withheld(independence: Independence) -> str:
    spacing = independence.suggested
    thinned = ""
    if spacing and spacing.cycle == 1:
        thinned = f"{spacing} may help, and keeps {counted(independence.suggested_rows, 'row')}. "
    return (
        f"{independence.sentence()} So no gap is claimed. {thinned}`assume_independent=True` "
        "states one all the same."
    )
