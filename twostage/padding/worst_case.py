"""Whether a decision is completely reliable."""

import math
from dataclasses import dataclass
from typing import Any

from twostage.base.arrays import Floats
from twostage.models.model import Model
from twostage.padding.regions import Undecided, support_of
from twostage.recourse.feasibility import feasibility_values
from twostage.solver.problem import Options


@dataclass(frozen=True)
class WorstCase:
    """`reliable` is None if undecided. `reason` says why the worst scenario is out of reach."""

    reliable: bool | None
    scenario: dict[str, float] | None = None
    feasibility: float | None = None
    reason: str = ""

    @property
    def verdict(self) -> str:
        return {True: "reliable", False: "not reliable", None: "undecided"}[self.reliable]

    def to_dict(self) -> dict[str, Any]:
        finite = self.feasibility is not None and math.isfinite(self.feasibility)
        return {
            "verdict": self.verdict,
            "completely_reliable": self.reliable,
            "scenario": self.scenario,
            "H": self.feasibility if finite else None,
            "reason": self.reason or None,
        }

    def sentence(self) -> str:
        if self.reliable is None:
            return f"Whether it is completely reliable is undecided: {self.reason}"
        if self.reliable:
            return "It is completely reliable: every scenario of the support has a recourse."
        if self.reason:
            return (
                "It is not completely reliable, as it failed in the test. Its worst case is "
                f"undecided: {self.reason}"
            )
        return f"It is not completely reliable: in the worst scenario H = {self.feasibility:.6g}."


def worst_case(model: Model, x: Floats, options: Options) -> WorstCase:
    try:
        support = support_of(model.strict, options, x)
    except Undecided as reason:
        return WorstCase(None, reason=str(reason))
    scenario = support.worst(x)
    if scenario is None:
        return WorstCase(True)
    value = float(feasibility_values(support.rows, x, scenario[None], options)[0])
    return WorstCase(False, dict(zip(model.components, scenario.tolist(), strict=True)), value)
