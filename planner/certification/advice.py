"""One way to a guarantee, for a history whose rows are not independent."""

from dataclasses import replace
from fractions import Fraction

import bounds
from planner import defaults
from planner.periods.calendar import Calendar, years_or_months
from planner.periods.clustering import Clustering
from planner.periods.growth import grown, growth_arguments, suggested_growth
from planner.periods.holdout import ClusteredTest
from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.report import percent_up
from twostage.models.model import Model
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.history.independence import examine
from twostage.solver.problem import Options

_VOUCH = "`assume_independent=True` overrides the test, and the result records it."
# Where no ε is asked for, trends are looked for as they would be at this one.
_USUAL_EPS = Fraction(1, 20)
_USUAL_DISPERSION = Fraction(10)


def way_out(
    model: Model,
    independence: Independence,
    eps: Fraction | None,
    beta: Fraction,
    options: Options,
    x: Floats | None = None,
    *,
    design: bool = True,
) -> str:
    """What to add to the same command. With `eps`, that includes a larger one if it takes that.

    The choice is made without testing any decision, so following it spends no further β. Rows
    are ranked at `x`, if there is one. Without `design` it is given, and every year may test it.
    """
    if independence.sorted_by:
        return f"Rows that tie in the sort are dependent: add a column of dates. {_VOUCH}"
    if _cycle_suffices(model, independence):
        return _spacing_advice(independence, beta)
    if (calendar := _calendar(model, independence, options, design)) is not None:
        return _period_advice(model, calendar, independence, eps, beta, options, x)
    if independence.passed:
        return (
            "Leave `every=` out. If the hard rows come at regular steps, give that as `cycle=`. "
            'With two years of dates, `period="month"` needs neither.'
        )
    return _spacing_advice(independence, beta)


def _cycle_suffices(model: Model, independence: Independence) -> bool:
    """Independent rows with a season lose nothing to `cycle=`, and need no dispersion."""
    spacing = independence.suggested
    if spacing is None or spacing.every > 1 or independence.order != "dates":
        return False
    try:
        _, again = examine(independence.kept.history, model.components, spacing)
    except InputError:
        return False
    return again is not None and again.passed


def _calendar(
    model: Model, independence: Independence, options: Options, design: bool
) -> Calendar | None:
    """Years, or months where there are few; None without dates or a year to test on."""
    if independence.order != "dates":
        return None
    model = replace(model, distribution=independence.kept.history)
    calendar = years_or_months(model, options, design=design)
    return calendar if calendar.tested.any() else None


def _period_advice(
    model: Model,
    calendar: Calendar,
    independence: Independence,
    eps: Fraction | None,
    beta: Fraction,
    options: Options,
    x: Floats | None,
) -> str:
    unit = calendar.request.unit
    reasons, arguments = [f"Take {unit}s as independent, and not rows."], [f'`period="{unit}"`']
    clustering = Clustering(model, calendar, x, options)
    try:
        clustering.at(eps or _USUAL_EPS)
    except InputError:
        stated = replace(calendar.request, dispersion=_USUAL_DISPERSION)
        calendar = replace(calendar, request=stated)
        clustering = Clustering(model, calendar, x, options)
        reasons.append("The rows do not show how failures cluster, so state that.")
        arguments.append(f"`dispersion={_USUAL_DISPERSION}`")

    def outlook(clustering: Clustering) -> tuple[float | None, ClusteredTest]:
        """The least ε that the periods support, if that is more than was asked for."""
        test = clustering.at(eps or _USUAL_EPS)
        if eps is None or test.succession.fault or test.most_failures(eps, beta) >= 0:
            return None, test
        return clustering.limit(0, beta)

    least, test = outlook(clustering)
    if test.succession.fault in ("rise", "fall") and (rates := suggested_growth(calendar)):
        reasons.append("The rows have a trend, so bring them to one year.")
        arguments.append(growth_arguments(calendar, rates))
        least, test = outlook(Clustering(model, grown(calendar, rates), x, options))
    if test.succession.fault:
        cause = "follow each other" if test.succession.fault == "memory" else "have a trend"
        return (
            f"Even the {unit}s {cause}, so `period=` would not help. Use recent rows only, or "
            f"bring the rows to the level that you expect. {_VOUCH}"
        )
    if least is not None and least < 1:
        reasons.append(f"This history supports ε = {percent_up(least)} at best.")
        arguments.append(f'`eps="{percent_up(least)}"`')
    spacing = independence.spacing
    add = "Add" if spacing.plain else f"In place of {spacing}, add"
    return f"{' '.join(reasons)} {add}:\n  {' '.join(arguments)}"


def _spacing_advice(independence: Independence, beta: Fraction) -> str:
    if (suggested := independence.suggested) is None:
        cause = "a trend, or a memory too long for these rows" if independence.trend else "this"
        return (
            f"No `every=` cures {cause}: use recent rows only, or bring the rows to the level that "
            f"you expect. If the law repeats with the seasons, say so with `cycle=`. {_VOUCH}"
        )
    rows = independence.suggested_rows
    aims = [
        *([f"keeps one row in {suggested.every:,}"] if suggested.every > 1 else []),
        *([f"allows for a season of {suggested.cycle:,} rows"] if suggested.cycle > 1 else []),
    ]
    tested = rows - min(defaults.OBJECTIVE_SAMPLES, rows // 2)
    tested -= tested % suggested.cycle
    best = bounds.evaluate("holdout", failures=0, samples=tested, beta=beta / 2).eps
    reach = f"{rows:,} rows then support ε = {percent_up(best or 1.0)} at best"
    if independence.order == "numbers":
        reach = "more scenarios are then built"
    undated = ' With a column of dates, `period="year"` uses every row.'
    return f"Try {suggested}, which {' and '.join(aims)}; {reach}." + undated * (
        independence.order == "file" and suggested.every > 1
    )
