"""What a procedure hands back."""

from dataclasses import dataclass
from fractions import Fraction

import bounds
from planner.certification.paths.savings import Saving
from twostage.base.arrays import Floats
from twostage.base.report import counted
from twostage.solver.problem import Outcome, Status


@dataclass(frozen=True)
class PathTest:
    """How a path fared. The decision is the last of the `passed` points, of `points` in all."""

    points: int
    passed: int
    design_samples: int
    test_samples: int
    failures: int
    allowed_failures: int

    def facts(self) -> list[tuple[str, str]]:
        allowed = (
            f"{self.allowed_failures:,} may"
            if self.allowed_failures >= 0
            else "the test is too small"
        )
        return [
            ("path", f"{self.passed} of {counted(self.points, 'decision')} passed, safest first"),
            ("test", f"{self.failures:,} of {self.test_samples:,} scenarios failed ({allowed})"),
        ]


@dataclass(frozen=True, eq=False)
class Evidence:
    """`eps` is what the scenarios support, if more are needed for the one that was asked.

    Without a decision, `sample` holds the scenarios that allowed none.
    """

    outcome: Outcome
    eps: float = 1.0
    more_needed: int = 0
    rounds: int = 1
    synthetic_scenarios: int = 0
    sample: Floats | None = None
    path: PathTest | None = None
    saving: Saving | None = None

    @property
    def solved(self) -> bool:
        return self.outcome.status is Status.OPTIMAL


def supported_eps(name: str, samples: int, beta: Fraction, parameters: dict[str, int]) -> float:
    if not samples:
        return 1.0
    return bounds.evaluate(name, samples=samples, beta=beta, **parameters).eps or 1.0
