"""The runs that make up a comparison, and carrying one out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import bounds
from experiments.replication import Observer, Run
from experiments.study import Study
from planner import defaults
from planner.certification.certificate import Certificate
from planner.certification.certify import Request, certify, certify_on
from planner.studies.periods import WholePeriods, designs
from twostage.base.arrays import Flags, Floats
from twostage.base.limits import REPLICATIONS
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.recourse.costs import total_costs
from twostage.saa import Solution, draw_sample, solve_on
from twostage.scenarios.history.observed import History
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options

CERTIFY_POINT, _CERTIFY_POINT_CAP = "certify", 100_000


class PlannedRun(NamedTuple):
    """Without `samples` it is a run of certify. On whole periods, `design` numbers its own."""

    samples: int | None
    gamma: float | None
    replication: int
    design: tuple[int, ...] = ()

    def place(self) -> dict[str, Any]:
        return {"samples": self.samples, "gamma": self.gamma, "replication": self.replication}


def planned_runs(study: Study) -> dict[str, PlannedRun]:
    """Each run, by the name of its file."""
    sizes: list[int | None] = [*study.samples] or [None]
    gammas: list[float | None] = [*study.gamma] or [None]
    total = len(sizes) * len(gammas) * study.replications
    REPLICATIONS.enforce(total, "the study", "Ask for fewer `replications=`.")
    if study.period is not None:
        return {
            f"P{size}-r{replication}": PlannedRun(size, None, replication, design)
            for size in study.samples
            for replication, design in enumerate(designs(study, size))
        }
    return {
        f"N{size or 'auto'}-g{gammas.index(gamma)}-r{replication}": PlannedRun(
            size, gamma, replication
        )
        for size, gamma, replication in product(sizes, gammas, range(study.replications))
    }


def request_of(model: Model, study: Study) -> Request:
    """What certify is asked: in every run, or in the one that stands beside the SAAs."""
    risks = bounds.probability(study.eps, "eps"), bounds.probability(study.beta, "beta")
    method, cap = study.method, study.max_scenarios
    if not study.certifying:
        method = "auto"
        # certify would build that many scenarios of a numbered stream, and has its own cap there.
        if cap is None and model.distribution.leading(0) is None:
            cap = _CERTIFY_POINT_CAP
    return Request(
        *risks,
        method=method,
        objective_samples=study.objective_samples,
        max_scenarios=cap,
        gap=study.gap,
        every=study.every,
        cycle=study.cycle,
        assume_independent=bool(study.assume_independent),
    )


@dataclass(frozen=True, eq=False)
class Runner:
    """certify picks its own rows from the user's `model`.

    The observer's model has only those rows, and no unmet demand: the bounds cover its SAA.
    """

    model: Model
    study: Study
    request: Request
    observer: Observer
    options: Options

    def __call__(self, plan: PlannedRun) -> Run:
        options = self.options.restarted()
        # The stream leaves γ out, so that every padding meets the same samples.
        stream = Stream(self.study.seed, (plan.samples or 0, plan.replication))
        decide = self._certified if plan.samples is None else self._solved
        return self.observer.observe(decide(plan, stream, options), stream, options)

    def _solved(self, plan: PlannedRun, stream: Stream, options: Options) -> Run:
        model, study = self.observer.model, self.study
        made = solve_on(model, stream, plan.samples, options, study.method, study.pad, plan.gamma)
        return _run_of(
            plan, made, self.model, lambda: draw_sample(model, stream, plan.samples)[0], options
        )

    def _certified(self, plan: PlannedRun, stream: Stream, options: Options) -> Run:
        loose = replace(options, mip_gap=max(options.mip_gap, defaults.SEQUENTIAL_MIP_GAP))
        return _certify_run(plan, certify_on(self.model, stream, self.request, loose))


@dataclass(frozen=True, eq=False)
class PeriodRunner:
    """Plain SAA on every row of the design's periods, with nothing unmet in them."""

    model: Model
    study: Study
    periods: WholePeriods
    options: Options

    def __call__(self, plan: PlannedRun) -> Run:
        options = self.options.restarted()
        if plan.samples is None:
            return self._certified(plan, options)
        strict, seen = self.model.strict, np.isin(self.periods.of_rows, plan.design)
        sample = self.periods.calendar.rows[seen]
        own = replace(strict, distribution=History(sample))
        made = solve_on(own, Stream(), None, options, self.study.method)
        run = _run_of(plan, made, self.model, lambda: sample, options)
        run = replace(run, design=[self.periods.labels[k] for k in plan.design])
        return self._tested(run, ~seen & (self.periods.of_rows >= 0), options) if run.x else run

    def _tested(self, run: Run, unseen: Flags, options: Options) -> Run:
        periods, x = self.periods, np.array(list(run.x.values()))
        check = RecourseCheck(Inequalities(self.model.strict), x, options)
        failed = check.failures(periods.calendar.rows[unseen])
        counts = np.bincount(periods.of_rows[unseen], failed, len(periods.labels))
        return replace(
            run,
            violation=float(failed.mean()),
            failures=int(failed.sum()),
            test_samples=len(failed),
            worst_period=float((counts / periods.lengths).max()),
        )

    def _certified(self, plan: PlannedRun, options: Options) -> Run:
        study, request = self.study, self.periods.calendar.request
        settings: dict[str, Any] = {
            **{key: getattr(study, key) for key in ("eps", "beta", "objective_samples", "seed")},
            **request.arguments(),
            "assume_independent": request.assumed,
        }
        made = certify(self.model, tol=options.tol, time_limit=options.time_limit, **settings)
        return _certify_run(plan, made)


def _run_of(
    plan: PlannedRun, made: Solution, model: Model, sample: Callable[[], Floats], options: Options
) -> Run:
    """An SAA with nothing unmet. Its objective is the user's, who may leave demand unmet."""
    objective = made.objective
    if model.unmet and made.x:
        costs = total_costs(model, np.array(list(made.x.values())), sample(), options)
        objective = model.reported(float(costs.mean()))
    status = made.status.value
    return Run(**plan.place(), basic=made.basic, status=status, objective=objective, x=made.x)


def _certify_run(plan: PlannedRun, made: Certificate) -> Run:
    return Run(
        **plan._replace(samples=made.scenarios_used).place(),
        certified=made.certified,
        eps=made.eps,
        status=made.status.value,
        objective=made.objective,
        x=made.x,
    )
