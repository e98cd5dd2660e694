"""Which runs make up each experiment, at full size and in quick form."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from experiments.paper import published
from experiments.paper.records import Finding, Row
from experiments.paper.runs import Run, generation_run, padding_run, separation_run, violation_run

EXPERIMENTS = ("table1", "table2", "table3", "table4", "figures")


@dataclass(frozen=True)
class Plan:
    """`settings` are the keyword arguments of `function`, and tell one study from another."""

    runs: list[Run]
    function: Callable[..., Finding]
    settings: Row

    @property
    def task(self) -> Callable[[Run], Finding]:
        return partial(self.function, **self.settings)

    def named_runs(self) -> dict[str, Run]:
        """In an order that shares the time among the table's rows, wherever the study stops."""

        def turn(run: Run) -> float:
            return run.replication * run.n * run.m * (run.samples + 1000)

        return {
            f"n{r.n}-m{r.m}-f{r.factors}-N{r.samples}-r{r.replication}": r
            for r in sorted(self.runs, key=turn)
        }


def plan(
    experiment: str,
    *,
    quick: bool,
    seed: int,
    replications: int | None,
    test_samples: int | None,
    time_limit: float | None,
) -> Plan:
    repeats = range(replications or (3 if quick else 20))
    if experiment in ("table1", "table2"):
        integer = experiment == "table2"
        listed = list(published.INTEGER if integer else published.CONTINUOUS)
        if quick:
            listed = [(n, m, size) for n, m, size in listed if n * m <= 200 and size <= 100]
        runs = [Run(*shape, seed, r, integer=integer) for shape in listed for r in repeats]
        tests = test_samples or (5000 if quick else 100_000)
        # The last digits of an integer optimum cost minutes, and lie far inside the intervals.
        return Plan(runs, violation_run, {"test_samples": tests, "mip_gap": 1e-3})
    if experiment == "figures":
        sizes = (50, 100) if quick else (100, 500, 1000)
        gammas = tuple(k / 10 for k in range(0, 21, 5 if quick else 1))
        runs = [Run(10, 10, size, seed, r) for size in sizes for r in repeats]
        return Plan(runs, padding_run, {"gammas": gammas})
    if experiment == "table3":
        shapes = list(published.SEPARATIONS)[: 2 if quick else None]
        runs = [Run(10, m, 100, seed, factors=factors) for m, factors in shapes]
        return Plan(runs, separation_run, {"time_limit": time_limit or (5.0 if quick else 600.0)})
    # The paddings 0, 0.1, ..., 1 in an order that is centred on 0.5 wherever it is cut.
    tenths = [5, 0, 10, 2, 8, 3, 7, 1, 9, 4, 6][: len(repeats)]
    runs = [
        Run(n, m, 100 if quick else 1000, seed, r, factors=m, gamma=tenth / 10)
        for n, m in list(published.GENERATION)[: 1 if quick else None]
        for r, tenth in enumerate(tenths)
    ]
    return Plan(runs, generation_run, {"time_limit": time_limit or 600.0})
