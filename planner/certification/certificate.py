"""A decision with its guarantee, as it is shown and stored."""

from dataclasses import asdict, dataclass, field
from typing import Any

from planner.certification.dependence import Backtest, caveat_of, history_keys, ways_out
from planner.certification.evidence import PathTest
from planner.certification.paths.savings import Saving
from twostage.base.report import Report, Table, counted, number, percent_left, percent_up
from twostage.models.model import Model
from twostage.optimality.gap import Gap
from twostage.optimality.infeasibility import Infeasibility
from twostage.saa import decision_tables
from twostage.scenarios.history.findings import Independence
from twostage.solver.problem import Status

CERTIFICATE_VERSION = 1


@dataclass(frozen=True, eq=False)
class Certificate(Report):
    """Except with probability `beta`, the decision lacks a recourse at most `eps` of the time.

    Attributes
    ----------
    certified : bool
        Whether that holds for the eps that was asked for, which is `requested_eps`.
    x : dict
        The decision, by name. It is empty unless `status` is "optimal".
    objective : float or None
        An estimate of the cost: the mean on the `objective_samples` scenarios, or for the method
        "cheapest" on the test scenarios that the decision serves.
    eps : float or None
        If it is not certified, what the scenarios did support, and `more_needed` is the fewest
        that might do. None without a decision, or if the certificate is `withheld`.
    method : str
        "sequential", "split", "cheapest", or "proof" where `complete_recourse` says why every
        decision has a recourse.
    scenarios_used : int
        All that were drawn.
    assumptions : tuple of str
        What the guarantee rests on.
    independence : Independence or None
        The test of the rows of a history. If they fail, `backtest` tries a decision made from the
        earlier rows on the later ones.
    path, saving
        For the method "cheapest": how many decisions passed, and the `amount` and `share` that
        this one saves against the safest.
    gap : Gap or None
        The separate statement about the cost, if one was asked for.
    infeasibility : Infeasibility or None
        The scenarios and rows that leave no decision.

    Examples
    --------
    >>> import saaplan
    >>> made = saaplan.certify(saaplan.load_model("trp:n=2,m=2"), max_scenarios=200)
    >>> made.certified, made.eps > made.requested_eps
    (False, True)
    """

    model: Model
    certified: bool
    status: Status
    x: dict[str, float]
    objective: float | None
    eps: float | None
    requested_eps: float
    beta: float
    method: str
    scenarios_used: int
    objective_samples: int
    max_scenarios: int | None
    more_needed: int
    rounds: int
    look_alikes: int
    assumptions: tuple[str, ...]
    seed: int
    tol: float
    out_of_data: bool
    origin: dict[str, Any] = field(repr=False)
    independence: Independence | None = None
    backtest: Backtest | None = None
    path: PathTest | None = None
    saving: Saving | None = None
    gap: Gap | None = None
    infeasibility: Infeasibility | None = None
    complete_recourse: str | None = None
    arguments: dict[str, object] = field(default_factory=dict, repr=False)
    _advice: str = field(default="", repr=False)

    @property
    def withheld(self) -> bool:
        """Whether the rows failed the test of independence, so that nothing is guaranteed."""
        return not self.certified and self.independence is not None and self.independence.withholds

    @property
    def answered(self) -> bool:
        """Whether all that was asked for is shown: the guarantee, and any gap."""
        return self.certified and (self.gap is None or self.gap.reached)

    def to_dict(self) -> dict[str, Any]:
        keys = (
            *("certified", "x", "objective", "eps", "requested_eps", "beta", "method"),
            *("scenarios_used", "objective_samples", "max_scenarios", "more_needed", "rounds"),
            *("look_alikes", "seed", "tol", "complete_recourse"),
        )
        return {
            "format": "saaplan-certificate",
            "version": CERTIFICATE_VERSION,
            "status": self.status.value,
            **{key: getattr(self, key) for key in keys},
            **history_keys(self.independence, self.backtest),
            "path": self.path and asdict(self.path),
            "saving": self.saving and self.saving.to_dict(),
            "gap": self.gap and self.gap.to_dict(),
            "infeasibility": self.infeasibility and self.infeasibility.to_dict(),
            "assumptions": list(self.assumptions),
            "message": self.sentence(),
            **self.origin,
        }

    def tables(self) -> list[Table]:
        facts = [
            ("certified", "yes" if self.certified else "no"),
            ("method", self.method + (f", {self.rounds} rounds" if self.rounds > 1 else "")),
            ("scenarios drawn", f"{self.scenarios_used:,}"),
        ]
        if self.objective is not None:
            basis = f"mean of {self.objective_samples:,} scenarios"
            basis = "mean where it has a recourse" if self.path else basis
            facts.append(("objective", f"{number(self.objective)} ({basis})"))
        facts += [("saves", str(self.saving))] if self.saving else []
        for part in (self.path, self.independence):
            facts += part.facts() if part else []
        facts += [("" if k else "assumes", text) for k, text in enumerate(self.assumptions)]
        facts += self.gap.facts() if self.gap and self.x else []
        parts = (self.independence, self.infeasibility)
        evidence = [table for part in parts if part for table in part.tables()]
        return [Table((), facts), *evidence, *decision_tables(self.x)]

    def sentence(self) -> str:
        if self.status is not Status.OPTIMAL:
            return self._no_decision()
        if self.withheld:
            claim = self._withheld()
        else:
            claim = self._guarantee() if self.certified else self._shortage()
        needless = ""
        if self.complete_recourse and self.method != "proof":
            needless = (
                "The model has relatively complete recourse, and needs no sample for it: "
                f"{self.complete_recourse}."
            )
        gap = self.gap.sentence() if self.gap else ""
        return " ".join(filter(None, (claim, needless, gap)))

    def _no_decision(self) -> str:
        if self.status is not Status.INFEASIBLE:
            no_end = ", or its optimal set has no end to break ties at"
            ties = no_end if self.method == "split" else ""
            return f"Not certified: the SAA is unbounded{ties}. Bound the first stage."
        cause = "For a decision of your own, saaplan check names the rows in conflict."
        rare = ' If that is rarer than ε, `method="cheapest"` can give those scenarios up.'
        return (
            "Not certified: the SAA is infeasible, as no decision suits the scenarios drawn. "
            + (self.infeasibility.sentence() if self.infeasibility else cause)
            + ("" if self.method in ("cheapest", "proof") else rare)
        )

    def _guarantee(self) -> str:
        if self.method == "proof":
            return (
                "This decision has a recourse in every scenario. The model has relatively complete "
                f"recourse, and needs no sample for it: {self.complete_recourse}. The "
                f"{counted(self.scenarios_used, 'scenario')} drawn served only the cost."
            )
        text = (
            f"From {self.scenarios_used:,} scenarios, the {self.method} procedure gives, with "
            f"{percent_left(self.beta)} confidence, a decision that has a recourse at least "
            f"{percent_left(self.requested_eps)} of the time{caveat_of(self.independence)}."
        )
        if self.saving and self.saving.amount > 0:
            text += f" It saves about {self.saving.brief} against the safest decision of its path."
        return text

    def _shortage(self) -> str:
        assert self.eps is not None
        unit = "rows" if self.out_of_data else "scenarios"
        stop = "the data ran out at" if self.out_of_data else "it stopped at the cap of"
        opening = f"{stop} {self.scenarios_used:,} {unit}"
        if self.path and self.path.allowed_failures >= 0:
            opening = (
                f"even the safest decision failed {self.path.failures:,} of "
                f"{self.path.test_samples:,} test {unit}"
            )
        supported = f"only ε = {percent_up(self.eps)}, with {percent_left(self.beta)} confidence"
        numbered = self.independence is not None and self.independence.order == "numbers"
        return (
            f"Not certified: {opening}. They support "
            f"{supported + caveat_of(self.independence) if self.eps < 1 else 'no ε below 100%'}. "
            f"For ε = {percent_up(self.requested_eps)}, at least {self.more_needed:,} more {unit} "
            f"are needed.{self._advice}"
            + (" `max_scenarios=` sets how many are built." if numbered else "")
        )

    def _withheld(self) -> str:
        assert self.independence is not None
        tried = f" In a backtest, which is no guarantee: {self.backtest}." if self.backtest else ""
        return (
            f"Not certified. {self.independence.sentence()}{tried}\n"
            f"{ways_out(self.independence, self.beta)}"
        )
