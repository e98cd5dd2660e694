"""The page of a check."""

from experiments.plots.decision_plots import risk_plot
from planner.checking.verdict import Verdict
from planner.html import sections
from planner.html.page import Block, Origin, Page, Plot, Section, Tone
from twostage.base.report import Table, counted, number, percent, percent_left, percent_up

_MOST_COMPONENTS = 200


def verdict_page(verdict: Verdict) -> Page:
    model, (status, tone) = verdict.model, _status(verdict)
    return Page(
        kind="Check of a decision",
        model=model.name,
        status=status,
        tone=tone,
        statement=verdict.sentence(),
        meaning=f"{sections.RECOURSE} The violation is how often it has none.",
        figures=_figures(verdict),
        sections=[
            sections.assumptions(verdict.assumptions),
            sections.decision(verdict.x),
            Section("What was found", [Table((), verdict.facts()), *_risk(verdict)]),
            Section("Where it has no recourse", _failures(verdict)),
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
        return "No guarantee: the rows are dependent", Tone.NO
    seen = f"{verdict.failures:,} of {counted(verdict.samples, 'scenario')}"
    status = f"No recourse in {seen}" if verdict.failures else "No failure was seen"
    return status, Tone.PLAIN if verdict.interval_holds else Tone.NO


def _figures(verdict: Verdict) -> list[tuple[str, str]]:
    if verdict.violation is None or verdict.upper is None:
        return []
    figures = [("Scenarios tried", f"{verdict.samples:,}")]
    if verdict.exact:
        figures.append(("Violation, exact", percent_up(verdict.violation)))
    else:
        figures.append(("Violation seen", percent(verdict.violation)))
    if verdict.interval_holds and not verdict.exact:
        limit = f"at most {percent_up(verdict.upper)}"
        figures.append((f"With {percent_left(verdict.beta)} confidence", limit))
    return figures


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
    return shown if verdict.failures else ["It has a recourse in every scenario tried.", *shown]


def _worst_scenario(verdict: Verdict) -> list[Block]:
    if not (verdict.worst_case and verdict.worst_case.scenario):
        return []
    rows = [(name, number(value)) for name, value in verdict.worst_case.scenario.items()]
    text = "This scenario is possible, and leaves the decision no recourse."
    if len(rows) > _MOST_COMPONENTS:
        text += f" These are its first {_MOST_COMPONENTS} values; the result's JSON has them all."
    return [text, Table(("uncertain quantity", "value"), rows[:_MOST_COMPONENTS])]
