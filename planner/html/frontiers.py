"""The page of a frontier."""

from planner.frontiers.points import Frontier
from planner.html import plain_words, sections
from planner.html.illustration import Limit, tried
from planner.html.page import Block, Items, Origin, Page, Plot, Section, Tone
from planner.html.years import history_section
from twostage.base.report import counted, percent, percent_left

_MOST_VALUES = 400


def frontier_page(frontier: Frontier) -> Page:
    model = frontier.model
    shown = [
        Section("Cost against risk", _points(frontier)),
        sections.assumptions(frontier.assumptions),
        sections.infeasibility(frontier.infeasibility),
        *_decisions(frontier),
    ]
    evidence = sections.independence(frontier.independence, model.components)
    shown.insert(0 if frontier.withheld else len(shown), evidence)
    figures = [
        ("Decisions", f"{len(frontier.points):,}"),
        ("Confidence in all limits", percent_left(frontier.beta)),
        ("Scenarios used", f"{frontier.scenarios_used:,}"),
    ]
    found = Section("How it was found", sections.details(frontier.tables()))
    return Page(
        kind="The price of safety",
        model=model.name,
        status=_status(frontier),
        tone=Tone.PLAIN if frontier.answered else Tone.NO,
        headline=_headline(frontier),
        statement=frontier.sentence(),
        meaning=f"{sections.meaning(model)} Each point is one decision, and its violation is how "
        "often it failed in the test.",
        figures=figures if frontier.answered else [],
        sections=[*shown, found, sections.model_facts(model)],
        origin=Origin("frontier", "model", frontier.arguments, frontier.seed, model.fingerprint),
    )


def _headline(frontier: Frontier) -> str:
    if not frontier.points:
        return "No plan was found."
    if frontier.complete_recourse:
        return "No plan can fall short in this model, so safety has no price."
    plans = f"Here are {len(frontier.points):,} plans, from safe to cheap."
    if len(frontier.points) == 1:
        plans = "Accepting more risk gave no cheaper plan than this one."
    if frontier.withheld:
        return f"{plans} Nothing is promised: {plain_words.no_fair_sample(frontier.periods)}."
    if (upper := frontier.points[frontier.shown - 1].upper) is None:
        return plans
    best = "best" if frontier.model.sign < 0 else "cheapest"
    which = f"the {best} within the chosen risk" if frontier.suggested else "the safest"
    return plain_words.joined(
        plans,
        f"Plan {frontier.shown}, {which}, {plain_words.risk_at_most(frontier.model, upper)}.",
        plain_words.conditions(frontier.model, frontier.independence, frontier.periods),
        plain_words.confidence(frontier.beta),
    )


def _status(frontier: Frontier) -> str:
    if not frontier.points:
        return "No decision was found"
    if frontier.withheld:
        return "No guarantee from this history"
    if len(frontier.points) == 1:
        return "One decision"
    return f"{counted(len(frontier.points), 'decision')}, from safe to cheap"


def _points(frontier: Frontier) -> list[Block]:
    if not frontier.points:
        return []
    caption = "Each mark is one decision."
    if frontier.answered:
        caption += " The limits hold all at once, so you may choose after looking."
    return [Plot(frontier.figure(), caption), frontier.tables()[0], frontier.footnote()]


def _decisions(frontier: Frontier) -> list[Section]:
    """One point at length: the cheapest within ε, or else the safest. Then all of them."""
    if not (points := frontier.points):
        return []
    model, eps, number = frontier.model, frontier.eps, frontier.shown
    point, best = points[number - 1], "best" if model.sign < 0 else "cheapest"
    x, which = (
        point.x,
        f"the {best} within ε = {percent(eps)}" if frontier.suggested else "the safest",
    )
    every: list[Block] = ["The result's JSON, and frontier.csv, have the values of every point."]
    if len(points) * len(x) <= _MOST_VALUES:
        values = [[f"{name} = {value:.15g}" for name, value in each.x.items()] for each in points]
        every = [Items(each, short=True, lead=f"Point {k}:") for k, each in enumerate(values, 1)]
    years = history_section(model, point.periods, None, point.upper)
    failures = tried(frontier, x, Limit(eps, "chosen ε"))
    return [
        sections.decision(x, f"Point {number}, {which}"),
        Section(f"{years.title}, for point {number}", years.blocks),
        Section(f"{sections.failures_title(model)}, for point {number}", failures),
        Section("All the decisions", every if len(points) > 1 else []),
    ]
