"""What a guarantee assumes of the rows of a history, and the trials that may speak against it."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.report import counted, number, percent
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.amounts import unmet_amounts
from twostage.recourse.check import RecourseCheck
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.history.observed import History
from twostage.scenarios.history.selection import Selection, Spacing
from twostage.solver.problem import Options

_EARLIER_SHARE = 2 / 3


@dataclass(frozen=True)
class Backtest:
    """A decision made from the earlier rows alone, tried on the later ones. It guarantees nothing.

    The later rows begin at `start`. `failed` names the first of them that had no recourse, and
    `longest_run` is the most that failed in a row.
    """

    earlier_rows: int
    later_rows: int
    start: str
    failures: int
    violation: float
    longest_run: int
    failed: tuple[str, ...]

    def __str__(self) -> str:
        run = f", up to {self.longest_run:,} in a row" if self.longest_run > 1 else ""
        return (
            f"made from the first {counted(self.earlier_rows, 'row')}, a decision had no recourse "
            f"in {self.failures:,} of the {self.later_rows:,} from {self.start} on "
            f"({percent(self.violation)}{run})"
        )


def backtest(
    model: Model, kept: Selection, decide: Callable[[History], Floats | None], options: Options
) -> Backtest | None:
    """None if the earlier rows give no decision."""
    cut = round(_EARLIER_SHARE * len(kept))
    earlier, later = kept.part(slice(cut)), kept.part(slice(cut, None))
    if not (earlier.cycles and len(later)) or (x := decide(earlier.dealt())) is None:
        return None
    failed = RecourseCheck(Inequalities(model.strict), x, options).failures(later.rows)
    edges = np.flatnonzero(np.diff(failed, prepend=False, append=False))
    return Backtest(
        earlier_rows=cut,
        later_rows=len(later),
        start=later.name(0),
        failures=int(failed.sum()),
        violation=float(failed.mean()),
        longest_run=int((edges[1::2] - edges[::2]).max(initial=0)),
        failed=tuple(later.name(row) for row in np.flatnonzero(failed)[:20]),
    )


@dataclass(frozen=True)
class Thinned:
    """The rows that `every=` left out, where they break a limit that the rows kept showed.

    `amount` is the mean that they leave unmet, if the limit was on that.
    """

    rows: int
    failures: int
    amount: float | None = None

    def __str__(self) -> str:
        mean = "" if self.amount is None else f", with a mean of {number(self.amount)} unmet"
        return (
            f"{self.failures:,} of the {counted(self.rows, 'row')} that `every=` left out fail "
            f"({percent(self.failures / self.rows)}){mean}"
        )


def try_thinned(
    model: Model,
    independence: Independence | None,
    x: Floats,
    options: Options,
    limit: float,
    *,
    amounts: bool = False,
) -> Thinned | None:
    """None unless the rows left out break the limit. They can only withhold, and spend no β."""
    if independence is None or independence.spacing.every == 1:
        return None
    rows = np.delete(independence.kept.history.rows, independence.kept.places, axis=0)
    if not len(rows):
        return None
    failed = RecourseCheck(Inequalities(model.strict), x, options).failures(rows)
    mean = float((unmet_amounts(model, x, rows, options, failed) if amounts else failed).mean())
    if mean <= limit:
        return None
    return Thinned(len(rows), int(failed.sum()), mean if amounts and mean < np.inf else None)


def assumptions_of(independence: Independence | None) -> list[str]:
    """What a guarantee assumes of its scenarios."""
    alike = "independent and identically distributed, as future ones will be"
    if independence is None:
        return [f"The scenarios are {alike}."]
    every, cycle = independence.spacing.every, independence.spacing.cycle
    rows = "rows of data" if every == 1 else f"rows kept, one in {every:,},"
    texts = [f"The {rows} are {alike}."]
    if cycle > 1:
        texts = [
            f"The {rows} are independent, with a law that repeats every {cycle:,} rows, as future "
            "ones will.",
            f"The risk is the average over the cycle. In one phase it may be {cycle:,} times that.",
        ]
    if every > 1:
        texts.append("The rows left out have the law of those kept. Failures may come in runs.")
    if independence.sorted_by:
        texts.append(f"The rows were sorted by '{independence.sorted_by[0]}': that is no trend.")
    if independence.assumed:
        against = "" if independence.passed else f", although {independence.clause()}"
        texts.append(f"The user vouches for independence{against}.")
    return texts


def caveat_of(independence: Independence | None) -> str:
    """What must be said in the same breath as the guarantee."""
    if independence is None:
        return ""
    cycle = independence.spacing.cycle
    text = f", on average over a cycle of {cycle:,} rows" if cycle > 1 else ""
    if not independence.passed:
        return f"{text}, if the rows are independent: you vouch for that, and the test rejects it"
    if independence.sorted_by:
        return f"{text}, if the rows were merely sorted: their order could not be tested"
    return text


def history_keys(independence: Independence | None, tried: Backtest | None) -> dict[str, Any]:
    spacing = independence.spacing if independence else Spacing()
    backtested = tried and {**asdict(tried), "failed": list(tried.failed)}
    return {
        **{name: value if value > 1 else None for name, value in asdict(spacing).items()},
        "assume_independent": bool(independence and independence.assumed),
        "independence": independence and {**independence.to_dict(), "backtest": backtested},
    }
