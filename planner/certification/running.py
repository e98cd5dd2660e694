"""Running the procedure that was asked for: once, for a gap, or as a backtest."""

from dataclasses import dataclass, replace

from planner.certification.dependence import Backtest, backtest
from planner.certification.design import Design
from planner.certification.evidence import Evidence
from planner.certification.request import Task
from planner.certification.sequential import sequential
from planner.certification.split import split
from twostage.base.arrays import Floats
from twostage.optimality.fixed_width import Candidate, Round, close_gap
from twostage.optimality.gap import Gap
from twostage.optimality.goal import Goal
from twostage.recourse.costs import total_costs
from twostage.scenarios.history.observed import History
from twostage.scenarios.history.selection import Selection
from twostage.scenarios.supply import Supply

# What "auto" does where every decision is proved to have a recourse.
PROOF = "proof"


@dataclass(frozen=True, eq=False)
class Run:
    evidence: Evidence
    objective_samples: int
    gap: Gap | None = None


def run(task: Task, method: str) -> Run:
    if method == "cheapest":
        from planner.certification.cheapest import cheapest

        return Run(cheapest(task), task.objective_samples)
    # The other procedures serve every scenario that they know, so nothing is unmet in those.
    own, task = task.model, replace(task, model=task.model.strict)
    if method == PROOF:
        design = Design(task.model, task.take(task.objective_samples), task.options)
        evidence = Evidence(design.solve(), sample=design.sample)
    elif method == "split":
        evidence = split(task)
    else:
        evidence = sequential(task, synthetic=method == "auto")
    if own.unmet is not None and evidence.solved and evidence.sample is not None:
        # The cheapest dispatch may still prefer the price of unmet demand.
        x, objective = evidence.outcome.values, evidence.sample[: task.objective_samples]
        cost = float(total_costs(own, x, objective, task.options).mean())
        evidence = replace(evidence, outcome=replace(evidence.outcome, objective=cost))
    return Run(evidence, task.objective_samples)


def run_to_gap(task: Task, method: str, goal: Goal) -> Run:
    """Each new decision is certified afresh, on its own share of β, so any may be returned."""
    task = replace(task, options=replace(task.options, mip_gap=goal.mip_gap(task.options.mip_gap)))
    runs: list[Run] = []

    def propose(asked: Round) -> Candidate | None:
        size = task.supply.available(task.objective_samples << (asked.number - 1))
        # A path would spend every scenario, and leave none to assess the gap.
        budget = max(task.supply.available(2 * task.budget) // 2, size)
        share = task.beta * asked.share
        runs.append(run(replace(task, objective_samples=size, beta=share, budget=budget), method))
        evidence = runs[-1].evidence
        if not evidence.solved or evidence.more_needed:
            return None
        return Candidate(evidence.outcome.values, task.model.reported(evidence.outcome.objective))

    gap = close_gap(task.model, goal, task.supply, task.options, propose)
    if not runs[-1].evidence.solved:
        return replace(runs[-1], gap=Gap(goal))
    return replace(runs[max(gap.rounds - 1, 0)], gap=gap)


def run_backtest(task: Task, method: str, kept: Selection) -> Backtest | None:
    def decide(earlier: History) -> Floats | None:
        supply = Supply(earlier, task.supply.stream, task.supply.cap)
        size = supply.available(task.objective_samples)
        evidence = run(replace(task, supply=supply, objective_samples=size), method).evidence
        return evidence.outcome.values if evidence.solved else None

    return backtest(task.model, kept, decide, task.options)
