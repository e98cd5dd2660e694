"""What a check is asked to do. A request that cannot be met is refused before any work."""

from dataclasses import dataclass, field

from planner import defaults
from planner.checking.failures import FailuresFile
from planner.periods.request import Periodicity
from twostage.base.errors import InputError
from twostage.base.limits import CHECK_SCENARIOS, REPLICATIONS, SOLVE_SCENARIOS
from twostage.base.parallel import Progress, Workers
from twostage.models.model import Model
from twostage.scenarios.history.selection import Spacing
from twostage.scenarios.streams import Stream, require_count
from twostage.solver.problem import Options


@dataclass(frozen=True)
class Means:
    """Where scenarios come from, how they are solved, and who does the work."""

    stream: Stream
    options: Options
    workers: Workers
    progress: Progress | None = None


@dataclass(frozen=True)
class OptimumRequest:
    """The SAAs whose values bound the optimum."""

    samples: int
    replications: int

    def __post_init__(self) -> None:
        name = "`replications=`"
        REPLICATIONS.enforce(require_count(self.replications, name, 2), name)
        SOLVE_SCENARIOS.enforce(require_count(self.samples, "`saa_samples=`"), "`saa_samples=`")

    def require_rows(self, model: Model) -> None:
        history = model.distribution.observed
        if history is not None and self.samples * self.replications > len(history):
            raise InputError(
                f"`lower_bound=True` needs {self.replications:,} SAAs of {self.samples:,} rows, "
                f"and the data have {len(history):,}. Lower `saa_samples=` or `replications=`."
            )


@dataclass(frozen=True)
class CostRequest:
    """`vouched` is the user's word that every scenario has a recourse."""

    vouched: bool
    optimum: OptimumRequest | None
    sampling: str = "iid"

    @property
    def latin(self) -> bool:
        return self.sampling != "iid"


@dataclass(frozen=True)
class Request:
    """The decision meets `samples` fresh scenarios, or all of them if `exhaustive`, or none."""

    samples: int | None
    exhaustive: bool
    worst_case: bool = False
    cost: CostRequest | None = None
    file: FailuresFile | None = None
    spacing: Spacing = field(default_factory=Spacing)
    assume_independent: bool = False
    periodicity: Periodicity | None = None

    def __post_init__(self) -> None:
        if self.samples is not None:
            CHECK_SCENARIOS.enforce(require_count(self.samples, "`samples=`"), "`samples=`")
        if (self.exhaustive and self.samples) or not (self.tests or self.worst_case):
            raise InputError(
                "give either `samples=` or `exact=True`, or only `worst_case=True`. For a dated "
                'history, give `period="year"`.'
            )
        if not self.tests and (self.cost or self.file):
            raise InputError(
                "`cost=True`, `lower_bound=True` and `failures_out=` need `samples=` or "
                "`exact=True`."
            )
        if self.cost and self.cost.latin and self.exhaustive:
            raise InputError('`exact=True` draws no scenarios, so leave out `sampling="lhs"`.')
        self._require_whole_cycles("samples", self.samples)
        if self.cost and self.cost.optimum:
            self._require_whole_cycles("saa_samples", self.cost.optimum.samples)

    def _require_whole_cycles(self, name: str, count: int | None) -> None:
        cycle = self.spacing.cycle
        if count and count % cycle:
            raise InputError(
                f"with `cycle={cycle}` rows are taken in whole cycles, and `{name}={count}` is not "
                f"a multiple of that. Use `{name}={max(count // cycle, 1) * cycle}`."
            )

    @property
    def tests(self) -> bool:
        return self.exhaustive or self.samples is not None

    def arguments(self) -> dict[str, object]:
        """The keywords of `check` that ask for this again."""
        asked: dict[str, object] = {
            "samples": self.samples,
            "exact": self.exhaustive and not self.periodicity,
            "worst_case": self.worst_case,
            **{name: value for name, value in vars(self.spacing).items() if value > 1},
            **(self.periodicity.arguments() if self.periodicity else {}),
            "assume_independent": self.assume_independent,
        }
        if self.cost:
            asked |= {"cost": True, "assume_recourse": self.cost.vouched}
            asked["sampling"] = self.cost.latin and self.cost.sampling
        if self.cost and (optimum := self.cost.optimum):
            sizes = {"saa_samples": optimum.samples, "replications": optimum.replications}
            asked |= {"lower_bound": True, **sizes}
        return {key: value for key, value in asked.items() if value}


def saa_size(saa_samples: int | None, bound_samples: int) -> int:
    if saa_samples is None:
        return bound_samples
    if bound_samples not in (saa_samples, defaults.LOWER_BOUND_SAMPLES):
        raise InputError("`bound_samples=` is another name for `saa_samples=`. Give only one.")
    return saa_samples
