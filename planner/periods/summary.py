"""What the periods of a history showed of one decision, as it is shown and stored."""

import math
from calendar import month_name
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from planner.periods.calendar import Calendar, periods_in_all
from planner.periods.growth import growth_advice, suggested_growth
from planner.periods.holdout import ClusteredTest, rounded_up
from twostage.base.arrays import Flags
from twostage.base.report import Table, counted, percent_up

_LISTED, _YEARS_LISTED = 24, 60


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods of a history, and how a decision fared in them.

    `failed` marks the rows of `calendar` without a recourse. `eps_without_dispersion` is the limit
    on the risk that assumes nothing within a period. With `amounts`, the test was of the amount
    that is not served, and the dispersion is in its unit. `missing` is about how many more periods
    the risk that was asked for would take.
    """

    calendar: Calendar = field(repr=False)
    test: ClusteredTest
    failed: Flags = field(repr=False)
    eps_without_dispersion: float | None
    amounts: bool = False
    missing: int | None = None

    @classmethod
    def of(
        cls,
        calendar: Calendar,
        test: ClusteredTest,
        failed: Flags,
        beta: Fraction,
        allowed: int = 0,
    ) -> "Periods":
        """A decision picked for failing at most `allowed` test rows is credited with no fewer."""
        failures = max(int(failed[calendar.tested].sum()), allowed)
        periods = cls(calendar, test, failed, None)
        if periods.withholds:
            return periods
        unassuming = replace(test, dispersion=None).upper(failures, beta)
        return replace(periods, eps_without_dispersion=unassuming)

    @property
    def unit(self) -> str:
        return self.calendar.request.unit

    @property
    def count(self) -> int:
        return len(self.calendar.labels)

    @property
    def tested(self) -> int:
        return self.test.periods

    @property
    def dispersion(self) -> float | None:
        return None if self.test.dispersion is None else float(self.test.dispersion)

    @property
    def failures(self) -> dict[str, int]:
        totals = self.calendar.totals(self.failed)
        return dict(zip(self.calendar.labels, map(int, totals), strict=True))

    @property
    def test_failures(self) -> int:
        return int(self.failed[self.calendar.tested].sum())

    @property
    def tested_labels(self) -> list[str]:
        totals = self.calendar.totals(self.calendar.tested)
        return [label for label, rows in zip(self.calendar.labels, totals, strict=True) if rows]

    @property
    def fault(self) -> str | None:
        """Why the periods support no guarantee: "short", or as in `Succession`."""
        return self.test.succession.fault if self.tested else "short"

    @property
    def withholds(self) -> bool:
        vouched = self.calendar.request.assumed and bool(self.tested)
        return self.fault is not None and not vouched

    def lacking(self, eps: Fraction, beta: Fraction) -> int | None:
        """How many more periods would show `eps`, if no more rows failed in them."""
        if (needed := self.test.periods_needed(self.test_failures, eps, beta)) is None:
            return None
        in_all = periods_in_all(needed, shifted=self.calendar.shifted)
        return max(in_all - len(self.calendar.comparable(self.failed)), needed - self.tested, 1)

    def to_dict(self) -> dict[str, Any]:
        keys = ("count", "tested", "dispersion", "eps_without_dispersion", "failures", "fault")
        growing = self.fault in ("rise", "fall")
        return {
            "period": self.calendar.request.period,
            **{key: getattr(self, key) for key in keys},
            "lacking": self.missing,
            "tested_labels": self.tested_labels,
            "test_rows": self.test.rows,
            "year_starts": self.calendar.year_starts,
            "dispersion_stated": self.calendar.request.dispersion is not None,
            "correlation": round(self.test.succession.correlation, 3),
            "suggested_growth": suggested_growth(self.calendar) if growing else {},
        }

    def facts(self) -> list[tuple[str, str]]:
        start, labels = self.calendar.year_starts, self.tested_labels
        cut = f", from {month_name[start]}" if self.unit == "year" and start and start > 1 else ""
        ends = " to ".join(dict.fromkeys(labels[:1] + labels[-1:]))
        ends += ", the two ends as one" if len(labels) > self.tested else ""
        tested = f"{self.tested:,} tested{cut} ({ends})" if labels else "none to test on"
        facts = [(f"{self.unit}s", tested)]
        if self.dispersion is not None:
            facts.append(("dispersion", f"{self.dispersion:,g} ({self.source})"))
        return facts

    @property
    def source(self) -> str:
        if self.calendar.request.dispersion is None:
            return "read from the history, on the safe side"
        measured = self.test.measured
        if measured is None or not math.isfinite(measured) or measured <= (self.dispersion or 0):
            return "as you state"
        return f"as you state; the history would give {float(rounded_up(measured)):,g}"

    def tables(self) -> list[Table]:
        tested, failures = set(self.tested_labels), self.failures
        rows = [
            (label, f"{length:,}", f"{failures[label]:,}", "yes" if label in tested else "no")
            for label, length in zip(failures, self.calendar.lengths, strict=True)
        ]
        title = f"Failures in each {self.unit}"
        if len(rows) > (_YEARS_LISTED if self.calendar.yearly else _LISTED):
            worst = sorted(failures, key=failures.__getitem__, reverse=True)[:_LISTED]
            rows = [row for row in rows if row[0] in worst and failures[row[0]]]
            some = sum(map(bool, failures.values()))
            title = f"Failures in {some:,} of {counted(self.count, self.unit)}"
            title += f" (the worst {_LISTED})" if some > _LISTED else ""
        return [Table((self.unit, "scenarios", "failed", "tested"), rows, title)] if rows else []

    def assumptions(self) -> list[str]:
        unit, what = self.unit, "amount not served" if self.amounts else "risk"
        texts = [
            f"The {unit}s are independent, and future ones will be like those tested. The {what} "
            f"is their average: a season, or a bad {unit}, may have far more."
        ]
        if self.dispersion is None:
            texts.append(f"Nothing is assumed of how failures cluster within a {unit}.")
        elif self.amounts:
            texts.append(
                f"The variance of the amount in a {unit} is at most {self.dispersion:,g} times its "
                f"mean ({self.source}). Nothing holds without that."
            )
        else:
            texts.append(
                f"Failures come in clusters of no more than about {self.dispersion:,g}: the "
                f"variance of their number in a {unit} is at most that many times its mean "
                f"({self.source}). A kind of {unit} that the history lacks could break that."
            )
        if (worth := self.test.succession.worth) < 1:
            count = max(math.floor(worth * self.tested), 1)
            texts.append(f"One {unit} follows another, so the test counts as about {count:,}.")
        if self.test.succession.may_rise and not self.fault:
            texts.append(
                f"The later {unit}s were harder, though not beyond chance. If that is a trend, "
                "state it with `growth=`, as the future will be harder still."
            )
        if self.fault and not self.withholds:
            texts.append(f"The user vouches for independence, although {self.clause()}.")
        return texts

    def caveat(self) -> str:
        """What must be said in the same breath as the guarantee."""
        text = f", on average over {self.unit}s like the {self.tested:,} tested"
        if absent := self.calendar.absent_months:
            text += f", which hold few or no rows of {', '.join(month_name[k] for k in absent)}"
        if self.fault:
            return f"{text}, if they are independent: you vouch for that, and the test rejects it"
        return text

    def without_dispersion(self) -> str:
        """What is assumed of the clustering, and what holds without that."""
        if self.dispersion is None or self.eps_without_dispersion is None:
            return ""
        return (
            f"That assumes that failures come in clusters of no more than about "
            f"{self.dispersion:,g} ({self.source}). Without that assumption, the limit on the "
            f"risk is {percent_up(self.eps_without_dispersion)}."
        )

    def clause(self) -> str:
        """Why nothing is guaranteed, to follow a colon."""
        if self.fault == "short":
            whole = "whole year" if self.calendar.times is not None else "whole period"
            return f"the history is too short to leave a {whole} for the test"
        if self.fault == "copies":
            return "the years are copies of one another, so they hold the weather of only one"
        if self.fault == "memory":
            return (
                f"hard {self.unit}s follow each other (correlation "
                f"{self.test.succession.correlation:.2f}), so they are not independent"
            )
        verb = "rises" if self.fault == "rise" else "falls"
        return f"there is a trend, and the risk {verb} over the {self.unit}s"

    def way_out(self) -> str:
        if self.fault == "short":
            return "Give a longer history: it takes two years to design on one and test on another."
        if self.fault == "copies":
            return "Give years that were observed, in place of a typical year."
        if self.fault == "memory":
            rows = 3 * int(self.calendar.lengths.max())
            return f"Longer periods may be independent: `period={rows}` joins three in one."
        return growth_advice(self.calendar, suggested_growth(self.calendar))
