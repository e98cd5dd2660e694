"""What goes to the solver, and what comes back."""

import math
import time
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from twostage.base.arrays import Flags, Floats, Sparse
from twostage.base.errors import InputError, SolverError, TimeLimitError
from twostage.base.parallel import Reporter, Workers
from twostage.base.tolerances import DEFAULT_MIP_GAP as DEFAULT_MIP_GAP
from twostage.base.tolerances import DEFAULT_TOL as DEFAULT_TOL
from twostage.base.tolerances import GREATEST_TOL as GREATEST_TOL
from twostage.base.tolerances import LARGEST_BOUND as LARGEST_BOUND
from twostage.base.tolerances import LARGEST_COEFFICIENT as LARGEST_COEFFICIENT
from twostage.base.tolerances import LEAST_TOL as LEAST_TOL
from twostage.base.tolerances import SMALLEST_COEFFICIENT as SMALLEST_COEFFICIENT

_PRESOLVED_SPAN = 1e6
# Seconds, or else a share of the time limit.
_OVERTIME = 10.0, 0.1


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    # Never the solver's answer: it marks a question that our methods cannot settle.
    UNDECIDED = "undecided"
    # Never returned: it marks the best decision that a `TimeLimitError` carries.
    TIME_LIMIT = "time_limit"


@dataclass(frozen=True)
class Options:
    """The feasibility tolerance, a time limit that runs from now, and a MILP's relative gap.

    `workers` and `progress` never change a result. A pickled copy works alone and in silence.
    """

    tol: float = DEFAULT_TOL
    time_limit: float | None = None
    mip_gap: float = DEFAULT_MIP_GAP
    started: float = field(default_factory=time.time)
    workers: Workers = field(default_factory=Workers, compare=False, repr=False)
    progress: Reporter = field(default_factory=Reporter, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not LEAST_TOL <= self.tol <= GREATEST_TOL:
            raise InputError(f"`tol=` must lie between 1e-9 and 0.1; got {self.tol:g}.")
        if not 0 <= self.mip_gap < 1:
            raise InputError(f"`mip_gap=` must lie between 0 and 1; got {self.mip_gap:g}.")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"`time_limit=` must be positive; got {self.time_limit:g}.")

    def __reduce__(self) -> tuple[type["Options"], tuple[object, ...]]:
        return Options, (self.tol, self.time_limit, self.mip_gap, self.started)

    @property
    def solver_tol(self) -> float:
        """Well inside `tol`, so that the solver's own slack never decides a verdict."""
        return min(max(self.tol / 100, 1e-10), 1e-7)

    @property
    def mip_tol(self) -> float:
        """Any tighter, and HiGHS cuts off optima once values reach a million."""
        return max(self.solver_tol, 1e-8)

    def restarted(self) -> "Options":
        return replace(self, started=time.time())

    def overtime(self) -> "Options":
        """A little more time, in which to verify what was found before the limit."""
        seconds = max(_OVERTIME[0], _OVERTIME[1] * (self.time_limit or 0))
        return replace(self.restarted(), time_limit=seconds)

    def seconds_left(self) -> float:
        if self.time_limit is None:
            return math.inf
        left = self.time_limit - (time.time() - self.started)
        if left <= 0:
            raise self.out_of_time()
        return left

    def out_of_time(self) -> TimeLimitError:
        return TimeLimitError(
            f"the time limit of {self.time_limit:g} s passed, so nothing is claimed. "
            "Raise `time_limit=`."
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise cost·v subject to row_lower ≤ matrix·v ≤ row_upper and lower ≤ v ≤ upper."""

    cost: Floats
    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags

    def __post_init__(self) -> None:
        require_solvable(self.matrix.data, LARGEST_COEFFICIENT)
        require_solvable(self.cost, LARGEST_BOUND)
        for ends in (self.row_lower, self.row_upper):
            require_solvable(ends[~np.isinf(ends)], LARGEST_BOUND)

    def relaxed(self) -> "Problem":
        return replace(self, integer=np.zeros_like(self.integer))


def suits_mip_presolve(problem: Problem) -> bool:
    """HiGHS's presolve cuts off a MILP's optimum where, say, 1e-9 stands for a night's sun."""
    cells = problem.matrix.tocoo()
    # An integer's big-M is what presolve mends, so it does not count.
    sizes = np.minimum(np.abs(cells.data), np.where(problem.integer[cells.col], 1, np.inf))
    sizes = sizes[sizes > 0]
    return bool(sizes.max(initial=0) <= _PRESOLVED_SPAN * sizes.min(initial=np.inf))


def require_nothing_dropped(problem: Problem, values: Floats, tol: float) -> None:
    """The coefficients that HiGHS takes for zero must not matter at its solution."""
    if np.abs(problem.matrix.data).min(initial=1) > SMALLEST_COEFFICIENT:
        return
    cells = problem.matrix.tocoo()
    dropped = np.abs(cells.data) <= SMALLEST_COEFFICIENT
    if np.abs(cells.data[dropped] * values[cells.col[dropped]]).max(initial=0) > tol:
        raise SolverError(
            "a variable's coefficients span too many powers of ten for HiGHS. Check the model and "
            "its data for an outlier, or for a tiny number that stands for zero."
        )


def require_solvable(numbers: Floats, largest: float) -> None:
    size = np.abs(numbers).max(initial=0)
    if not size < largest:
        raise SolverError(
            f"the model's numbers are too far apart: on one scale it holds {size:.3g}, and HiGHS "
            f"takes only those below {largest:g} in that place. Look for a huge number in the "
            "model or its data."
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """`verified` says that the values were put back into the rows, and satisfy them."""

    status: Status
    objective: float = math.nan
    values: Floats = field(default_factory=lambda: np.empty(0))
    basic: bool = False
    verified: bool = False
    prices: Floats = field(default_factory=lambda: np.empty(0))
    # At the time limit: what the optimum is known to be at least.
    bound: float = -math.inf


class Stopped(TimeLimitError):
    """The time limit, with what was found before it. The `outcome` may have no values."""

    outcome = Outcome(Status.TIME_LIMIT)

    @staticmethod
    def at(options: Options, outcome: Outcome) -> "Stopped":
        error = Stopped(*options.out_of_time().args)
        error.outcome = outcome
        return error
