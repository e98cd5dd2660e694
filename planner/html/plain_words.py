"""Risks in the words of someone who knows no statistics. Each rounds to the safe side."""

import math
from fractions import Fraction

from planner.checking.scenario_unit import scenario_unit
from planner.periods.summary import Periods
from twostage.base.report import counted, number_up
from twostage.models.model import Model
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.history.observed import History

_DAYS_IN_A_YEAR = 365.25


def unit_of(model: Model) -> str:
    """What one scenario is: an hour, a day, a week, a month or a year, or else a case."""
    return scenario_unit(model, "case")


def odds(risk: float, unit: str) -> str:
    """As "1 day in 20" or "7 days in 100", which is never less than the risk."""
    share = Fraction(repr(float(risk)))
    if share > 0 and (share < Fraction(3, 100) or (1 / share).denominator == 1):
        return f"1 {unit} in {math.floor(1 / share):,}"
    return f"{counted(math.ceil(100 * share), unit)} in 100"


def on(unit: str) -> str:
    return "on" if unit == "day" else "in"


def falls_short(model: Model) -> str:
    return "cannot meet every requirement" if model.unmet is None else "cannot serve all demand"


def risk_at_most(model: Model, risk: float) -> str:
    """To follow "This plan"."""
    unit = unit_of(model)
    text = f"falls short {on(unit)} at most {odds(risk, unit)}"
    if unit == "day":
        text += f", or {number_up(risk * _DAYS_IN_A_YEAR, 2)} days in an average year"
    return text


def amount_at_most(model: Model, amount: float) -> str:
    """To follow "This plan"."""
    unit = unit_of(model)
    text = f"leaves at most {number_up(amount)} of demand unserved in an average {unit}"
    if unit == "day":
        text += f", or {number_up(amount * _DAYS_IN_A_YEAR, 3)} in an average year"
    return text


def confidence(beta: float) -> str:
    return (
        f"The method behind that makes a false promise at most {odds(beta, 'time')}, if the "
        "assumptions below hold."
    )


def conditions(model: Model, independence: Independence | None, periods: Periods | None) -> str:
    """What the reader must hear together with any promise."""
    law, texts = model.distribution, []
    if periods is not None:
        unit = periods.unit
        bad = f", and a bad {unit} can be much worse" * (periods.test.longest > 1)
        texts.append(f"That is an average over {unit}s like the {periods.tested:,} tested{bad}.")
    elif independence is not None and independence.spacing.cycle > 1:
        texts.append("That is an average over the seasons, and the hardest can be much worse.")
    if (periods and periods.fault) or (independence and not independence.passed):
        texts.append("It takes the past for a fair sample of the future, although a test says no.")
    if isinstance(law, History) and (year := law.preparation.growth_to):
        texts.append(f"It is for the level expected in {year}.")
    if isinstance(law, History) and (count := law.preparation.left_out):
        texts.append(f"It does not cover the {counted(count, unit_of(model))} that lacked data.")
    return " ".join(texts)


def no_fair_sample(periods: Periods | None) -> str:
    """Why a history supports no promise, to follow a colon."""
    if periods is None:
        return "the history has runs, seasons or a trend that this test does not allow for"
    return {
        "short": "the history is too short",
        "rise": f"the {periods.unit}s have been getting harder, so the past is too kind a guide",
        "fall": f"the {periods.unit}s have been getting easier, so they are not alike",
    }.get(periods.fault or "", f"hard {periods.unit}s come in runs")


def joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
