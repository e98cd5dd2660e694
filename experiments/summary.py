"""What a comparison's runs add up to, beside what the bounds allow."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from statistics import fmean, median_high
from typing import Any

import bounds
from experiments.replication import Run
from experiments.study import Context, Event, Reference, Study
from twostage.base.report import percent, percent_left
from twostage.scenarios.intervals import share_interval


@dataclass(frozen=True)
class Row:
    """The runs at one sample size and padding.

    Of the `tested` runs, `within_quantile` had a violation of at most `quantile_violation`.
    """

    samples: int
    gamma: float | None
    runs: int
    solved: int
    mean_objective: float | None
    mean_violation: float | None
    quantile_violation: float | None
    quantile_or_limit: float | None
    tested: int
    within_quantile: int
    event: str
    bad_runs: int
    share: float
    share_interval: list[float] | None
    bound: str | None
    bound_beta: float | None
    certified: int | None
    untested: int | None

    def to_dict(self) -> dict[str, Any]:
        absent = ("certified", "untested") if self.certified is None else ()
        return {key: value for key, value in asdict(self).items() if key not in absent}


@dataclass(frozen=True)
class Excess:
    """The scenarios that a bound has `needed` for what was seen in a row of the summary."""

    row: Row
    eps: float | None
    needed: int

    @property
    def times(self) -> float:
        return min(self.needed, 10**300) / self.row.samples

    def to_dict(self) -> dict[str, Any]:
        return {
            "samples": self.row.samples,
            "gamma": self.row.gamma,
            "bound": self.row.bound,
            "eps": self.eps,
            "needed_samples": self.needed,
            "bound_samples": self.needed,
            "times": self.times,
        }


@dataclass(frozen=True)
class Findings:
    """A study's stored definition and runs: all that its tables and plots are made from."""

    study: Study
    context: Context
    runs: list[Run]
    certify_run: Run | None

    @property
    def eps(self) -> float:
        return float(bounds.exact(self.study.eps, "eps"))

    @property
    def beta(self) -> float:
        return float(bounds.exact(self.study.beta, "beta"))

    @property
    def event(self) -> Event:
        return self.context.event

    @property
    def dependent(self) -> bool:
        return self.context.independence is not None and self.context.independence.dependent

    @property
    def guaranteed(self) -> tuple[int, float] | None:
        """The scenarios that the one run of certify took, and the ε that they support."""
        run = self.certify_run
        # An earlier release may have certified rows that it did not test.
        return (run.samples, run.eps) if run and run.eps and not self.dependent else None

    @property
    def bad_run(self) -> str:
        return self.event.meaning.replace("ε", percent(self.eps))

    @property
    def runs_for_quantile(self) -> int:
        """With fewer runs, what stands at the rank of the 1 − β quantile is just the worst."""
        return math.ceil(1 / bounds.exact(self.study.beta, "beta"))

    @property
    def quantile_name(self) -> str:
        few = [row.tested < self.runs_for_quantile for row in self.summary if row.tested]
        if all(few):
            return "worst run"
        quantile = f"{percent_left(self.beta)} quantile"
        return f"{quantile}, or worst of few runs" if any(few) else quantile

    def covering(self, gamma: float | None = None) -> list[Reference]:
        """The guarantees on this study's event, the paper's first."""
        return [
            reference
            for reference in self.context.references
            if reference.guarantee
            and reference.gamma == gamma
            and bounds.get(reference.bound).has_eps == (self.event is Event.VIOLATION)
        ]

    def height(self, run: Run) -> float:
        """The violation, or an upper limit on it where no failure was seen."""
        return run.violation or run.upper or self.context.least_probability or 0.0

    def is_bad(self, run: Run) -> bool:
        if self.event is Event.UNRELIABLE:
            return run.reliable is False
        if self.event is Event.SUBOPTIMAL:
            return run.near_optimal is False
        # An exact violation is a sum of probabilities, and may exceed ε by rounding alone.
        return (run.violation or 0) > self.eps * (1 + 1e-12) and run.certified is not False

    @cached_property
    def summary(self) -> list[Row]:
        if self.event is Event.WRONG:
            return [self._row(self.runs)]
        groups: dict[tuple[int, float | None], list[Run]] = {}
        for run in self.runs:
            groups.setdefault((run.samples, run.gamma), []).append(run)
        return [self._row(runs) for runs in groups.values()]

    def _row(self, runs: Sequence[Run]) -> Row:
        samples, gamma = median_high(run.samples for run in runs), runs[0].gamma
        objectives = [run.objective for run in runs if run.objective is not None]
        tested = sorted((run for run in runs if run.violation is not None), key=_violation)
        rank = math.ceil((1 - bounds.exact(self.study.beta, "beta")) * len(tested))
        at_rank = tested[rank - 1] if tested else None
        bad = sum(map(self.is_bad, runs))
        bound = next(iter(self.covering(gamma)), None)
        allowed = bound.ask(samples=samples, eps=self.study.eps).beta if bound else None
        certifying = self.event is Event.WRONG
        certified = [run for run in runs if run.certified]
        # Runs on whole periods share so few of them that no interval would hold.
        interval = share_interval(bad, len(runs), self.beta)
        return Row(
            samples=samples,
            gamma=gamma,
            runs=len(runs),
            solved=len(objectives),
            mean_objective=fmean(objectives) if objectives else None,
            mean_violation=fmean(map(_violation, tested)) if tested else None,
            quantile_violation=at_rank.violation if at_rank else None,
            quantile_or_limit=self.height(at_rank) if at_rank else None,
            tested=len(tested),
            within_quantile=sum(_violation(run) <= _violation(tested[rank - 1]) for run in tested),
            event=self.event.meaning,
            bad_runs=bad,
            share=bad / len(runs),
            share_interval=None if self.context.periods else interval.to_list(),
            bound=bound.bound if bound else None,
            bound_beta=self.beta if certifying and not self.dependent else allowed,
            certified=len(certified) if certifying else None,
            untested=sum(run.violation is None for run in certified) if certifying else None,
        )

    @cached_property
    def excess(self) -> Excess | None:
        """How many times more scenarios the bound asks for than were seen to be enough."""
        rows = [row for row in self.summary if row.bound and row.solved]
        if self.event is Event.VIOLATION:
            rows = [row for row in rows if 0 < (row.quantile_or_limit or 0) < 1]
            row = max(rows, key=lambda each: each.samples, default=None)
        else:
            rows = [row for row in rows if row.share <= self.beta]
            row = min(rows, key=lambda each: each.samples, default=None)
        if row is None:
            return None
        eps = row.quantile_or_limit if self.event is Event.VIOLATION else None
        if eps and not row.quantile_violation and self.study.test_samples is None:
            # No bound reaches a violation of exactly zero, so ask it for ε.
            eps = self.eps
        needed = self.covering(row.gamma)[0].ask(eps=eps, beta=self.study.beta).samples
        return Excess(row, eps, needed)


def _violation(run: Run) -> float:
    return run.violation or 0.0
