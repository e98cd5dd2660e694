"""The page of a frontier."""

from planner.frontiers.points import Frontier
from planner.html import sections
from planner.html.illustration import Limit, tried
from planner.html.page import Block, Items, Origin, Page, Plot, Section, Tone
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
        statement=frontier.sentence(),
        meaning=f"{sections.RECOURSE} Each point is one decision, and its violation is how often "
        "it had none in the test.",
        figures=figures if frontier.answered else [],
        sections=[*shown, found, sections.model_facts(model)],
        origin=Origin("frontier", "model", frontier.arguments, frontier.seed, model.fingerprint),
    )


def _status(frontier: Frontier) -> str:
    if not frontier.points:
        return "No decision was found"
    if frontier.withheld:
        return "No guarantee: the rows are dependent"
    if len(frontier.points) == 1:
        return "One decision"
    return f"{counted(len(frontier.points), 'decision')}, from safe to cheap"


def _points(frontier: Frontier) -> list[Block]:
    if not frontier.points:
        return []
    caption = "Each mark is one decision."
    if frontier.answered:
        caption += " The limits hold all at once, so you may choose after looking."
    return [Plot(frontier.figure(), caption), frontier.tables()[0]]


def _decisions(frontier: Frontier) -> list[Section]:
    """One point at length: the last within ε, or else the safest. Then all of them."""
    if not (points := frontier.points):
        return []
    eps = frontier.eps
    within = [k for k, each in enumerate(points, 1) if each.upper is not None and each.upper <= eps]
    number = max(within, default=1)
    x, which = (
        points[number - 1].x,
        f"the last within ε = {percent(eps)}" if within else "the safest",
    )
    every: list[Block] = ["The result's JSON, and frontier.csv, have the values of every point."]
    if len(points) * len(x) <= _MOST_VALUES:
        values = [[f"{name} = {value:.15g}" for name, value in each.x.items()] for each in points]
        every = [Items(each, short=True, lead=f"Point {k}:") for k, each in enumerate(values, 1)]
    return [
        sections.decision(x, f"Point {number}, {which}"),
        Section(
            f"Where point {number} has no recourse", tried(frontier, x, Limit(eps, "chosen ε"))
        ),
        Section("All the decisions", every if len(points) > 1 else []),
    ]
