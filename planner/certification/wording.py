"""A certificate's verdict in words."""

from typing import TYPE_CHECKING

import numpy as np

from planner.certification.conditions import left_out_sentence
from planner.certification.dependence import caveat_of
from planner.periods.calendar import suited_period
from twostage.base.report import counted, percent_left, percent_up
from twostage.scenarios.history.observed import History
from twostage.solver.problem import Status

if TYPE_CHECKING:
    from planner.certification.certificate import Certificate

_ABOUT_A_YEAR = np.timedelta64(300, "D")


def verdict(made: "Certificate") -> str:
    if made.status is not Status.OPTIMAL:
        return _no_decision(made)
    needless = ""
    if made.complete_recourse and made.method != "proof":
        needless = (
            "The model has relatively complete recourse, and needs no sample for it: "
            f"{made.complete_recourse}."
        )
    gap = made.gap.sentence() if made.gap else ""
    return " ".join(filter(None, (*_claim(made), needless, gap, made._advice)))


def _claim(made: "Certificate") -> list[str]:
    if made.method == "proof":
        return [_proof(made)]
    if made.withheld:
        return [_withheld(made), _whole_years(made)]
    if made.unmet is not None:
        source = made.periods.source if made.periods else "read from the scenarios"
        claim = made.unmet.sentence(made.certified, made.beta, _caveat(made), source)
        return [claim, _whole_years(made)]
    beside = [
        made.periods.without_dispersion() if made.periods else "",
        left_out_sentence(made.model, made.eps, made.tested_rows),
    ]
    if made.certified:
        return [_guarantee(made), *beside, _saving(made), _not_binding(made)]
    if made.periods:
        return [_too_few_periods(made), *beside, _lacking(made), _whole_years(made)]
    return [_too_few_scenarios(made), *beside, _whole_years(made), _more_needed(made)]


def _caveat(made: "Certificate") -> str:
    return made.periods.caveat() if made.periods else caveat_of(made.independence)


def _no_decision(made: "Certificate") -> str:
    if made.status is not Status.INFEASIBLE:
        ties = ", or its optimal set has no end to break ties at" if made.method == "split" else ""
        return f"Not certified: the SAA is unbounded{ties}. Bound the first stage."
    cause = "For a decision of your own, saaplan check names the rows in conflict."
    rare = ' If that is rarer than ε, `method="cheapest"` can give those scenarios up.'
    return (
        "Not certified: the SAA is infeasible, as no decision suits the scenarios drawn. "
        + (made.infeasibility.sentence() if made.infeasibility else cause)
        + ("" if made.method in ("cheapest", "proof") else rare)
    )


def _proof(made: "Certificate") -> str:
    return (
        f"This decision {_served(made)} in every scenario. The model has relatively complete "
        f"recourse, and needs no sample for it: {made.complete_recourse}. The "
        f"{counted(made.scenarios_used, 'scenario')} drawn served only the cost."
    )


def _served(made: "Certificate") -> str:
    return "has a recourse" if made.model.unmet is None else "can serve all demand"


def _guarantee(made: "Certificate") -> str:
    assert made.requested_eps is not None
    procedure = f"test by {made.periods.unit}s" if made.periods else f"{made.method} procedure"
    source = f"Certified. From {made.scenarios_used:,} scenarios, the {procedure} gives"
    return (
        f"{source}, with {percent_left(made.beta)} confidence, a decision that {_served(made)} at "
        f"least {percent_left(made.requested_eps)} of the time{_caveat(made)}."
    )


def _saving(made: "Certificate") -> str:
    if not made.saving or made.saving.amount <= 0:
        return ""
    return f"It saves about {made.saving.brief} against the safest decision of its path."


def _not_binding(made: "Certificate") -> str:
    path = made.path
    if not path or path.passed < path.points or made.model.unmet is None:
        return ""
    if 2 * path.failures > path.allowed_failures:
        return ""
    return (
        "Little of ε is used, as the path ends here. That happens where the price of unmet demand "
        "makes more risk dearer, or the design scenarios are harder than the rest."
    )


def _supported(made: "Certificate") -> str:
    assert made.eps is not None
    if made.eps >= 1:
        return "no ε below 100%"
    confidence = percent_left(made.beta)
    return f"only ε = {percent_up(made.eps)}, with {confidence} confidence{_caveat(made)}"


def _safest_failed(made: "Certificate", unit: str) -> str:
    if not made.path or made.path.allowed_failures < 0:
        return ""
    failures, tested = made.path.failures, made.path.test_samples
    return f"even the safest decision failed {failures:,} of {tested:,} test {unit}"


def _unit(made: "Certificate") -> str:
    return "rows" if made.out_of_data else "scenarios"


def _too_few_scenarios(made: "Certificate") -> str:
    stop = "the data ran out at" if made.out_of_data else "it stopped at the cap of"
    cause = _safest_failed(made, _unit(made)) or f"{stop} {made.scenarios_used:,} {_unit(made)}"
    return f"Not certified: {cause}. They support {_supported(made)}."


def _more_needed(made: "Certificate") -> str:
    assert made.requested_eps is not None
    return (
        f"For ε = {percent_up(made.requested_eps)}, at least {made.more_needed:,} more "
        f"{_unit(made)} are needed."
    )


def _too_few_periods(made: "Certificate") -> str:
    assert made.periods is not None
    tested = counted(made.periods.tested, f"test {made.periods.unit}")
    cause = _safest_failed(made, "scenarios") or "the history is too short"
    return f"Not certified: {cause}. With {tested}, it supports {_supported(made)}."


def _lacking(made: "Certificate") -> str:
    assert made.periods is not None and made.requested_eps is not None
    lacking = made.periods.missing
    if lacking is None:
        return ""
    more = counted(lacking, f"more {made.periods.unit}")
    text = f"ε = {percent_up(made.requested_eps)} takes about {more} like these."
    if made.periods.unit == "year" and suited_period(made.model) == "month":
        text += ' From so few years, `period="month"` usually shows more.'
    return text


def _whole_years(made: "Certificate") -> str:
    law = made.model.distribution
    if made.certified or not isinstance(law, History) or law.times is None or len(law.times) < 2:
        return ""
    if np.diff(np.sort(law.times)).min() < _ABOUT_A_YEAR:
        return ""
    return (
        f"Each scenario is a whole year, which fails if a single step of it does, and "
        f"{len(law.times):,} years are only {len(law.times):,} trials. To see how much a plan "
        "leaves unserved in years that it was not made from, use saaplan check."
    )


def _withheld(made: "Certificate") -> str:
    if made.periods:
        return f"Not certified: {made.periods.clause()}."
    assert made.independence is not None
    if made.thinned:
        return f"Not certified: {made.thinned}, so the rows kept do not stand for them."
    tried = f" In a backtest, which is no guarantee: {made.backtest}." if made.backtest else ""
    return f"Not certified. {made.independence.sentence()}{tried}"
