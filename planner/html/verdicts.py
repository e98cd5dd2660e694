"""The page of a check."""

from experiments.plots.decision_plots import risk_plot
from planner.checking.verdict import Verdict
from planner.html import plain_words as plain
from planner.html import sections
from planner.html.page import Block, Origin, Page, Plot, Section, Tone
from planner.html.years import history_section
from twostage.base.report import Table, counted, number, percent, percent_left, percent_up

_MOST_COMPONENTS = 200


def verdict_page(verdict: Verdict) -> Page:
    model, (status, tone) = verdict.model, _status(verdict)
    unmet, limit = verdict.unmet, verdict.upper if verdict.interval_holds else None
    found = verdict.facts() + (verdict.periods.facts() if verdict.periods else [])
    return Page(
        kind="Check of a decision",
        model=model.name,
        status=status,
        tone=tone,
        statement=verdict.sentence(),
        headline=_headline(verdict),
        meaning=f"{sections.meaning(model)} The violation is how often it fails.",
        figures=_figures(verdict),
        sections=[
            sections.assumptions(verdict.assumptions),
            sections.decision(verdict.x),
            Section("What was found", [Table((), found), *_risk(verdict)]),
            sections.not_served(unmet, verdict.beta),
            history_section(model, verdict.periods, unmet.loss_of_load if unmet else None, limit),
            Section(sections.failures_title(model), _failures(verdict)),
            Section("The worst scenario", _worst_scenario(verdict)),
            sections.independence(verdict.independence, model.components),
            sections.model_facts(model),
        ],
        origin=Origin(
            "check", "model, decision", verdict.arguments, verdict.seed, model.fingerprint
        ),
    )


def _status(verdict: Verdict) -> tuple[str, Tone]:
    if verdict.worst_case:
        return {
            True: ("Completely reliable", Tone.YES),
            False: ("Not completely reliable", Tone.NO),
            None: ("Undecided", Tone.PLAIN),
        }[verdict.worst_case.reliable]
    if verdict.dependent:
        return "No guarantee from this history", Tone.NO
    unit = plain.unit_of(verdict.model)
    seen = f"{plain.on(unit)} {verdict.failures:,} of {counted(verdict.samples, unit)}"
    status = f"It falls short {seen}" if verdict.failures else "No failure was seen"
    return status, Tone.PLAIN if verdict.interval_holds else Tone.NO


def _headline(verdict: Verdict) -> str:
    worst = {
        True: "No possible case defeats this plan.",
        False: "There is a possible case that defeats this plan.",
        None: "Whether some possible case defeats this plan could not be settled.",
    }
    return plain.joined(
        worst[verdict.worst_case.reliable] if verdict.worst_case else "",
        _seen(verdict),
        _outlook(verdict),
    )


def _seen(verdict: Verdict) -> str:
    if not verdict.samples:
        return ""
    model, unit = verdict.model, plain.unit_of(verdict.model)
    tried = f"{'all ' * verdict.exact}{counted(verdict.samples, unit)}"
    tried += " of history" if model.distribution.observed is not None else ""
    text = f"The plan was tried on {tried}, and "
    if not verdict.failures:
        return f"{text}never fell short."
    text += f"{plain.falls_short(model)} {plain.on(unit)} {verdict.failures:,} of them."
    if (unmet := verdict.unmet) is None or unmet.without_recourse:
        return text
    if unmet.loss_of_load and (year := unmet.loss_of_load.per_year):
        return f"{text} It left {number(year.energy_not_served)} unserved in an average year."
    return f"{text} It left {number(unmet.mean)} unserved in an average {unit}."


def _outlook(verdict: Verdict) -> str:
    if verdict.upper is None or (verdict.exact and not verdict.failures):
        return ""
    if verdict.dependent:
        return f"That is no promise for the future: {plain.no_fair_sample(verdict.periods)}."
    if verdict.reused_rows:
        return "That flatters it, as it was made from some of the same history."
    limit = f"In the long run it {plain.risk_at_most(verdict.model, verdict.upper)}."
    if verdict.exact:
        return limit
    conditions = plain.conditions(verdict.model, verdict.independence, verdict.periods)
    return plain.joined(limit, conditions, plain.confidence(verdict.beta))


def _figures(verdict: Verdict) -> list[tuple[str, str]]:
    if verdict.violation is None or verdict.upper is None:
        return []
    figures = [("Scenarios tried", f"{verdict.samples:,}")]
    if verdict.exact:
        figures.append(("Share that fails, exact", percent_up(verdict.violation)))
    else:
        figures.append(("Share that failed", percent(verdict.violation)))
    if verdict.interval_holds and not verdict.exact:
        limit = f"Limit, at {percent_left(verdict.beta)} confidence"
        figures.append((limit, percent_up(verdict.upper)))
    return figures + sections.unmet_figures(verdict.unmet)


def _risk(verdict: Verdict) -> list[Block]:
    if verdict.violation is None or verdict.upper is None or verdict.interval is None:
        return []
    if verdict.exact or not verdict.interval_holds:
        return []
    confidence = percent_left(verdict.beta)
    figure = risk_plot(
        verdict.violation,
        verdict.interval,
        f"observed, with its {confidence} interval",
        (verdict.upper, f"{confidence} upper limit, {percent_up(verdict.upper)}"),
    )
    return [Plot(figure, "The upper limit is one-sided, so it lies inside the two-sided interval.")]


def _failures(verdict: Verdict) -> list[Block]:
    if verdict.failed is None:
        return []
    shown = sections.failures(verdict.failed, verdict.failures, verdict.conflicts, verdict.seed)
    return shown if verdict.failures else ["It fails in none of the scenarios tried.", *shown]


def _worst_scenario(verdict: Verdict) -> list[Block]:
    if not (verdict.worst_case and verdict.worst_case.scenario):
        return []
    rows = [(name, number(value)) for name, value in verdict.worst_case.scenario.items()]
    text = "This scenario is possible, and leaves the decision no recourse."
    if len(rows) > _MOST_COMPONENTS:
        text += f" These are its first {_MOST_COMPONENTS} values; the result's JSON has them all."
    return [text, Table(("uncertain quantity", "value"), rows[:_MOST_COMPONENTS])]
