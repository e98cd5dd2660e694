"""What defines a comparison, as study.json holds it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from enum import StrEnum
from typing import Any

import bounds
from bounds import Answer


class Event(StrEnum):
    """What makes a run a bad one."""

    VIOLATION = "violation"
    UNRELIABLE = "unreliable"
    SUBOPTIMAL = "suboptimal"
    WRONG = "wrong"

    @property
    def meaning(self) -> str:
        return {
            Event.VIOLATION: "violation above ε",
            Event.UNRELIABLE: "not completely reliable",
            Event.SUBOPTIMAL: "not reliable and near-optimal",
            Event.WRONG: "wrong certificate",
        }[self]


@dataclass(frozen=True)
class Reference:
    """A bound with a model's parameters. If it is no `guarantee`, it does not cover the runs."""

    bound: str
    parameters: Mapping[str, str]
    guarantee: bool = True
    gamma: float | None = None

    def ask(self, **question: object) -> Answer:
        if not bounds.get(self.bound).has_eps:
            question.pop("eps", None)
        return bounds.evaluate(self.bound, **question, **self.parameters)


@dataclass(frozen=True)
class Study:
    """The settings that must match for a folder to be resumed. `eps` and `beta` are exact.

    `method` is the SAA's algorithm, or certify's procedure. A setting that a later release adds
    is None by default, so that earlier folders still match. With `period`, `samples` counts those.
    """

    fingerprint: str
    procedure: str
    samples: list[int]
    replications: int
    test_samples: int | None
    eps: str
    beta: str
    method: str
    pad: str | None
    gamma: list[float]
    objective_samples: int | None
    max_scenarios: int | None
    parameters: Mapping[str, str]
    seed: int
    tol: float
    mip_gap: float
    every: int | None = None
    cycle: int | None = None
    assume_independent: bool | None = None
    gap: str | None = None
    unmet: list[str] | None = None
    period: str | int | None = None
    dispersion: str | None = None
    year_starts: int | None = None
    period_count: int | None = None
    years_digest: str | None = None

    @property
    def certifying(self) -> bool:
        return self.procedure == "certify"

    def arguments(self) -> dict[str, object]:
        """The keywords of `compare` that ask for this study."""
        settings = {key: value for key, value in asdict(self).items() if value not in ([], "auto")}
        for derived in ("fingerprint", "parameters", "unmet", "period_count", "years_digest"):
            del settings[derived]
        return settings | dict(self.parameters)

    def to_dict(self) -> dict[str, Any]:
        settings = asdict(self)
        return {"kind": "compare", "model fingerprint": settings.pop("fingerprint"), **settings}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Study":
        known = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        return cls(stored["model fingerprint"], **known)


@dataclass(frozen=True)
class RowsTest:
    """The test of independence of a model's rows of data. `dependent` rows are not vouched for."""

    rows: int
    passed: bool
    dependent: bool
    message: str
    assumptions: list[str]
    dated: bool = False


@dataclass(frozen=True)
class PeriodFacts:
    """A history's whole periods, of `rows` scenarios on average.

    One counts as `worth` independent ones. `fault` says why they support no guarantee, if so.
    """

    unit: str
    labels: list[str]
    rows: float
    dispersion: float | None
    worth: float
    fault: str | None


@dataclass(frozen=True)
class Context:
    """What redrawing needs to know of the model."""

    model: str
    variables: list[str]
    event: Event
    references: list[Reference]
    least_probability: float | None
    independence: RowsTest | None = None
    assumptions: Sequence[str] = ()
    unmet_advice: str | None = None
    periods: PeriodFacts | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Context":
        references = [Reference(**each) for each in stored["references"]]
        known = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        known.update(event=Event(stored["event"]), references=references)
        if tested := stored.get("independence"):
            known.update(independence=RowsTest(**tested))
        if periods := stored.get("periods"):
            known.update(periods=PeriodFacts(**periods))
        return cls(**known)
