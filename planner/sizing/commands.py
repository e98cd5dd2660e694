"""The commands that `size` may recommend."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import bounds
from bounds import Answer, Procedure
from planner import defaults
from planner.sizing.advice import BY_PERIOD, Option, Recommendation
from planner.sizing.answer import PROCEDURE_NAMES
from planner.sizing.filled import SOLVED
from planner.sizing.survey import PADS, SPLIT, Survey

if TYPE_CHECKING:
    from planner.sizing.periods import PeriodNeeds


@dataclass(frozen=True)
class Commands:
    source: str
    eps: str
    beta: str
    objective_samples: int
    gamma: object

    @property
    def solve(self) -> str:
        return f"saaplan solve {self.source}"

    @property
    def certify_command(self) -> str:
        command = f"saaplan certify {self.source} --eps {self.eps} --beta {self.beta}"
        if self.objective_samples == defaults.OBJECTIVE_SAMPLES:
            return command
        return f"{command} --objective-samples {self.objective_samples}"

    def offered_commands(self, found: Survey) -> Iterator[Option]:
        """Each procedure of a fixed size that saaplan can run, and that a proved bound covers."""
        # With unmet demand, solve need not serve even the scenarios that it sees.
        may_solve = not (found.unmet or found.ordered)
        if found.whole is not None and (may_solve or found.complete):
            exact = f"{self.solve} --exact"
            advice = Recommendation("solving the whole distribution", None, found.whole, exact)
            yield Option(advice, found.whole, in_one_solve=True)
        for answer in () if found.complete else found.answers:
            procedure = bounds.get(answer.bound).procedure
            if answer.bound in SPLIT:
                total, split = answer.samples + self.objective_samples, self.certify_command
                advice = Recommendation(
                    "the split sample", answer.bound, total, f"{split} --method split"
                )
                yield Option(advice, total, in_one_solve=False)
            elif may_solve and procedure in ((Procedure.PLAIN,) if found.overpadded else SOLVED):
                yield self._solve_command(answer, procedure)

    def by_period(self, needs: "PeriodNeeds") -> Recommendation:
        """For a history that is too short, at the risk that it supports."""
        eps = f"{float(needs.reachable_eps):g}" if needs.reachable_eps else self.eps
        asked = needs.request.arguments().items()
        flags = " ".join(
            f"--{name.replace('_', '-')} {str(value).removesuffix('.0')}" for name, value in asked
        )
        command = f"saaplan certify {self.source} --eps {eps} --beta {self.beta} {flags}"
        if needs.withheld:
            return Recommendation(BY_PERIOD, None, None, command)
        periods = math.ceil(needs.needed * needs.per_span)
        return Recommendation(BY_PERIOD, needs.answer.bound, periods, command)

    def cost_command(self, data_rows: int) -> Recommendation:
        """For a model in which the sample matters only to the cost."""
        if data_rows:
            return Recommendation("SAA on every row", None, data_rows, f"{self.solve} --exact")
        return Recommendation("SAA to an optimality gap", None, None, f"{self.solve} --gap 1%")

    def _solve_command(self, answer: Answer, procedure: Procedure) -> Option:
        command = f"{self.solve} --samples {answer.samples}"
        if procedure in PADS:
            gamma = "G" if self.gamma is None else as_typed(self.gamma)
            command += f" --pad {PADS[procedure]} --gamma {gamma}"
        advice = Recommendation(PROCEDURE_NAMES[procedure], answer.bound, answer.samples, command)
        return Option(advice, answer.samples, in_one_solve=True)


def as_typed(value: object) -> str:
    return "".join(str(value).split())


def command_source(source: str, found: Survey) -> str:
    """MODEL, with a place for the data if it has none yet."""
    return f"{source} --data FILE" if found.awaits_data else source
