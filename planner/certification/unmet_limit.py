"""A limit on the mean amount that is not served, as it is shown and stored."""

from dataclasses import dataclass
from typing import Any

from planner.periods.amounts import FEWEST_EVENTS
from twostage.base.report import counted, number, number_up, percent_left

_ALL_DIGITS = 15


@dataclass(frozen=True)
class UnmetLimit:
    """`limit` was asked for, and `mean` is what the decision left unmet in a test scenario.

    `events` counts the scenarios, of `scenarios`, with something unmet at a decision that just
    meets the limit. If the limit was not shown, `reachable` is a higher one that could be.
    """

    limit: float
    mean: float | None = None
    dispersion: float | None = None
    events: int = 0
    scenarios: int = 0
    reachable: float | None = None

    @property
    def too_few_events(self) -> bool:
        return self.events < FEWEST_EVENTS

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "events_needed": FEWEST_EVENTS}

    def facts(self) -> list[tuple[str, str]]:
        seen = "" if self.mean is None else f"; {number(self.mean)} in the test"
        return [
            ("mean unmet", f"limit {number_up(self.limit, _ALL_DIGITS)} a scenario{seen}"),
            ("events", f"{self.events:,} scenarios would fall short at exactly that limit"),
        ]

    def assumptions(self) -> list[str]:
        if self.dispersion is None:
            return []
        return [
            f"The variance of the amount is at most {number_up(self.dispersion)} times its mean "
            "(read from the scenarios, on the safe side). A kind of event that they lack could "
            "break that, and nothing holds without it."
        ]

    def sentence(self, certified: bool, beta: float, caveat: str, source: str) -> str:
        """`source` says where the dispersion comes from."""
        limit = number_up(self.limit, _ALL_DIGITS)
        if certified:
            assert self.dispersion is not None
            return (
                f"Certified. With {percent_left(beta)} confidence, this decision must leave at "
                f"most {limit} unmet in a scenario, in the mean{caveat}. That assumes a dispersion "
                f"(variance over mean) of at most {number_up(self.dispersion)} ({source})."
            )
        if self.too_few_events:
            cause = (
                f"at a mean of {limit}, only {self.events:,} of "
                f"{counted(self.scenarios, 'scenario')} have something unmet, and it takes "
                f"{FEWEST_EVENTS} to judge how the amounts spread"
            )
        elif self.mean is None:
            cause = "even the safest decision has no recourse at all in some test scenario"
        else:
            cause = (
                f"the safest decision left a mean of {number(self.mean)} unmet in the test, and "
                f"with amounts as uneven as these, that does not show a mean of {limit}"
            )
        return f"Not certified: {cause}."
