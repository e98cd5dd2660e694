"""A decision with its guarantee, as it is shown and stored."""

from dataclasses import asdict, dataclass, field
from typing import Any

from planner.certification.conditions import preparation_keys
from planner.certification.dependence import Backtest, Thinned, history_keys
from planner.certification.evidence import PathTest
from planner.certification.paths.savings import Saving
from planner.certification.unmet_limit import UnmetLimit
from planner.certification.wording import verdict
from planner.periods.summary import Periods
from twostage.base.report import Report, Table, number
from twostage.models.model import Model
from twostage.optimality.gap import Gap
from twostage.optimality.infeasibility import Infeasibility
from twostage.saa import decision_tables, rounding_note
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
        "cheapest" on test scenarios.
    eps : float or None
        If it is not certified, what the scenarios did support, and `more_needed` is the fewest
        that might do. None without a decision, or if the certificate is `withheld`.
    method : str
        "sequential", "split", "cheapest", or "proof" where `complete_recourse` says why every
        decision has a recourse.
    scenarios_used : int
        All that were drawn.
    look_alikes : int
        How many synthetic scenarios constrained the first decision of "auto".
    assumptions : tuple of str
        What the guarantee rests on.
    independence : Independence or None
        The test of the rows of a history. If they fail, `backtest` tries a decision made from the
        earlier rows on the later ones.
    periods : Periods or None
        With `period`: the `count` of periods, how many were `tested`, the `failures` in each, the
        `dispersion` that is assumed, and the limit `eps_without_dispersion`.
    unmet : UnmetLimit or None
        With `max_unmet`: the `limit` on the mean amount, which then stands in place of eps, the
        `mean` in the test, and the `dispersion` that is assumed.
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
    requested_eps: float | None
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
    periods: Periods | None = None
    unmet: UnmetLimit | None = None
    thinned: Thinned | None = None
    arguments: dict[str, object] = field(default_factory=dict, repr=False)
    _advice: str = field(default="", repr=False)

    @property
    def withheld(self) -> bool:
        """Whether the rows or periods showed dependence or a trend, so that nothing is claimed."""
        tested = self.periods or self.independence
        return not self.certified and bool(self.thinned or (tested and tested.withholds))

    @property
    def tested_rows(self) -> int | None:
        """With periods, the number of rows whose mean risk is limited."""
        return self.periods.test.rows if self.periods else None

    @property
    def answered(self) -> bool:
        """Whether all that was asked for is shown: the guarantee, and any gap."""
        return self.certified and (self.gap is None or self.gap.reached)

    @property
    def _vouched(self) -> bool:
        tested = self.periods.calendar.request if self.periods else self.independence
        return bool(tested and tested.assumed)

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
            **preparation_keys(self.model, self.eps, self.tested_rows),
            "assume_independent": self._vouched,
            "thinned": self.thinned and asdict(self.thinned),
            "periods": self.periods and self.periods.to_dict(),
            "unmet": self.unmet and self.unmet.to_dict(),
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
            (
                f"scenarios {'used' if self.independence or self.periods else 'drawn'}",
                f"{self.scenarios_used:,}",
            ),
        ]
        if self.objective is not None:
            basis = f"mean of {self.objective_samples:,} scenarios"
            basis = "mean of test scenarios" if self.method == "cheapest" else basis
            facts.append(("objective", f"{number(self.objective)} ({basis})"))
        facts += [("saves", str(self.saving))] if self.saving else []
        shown = () if self.withheld else (self.unmet, self.path)
        for part in (*shown, self.periods, self.independence):
            facts += part.facts() if part else []
        facts += [("" if k else "assumes", text) for k, text in enumerate(self.assumptions)]
        facts += self.gap.facts() if self.gap and self.x else []
        parts = (self.periods, self.independence, self.infeasibility)
        evidence = [table for part in parts if part for table in part.tables()]
        return [Table((), facts), *evidence, *decision_tables(self.x)]

    def footnote(self) -> str:
        return rounding_note(self.x)

    def sentence(self) -> str:
        return verdict(self)
