"""The outcome of an SAA, as it is shown and stored."""

import math
from dataclasses import dataclass, field
from typing import Any

from twostage.base.arrays import Floats
from twostage.base.errors import SolverError, TimeLimitError
from twostage.base.report import Report, Table, counted, number, percent_up, span
from twostage.methods.choice import confirm
from twostage.models.decisions import named, provenance
from twostage.models.model import Model
from twostage.optimality.gap import Gap
from twostage.optimality.infeasibility import Infeasibility, explain_infeasible
from twostage.padding.padded import Padding
from twostage.scenarios.history.findings import Independence
from twostage.solver.problem import Options, Outcome, Status

DECISION_VERSION = 1


@dataclass(frozen=True, eq=False)
class Solution(Report):
    """The outcome of an SAA. `objective` is None and `x` is empty unless it is optimal.

    Attributes
    ----------
    status : Status
        "optimal", "infeasible" or "unbounded"; "undecided" if padding could not be settled.
        The `best` of a `TimeLimitError` has "time_limit", and a decision that may not be optimal.
    objective : float or None
        The mean over the scenarios solved on, so only an estimate of the expected cost.
    x : dict
        The value of each first-stage variable.
    samples : int
        How many scenarios it was solved on.
    scenarios_used : int
        How many were drawn in all, which is more if a gap was assessed.
    exact : bool
        Whether those were all the scenarios, or all the rows.
    method : str
        The algorithm that solved it.
    basic : bool
        Whether it is known to be a basic solution, as the bound two-stage-lp assumes.
    padding : Padding or None
        The slack that was kept, if any was asked for.
    gap : Gap or None
        How far from optimal it may be, if `gap=` was given.
    infeasibility : Infeasibility or None
        A few scenarios and rows that make the SAA infeasible.
    independence : Independence or None
        The test of the rows of history that a gap rests on.
    bound, sample_gap : float or None
        At the time limit: a proved bound on the optimum for these scenarios, and its distance from
        `objective` as a share of that. None if there is no bound yet.
    model, seed, sampling, tol, mip_gap
        The inputs.

    Examples
    --------
    >>> import saaplan
    >>> solution = saaplan.solve(saaplan.load_model("trp:n=2,m=2"), 20)
    >>> solution.status == "optimal", list(solution.x)
    (True, ['x_1', 'x_2'])
    """

    model: Model
    status: Status
    objective: float | None
    x: dict[str, float]
    samples: int
    seed: int
    exact: bool
    method: str
    basic: bool
    tol: float
    mip_gap: float
    padding: Padding | None
    origin: dict[str, Any] = field(repr=False)
    scenarios_used: int = 0
    sampling: str = "iid"
    gap: Gap | None = None
    infeasibility: Infeasibility | None = None
    independence: Independence | None = None
    bound: float | None = None

    @property
    def sample_gap(self) -> float | None:
        if self.bound is None or not self.objective:
            return None
        return abs(self.objective - self.bound) / abs(self.objective)

    @property
    def answered(self) -> bool:
        """Whether there is a decision, and it is within any gap that was asked for."""
        return self.status is Status.OPTIMAL and (self.gap is None or self.gap.reached)

    @property
    def _stopped(self) -> bool:
        return self.status is Status.TIME_LIMIT

    def to_dict(self) -> dict[str, Any]:
        keys = ("objective", "x", "samples", "seed", "exact", "method", "basic", "tol", "mip_gap")
        parts = {key: getattr(self, key) for key in _PARTS}
        return {
            "format": "saaplan-decision",
            "version": DECISION_VERSION,
            "status": self.status.value,
            **{key: getattr(self, key) for key in (*keys, "scenarios_used", "sampling")},
            **{key: part.to_dict() if part else None for key, part in parts.items()},
            **({"bound": self.bound, "sample_gap": self.sample_gap} if self._stopped else {}),
            "message": self.sentence(),
            **self.origin,
        }

    def tables(self) -> list[Table]:
        drawn = " (Latin hypercube)" if self.sampling == "lhs" else ""
        facts = [("status", self.status.value), ("scenarios", f"{self.samples:,}{drawn}")]
        if self.scenarios_used > self.samples:
            facts.append(("drawn in all", f"{self.scenarios_used:,}"))
        if self.objective is not None:
            facts += [("objective", number(self.objective)), ("method", self.method)]
        for part in (self.padding, self.independence, self.gap):
            facts += part.facts() if part else []
        details = [part.tables() for part in (self.infeasibility, self.independence) if part]
        return [Table((), facts), *decision_tables(self.x), *(t for part in details for t in part)]

    def sentence(self) -> str:
        scenarios = counted(self.samples, "scenario")
        scenarios = f"all {scenarios}" if self.exact and self.samples > 1 else scenarios
        if self.padding and self.padding.obstacle:
            return self.padding.obstacle
        if self.status is Status.INFEASIBLE:
            cause = f" {self.infeasibility.sentence()}" if self.infeasibility else ""
            return (
                f"The SAA is infeasible: no decision has a recourse in {scenarios} at once.{cause}"
            )
        if self.status is Status.UNBOUNDED:
            return f"The SAA on {scenarios} is unbounded: its objective improves without end."
        if self._stopped:
            return (
                f"Time ran out. This is the best decision so far that has a recourse in {scenarios}"
                f", and it is not known to be optimal. {self._distance()}"
            )
        if self.padding:
            return self.padding.meaning(scenarios)
        text = f"This decision is optimal for {scenarios} and has a recourse in each."
        if self.gap:
            return f"{text} {self.gap.sentence()}"
        if self.sampling == "lhs":
            return (
                f"{text} A new one may have none, and no bound covers a Latin hypercube, whose "
                "scenarios are not independent: saaplan certify gives a guarantee."
            )
        if not (self.exact and self.model.distribution.scenario_count):
            text += (
                " A new one may have none: saaplan size says whether a bound covers this many, "
                "and saaplan certify gives a guarantee."
            )
        if not (self.basic or self.model.first.integer.any() or self.model.second.integer.any()):
            text += " It is not known to be a basic solution, which two-stage-lp assumes."
        return text

    def footnote(self) -> str:
        return rounding_note(self.x)

    def _distance(self) -> str:
        if self.bound is None or self.objective is None:
            return "There is no bound yet on how much better another may be."
        gap = "" if self.sample_gap is None else f", a gap of {percent_up(self.sample_gap)}"
        ends = span(*sorted([self.bound, self.objective]))
        return f"The optimum for these scenarios is in the range {ends}{gap}."


_PARTS = ("padding", "gap", "infeasibility", "independence")


@dataclass(frozen=True, eq=False)
class Attempt:
    """One solve, before it is put in the user's terms."""

    scenarios: Floats
    outcome: Outcome
    method: str
    exact: bool = False
    padding: Padding | None = None

    def solution(self, model: Model, seed: int, options: Options, sampling: str) -> Solution:
        outcome = self.outcome
        confirm(model, outcome, self.scenarios, options)
        found, cause = outcome.status in (Status.OPTIMAL, Status.TIME_LIMIT), None
        bound = min(outcome.bound, outcome.objective)
        if outcome.status is Status.INFEASIBLE:
            cause = explain_infeasible(model, self.scenarios, options)
        return Solution(
            model=model,
            status=outcome.status,
            objective=model.reported(outcome.objective) if found else None,
            x=named(model, outcome.values) if found else {},
            samples=len(self.scenarios),
            seed=seed,
            exact=self.exact,
            method=self.method,
            basic=outcome.basic,
            tol=options.tol,
            mip_gap=options.mip_gap,
            padding=self.padding,
            origin=provenance(model, self.scenarios),
            scenarios_used=len(self.scenarios),
            sampling="iid" if self.exact else sampling,
            infeasibility=cause,
            bound=model.reported(bound) if found and math.isfinite(bound) else None,
        )

    def unfinished(self, model: Model, seed: int, options: Options, sampling: str) -> SolverError:
        """The error of a time limit, with the decision if it has a recourse in every scenario."""
        try:
            best = self.solution(model, seed, options.overtime(), sampling)
        except SolverError:
            return options.out_of_time()
        error = TimeLimitError(
            f"the time limit of {options.time_limit:g} s passed before the best decision so far "
            "was proved optimal. Raise `time_limit=`."
        )
        error.best = best
        return error


def decision_tables(x: dict[str, float], most: int = 40) -> list[Table]:
    shown = [(name, number(value)) for name, value in x.items() if value or len(x) <= most]
    rows = shown[:most]
    if len(rows) < len(x):
        rows.append((f"({len(x) - len(rows):,} more)", "in the JSON" if shown[most:] else "0"))
    return [Table(("variable", "value"), rows)] if x else []


def rounding_note(x: dict[str, float]) -> str:
    """What to say under `decision_tables`, if they round any value."""
    if all(float(number(value).replace(",", "")) == value for value in x.values()):
        return ""
    return (
        "The values are rounded, and a rounded decision can lose its recourse. The JSON and the "
        "saved file have the exact decision."
    )
