"""What `size` says of independent periods."""

import math
from dataclasses import replace

from planner.periods.summary import Periods
from planner.sizing.periods import PeriodNeeds
from twostage.base.limits import count_text
from twostage.base.report import Table, counted, percent, percent_down, percent_up, plural

_LONGER = (5, 10, 20, 40, 80)
_LONGER_SHOWN = 3


def verdict(needs: PeriodNeeds, goal: str, command: str) -> list[str]:
    """The lines that open the answer."""
    history, span = needs.history, needs.span
    if history is not None and needs.withheld:
        return [
            f"No number of such {span}s gives a guarantee: {history.clause()}. {history.way_out()}"
        ]
    design = needs.design(needs.needed)
    opening = (
        f"You need {_spans(needs, needs.needed)} for {goal}: {count_text(design, up=True)} to "
        f"design it, and {count_text(needs.needed - design, up=True)} to test it."
    )
    if needs.held is None:
        return [f"{opening} With that history, run", f"  {command}"]
    if needs.enough:
        return [f"{opening} Your history has {needs.held:,}. Run", f"  {command}"]
    opening += f" Your history has {needs.held:,}, and lacks {needs.needed - needs.held:,}."
    if needs.least_eps is not None and needs.least_eps < 1:
        opening += f" It supports a risk of {percent_up(needs.least_eps)} at best."
    if needs.reachable_eps is None:
        return [f"{opening} With a longer one, run", f"  {command}"]
    return [f"{opening} For {percent(float(needs.reachable_eps))}, run", f"  {command}"]


def _spans(needs: PeriodNeeds, count: int) -> str:
    return f"{count_text(count, up=True)} {plural(count, needs.span)}"


def tables(needs: PeriodNeeds, *, show_all: bool) -> list[Table]:
    shown = [] if needs.withheld else [_allowances(needs)]
    if needs.history is not None and (show_all or needs.withheld):
        shown += _hardest(needs, needs.history)
    return shown


def _allowances(needs: PeriodNeeds) -> Table:
    longer = [count for count in _LONGER if count > needs.needed][:_LONGER_SHOWN]
    counts = {needs.needed, *(longer or [2 * needs.needed]), *filter(None, [needs.held])}
    rows = []
    for count in sorted(counts):
        test = needs.test_on(count)
        allowed = test.most_failures(needs.eps, needs.beta)
        shares = ("-", "-") if allowed < 0 else (f"{allowed:,}", percent_down(allowed / test.rows))
        label = count_text(count, up=True) + " (yours)" * (count == needs.held)
        rows.append((label, count_text(test.rows), *shares))
    header = (f"{needs.span}s", "test scenarios", "may fail", "as a share")
    return Table(header, rows, "A longer test allows more failures, and so a cheaper decision")


def _hardest(needs: PeriodNeeds, history: Periods) -> list[Table]:
    title = f"Where the hardest {percent(float(needs.eps))} of the scenarios fall"
    return [
        replace(
            table,
            header=[name.replace("failed", "hardest") for name in table.header],
            title=title if len(table.rows) == history.count else f"{title}, in the worst periods",
        )
        for table in history.tables()
    ]


def remarks(needs: PeriodNeeds) -> list[str]:
    """What the count assumes."""
    if needs.withheld:
        return []
    test, unit = needs.test, needs.request.unit
    failing = counted(needs.failures, "test scenario") if needs.failures else "no test scenario"
    texts = [
        f"This assumes that {unit}s are independent, and that the decision fails {failing}. The "
        "risk is an average over them all."
    ]
    if needs.history is None:
        length = counted(test.rows // test.periods, "scenario")
        other = "" if needs.held is not None else "; `rows=` gives another number"
        texts.append(f"A {unit} has {length}{other}.")
    if test.dispersion is None:
        texts.append(f"Nothing is assumed of how failures cluster within a {unit}.")
    else:
        source = "as you state"
        if needs.request.dispersion is None:
            source = "read from the history on the safe side"
        texts.append(
            f"It assumes that failures come in clusters of no more than about "
            f"{float(test.dispersion):,g} (the dispersion, {source}). Without that assumption it "
            f"takes {_spans(needs, needs.needed_without_dispersion)}."
        )
    if needs.history is not None and needs.request.dispersion is None and test.dispersion:
        texts.append(
            "certify reads the dispersion again, at its own decision, and a longer history often "
            "shows a smaller one. So this count is an estimate."
        )
    if (worth := test.succession.worth) < 1:
        count = max(math.floor(100 * worth), 1)
        texts.append(f"One {unit} follows another, so 100 count as about {count}.")
    if needs.history is None and needs.request.period == "year" and needs.design(needs.needed) < 2:
        texts.append("A history that begins within the hard season takes one year more.")
    return texts


def curves(needs: PeriodNeeds) -> dict[str, dict[int, float]]:
    """The least risk that each length of history supports, with the dispersion and without."""
    longest = 4 * max(needs.needed, needs.held or 0)
    counts = sorted({needs.needed, *(round(longest ** (k / 40)) for k in range(41))})
    tests = {count: test for count in counts if (test := needs.test_on(count)).periods}
    return {
        "nothing assumed of clusters" if kappa is None else f"dispersion {float(kappa):,g}": {
            count: replace(test, dispersion=kappa).upper(needs.failures, needs.beta)
            for count, test in tests.items()
        }
        for kappa in (needs.test.dispersion, None)
    }
