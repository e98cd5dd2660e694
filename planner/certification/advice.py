"""One way to a guarantee, for a history whose rows are not independent."""

from dataclasses import replace
from fractions import Fraction

import bounds
from planner import defaults
from planner.periods.calendar import Calendar, cut_history, suited_period
from planner.periods.clustering import Clustering
from planner.periods.growth import grown, growth_arguments, suggested_growth
from planner.periods.request import Periodicity
from planner.periods.summary import Periods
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
# The run that follows ranks the rows at its own decision, and may read a higher dispersion.
_HEADROOM = 1.2
# Rows of history times rows of the model; a step that shares no factor with a day or a week; and
# the rows that a period must keep.
_QUICKLY_RANKED, _TREND_STEP, _TREND_ROWS = 2 * 10**6, 5, 70
_ROUND_PERCENTS = ("0.1", "0.2", "0.5", "1", "2", "3", "5", "10", "15", "20", "30", "50", "80")
_NO_CURE = "Use recent rows only, or bring the rows to the level that you expect."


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
    if independence.order == "dates":
        model = replace(model, distribution=independence.kept.history)
        # Where years are cut matters only to the ε that they support, and takes time to find.
        asked = Periodicity(suited_period(model))
        calendar = cut_history(model, asked, options, design=design, shift=eps is not None)
        if calendar.tested.any():
            reasons, arguments = _period_advice(model, calendar, eps, beta, options, x)
            spacing = independence.spacing
            add = "Add" if spacing.plain else f"In place of {spacing}, add"
            return " ".join(reasons) + (f" {add}:\n  {' '.join(arguments)}" if arguments else "")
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


def _period_advice(
    model: Model,
    calendar: Calendar,
    eps: Fraction | None,
    beta: Fraction,
    options: Options,
    x: Floats | None,
) -> tuple[list[str], list[str]]:
    """The reasons, and the arguments to add; none if periods would not help."""
    unit, rates = calendar.request.unit, suggested_growth(calendar)
    reasons, arguments = [f"Take {unit}s as independent, and not rows."], [f'`period="{unit}"`']
    step = 1
    if eps is None:
        if not rates and not calendar.repeats_a_year:
            return reasons, arguments
        # Only a trend is in question, so the dispersion need not be measured.
        calendar, step = _with_usual_dispersion(calendar), _trend_step(model, calendar)
    clustering = Clustering(model, calendar, x, options, step)
    try:
        test = clustering.at(eps or _USUAL_EPS)
    except InputError:
        reasons.append("The rows do not show how failures cluster, so state that.")
        arguments.append(f"`dispersion={_USUAL_DISPERSION}`")
        calendar = _with_usual_dispersion(calendar)
        test = (clustering := Clustering(model, calendar, x, options)).at(eps or _USUAL_EPS)
    if test.succession.fault in ("rise", "fall") and rates:
        reasons.append("The rows have a trend, so bring them to one year.")
        arguments.append(growth_arguments(calendar, rates))
        clustering = Clustering(model, grown(calendar, rates), x, options, step)
        test = clustering.at(eps or _USUAL_EPS)
    if test.succession.fault:
        cause = Periods(calendar, test, calendar.tested, None).clause()
        return [f"`period=` would not help either: {cause}.", _NO_CURE, _VOUCH], []
    if eps is not None and test.most_failures(eps, beta) < 0:
        least = clustering.limit(0, beta, eps)[0]
        reasons.append(f"This history supports ε = {percent_up(least)} at best.")
        for percent in _ROUND_PERCENTS:
            risk = Fraction(percent) / 100
            if risk >= _HEADROOM * least and clustering.at(risk).most_failures(risk, beta) >= 0:
                return reasons, [*arguments, f'`eps="{percent}%"`']
    return reasons, arguments


def _with_usual_dispersion(calendar: Calendar) -> Calendar:
    return replace(calendar, request=replace(calendar.request, dispersion=_USUAL_DISPERSION))


def _trend_step(model: Model, calendar: Calendar) -> int:
    """Hard rows come in spells, so one in a few shows a trend about as well as all of them."""
    dear = len(calendar.rows) * len(model.second.rows) > _QUICKLY_RANKED
    return _TREND_STEP if dear and calendar.lengths.max() >= _TREND_STEP * _TREND_ROWS else 1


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
