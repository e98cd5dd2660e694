"""The runs that make up a comparison, and carrying one out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

import bounds
from experiments.replication import Observer, Run
from experiments.study import Study
from planner import defaults
from planner.certification.certify import Request, certify_on
from twostage.base.arrays import Floats
from twostage.base.limits import REPLICATIONS
from twostage.models.model import Model
from twostage.recourse.costs import total_costs
from twostage.saa import draw_sample, solve_on
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options

CERTIFY_POINT, _CERTIFY_POINT_CAP = "certify", 100_000


class Cell(NamedTuple):
    """One run. Without `samples` it is a run of certify."""

    samples: int | None
    gamma: float | None
    replication: int


def cells_of(study: Study) -> dict[str, Cell]:
    """Each run, by the name of its file."""
    sizes: list[int | None] = [*study.samples] or [None]
    gammas: list[float | None] = [*study.gamma] or [None]
    total = len(sizes) * len(gammas) * study.replications
    REPLICATIONS.enforce(total, "the study", "Ask for fewer `replications=`.")
    return {
        f"N{size or 'auto'}-g{gammas.index(gamma)}-r{replication}": Cell(size, gamma, replication)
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


def priced(model: Model, x: Mapping[str, float], sample: Floats, options: Options) -> float:
    """A decision's mean cost, where unmet demand may be bought at the user's price."""
    costs = total_costs(model, np.array(list(x.values())), sample, options)
    return model.reported(float(costs.mean()))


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

    def __call__(self, cell: Cell) -> Run:
        options = self.options.restarted()
        # The stream leaves γ out, so that every padding meets the same samples.
        stream = Stream(self.study.seed, (cell.samples or 0, cell.replication))
        decide = self._certified if cell.samples is None else self._solved
        return self.observer.observe(decide(cell, stream, options), stream, options)

    def _solved(self, cell: Cell, stream: Stream, options: Options) -> Run:
        model, study = self.observer.model, self.study
        made = solve_on(model, stream, cell.samples, options, study.method, study.pad, cell.gamma)
        objective = made.objective
        if self.model.unmet and made.x:
            sample, _ = draw_sample(model, stream, cell.samples)
            objective = priced(self.model, made.x, sample, options)
        return Run(
            **cell._asdict(),
            basic=made.basic,
            status=made.status.value,
            objective=objective,
            x=made.x,
        )

    def _certified(self, cell: Cell, stream: Stream, options: Options) -> Run:
        loose = replace(options, mip_gap=max(options.mip_gap, defaults.SEQUENTIAL_MIP_GAP))
        made = certify_on(self.model, stream, self.request, loose)
        return Run(
            **cell._replace(samples=made.scenarios_used)._asdict(),
            certified=made.certified,
            eps=made.eps,
            status=made.status.value,
            objective=made.objective,
            x=made.x,
        )
