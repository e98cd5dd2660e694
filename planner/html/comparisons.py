"""The page of a comparison."""

from statistics import median

from experiments import period_summary
from experiments.comparison import Comparison, summary_table
from experiments.plots.study_plots import study_figures
from experiments.study import Event
from experiments.summary import Findings
from planner.certification.dependence import assumptions_of
from planner.html import plain_words, sections
from planner.html.page import Block, Items, Origin, Page, Plot, Section, Tone
from twostage.base.report import Table, counted, percent, percent_left
from twostage.recourse.tolerance import tolerance_text

_MOST_VARIABLES = 40
_CAPTIONS = {
    "violation": "Each mark is one run's violation. A bound's curve is the violation that it "
    "guarantees from that many scenarios.",
    "share": "The share of bad runs, beside the share that a bound allows.",
    "padding": "What padding costs, and the reliability that it buys.",
}
_UNMET = "A decision fails in a scenario, one possible future, if some demand must go unserved."
_PERIOD_CAPTION = (
    "Each mark is one decision, and shows how often it failed in the periods that it had not seen. "
    "No line is a guarantee for these decisions."
)


def comparison_page(comparison: Comparison) -> Page:
    findings = comparison.findings
    study, runs, rows = findings.study, findings.runs, findings.context.independence
    procedure = "certify" if study.certifying else "padded SAA" if study.pad else "plain SAA"
    if study.unmet and not study.certifying:
        procedure = f"{procedure.removeprefix('plain ')} with nothing unmet"
    captions = {"violation": _PERIOD_CAPTION} if study.period else _CAPTIONS
    plots = [Plot(figure, captions[name]) for name, figure in study_figures(findings).items()]
    arguments = study.arguments() | {"certify_point": findings.certify_run is not None}
    sample = f"N {periods.unit}s" if (periods := findings.context.periods) else "N scenarios"
    about_eps = findings.event in (Event.VIOLATION, Event.WRONG)
    return Page(
        kind="Bound beside observation",
        model=findings.context.model,
        status=f"{counted(len(runs), 'run')} of {procedure}",
        tone=Tone.NO if findings.dependent else Tone.PLAIN,
        statement=comparison.sentence(),
        headline=_headline(findings),
        meaning=f"{_UNMET if study.unmet else sections.RECOURSE} The violation is how often it "
        "fails. Each run makes a "
        f"decision from {sample}, and tests it on others. Sample average approximation (SAA) "
        "takes the decision that is best on average over the N. A study shows what happened, and "
        "certifies no decision.",
        figures=[
            ("Runs", f"{len(runs):,}"),
            ("Bad runs", f"{sum(row.bad_runs for row in findings.summary):,}"),
            *([("Risk allowed, ε", percent(findings.eps))] if about_eps else []),
            ("Confidence, 1 − β", percent_left(findings.beta)),
        ],
        sections=[
            sections.assumptions(_assumptions(findings)),
            Section("What was seen", [summary_table(findings), _key(findings), *plots]),
            Section("Are the rows independent?", [rows.message] if rows else []),
            Section("The bounds", _bounds(findings)),
            Section("The decisions", _decisions(findings)),
        ],
        origin=Origin("compare", 'model, out="study"', arguments, study.seed, study.fingerprint),
    )


def _headline(findings: Findings) -> str:
    closing = "This shows what happened, and promises nothing about any one plan."
    if findings.dependent:
        return f"The history has runs, seasons or a trend, which these trials hide. {closing}"
    if not (rows := [row for row in findings.summary if row.tested]):
        return f"No trial gave a plan that could be tested. {closing}"
    unit = periods.unit if (periods := findings.context.periods) else "case"
    seen = []
    for row in (rows[0], rows[-1]):
        risk = row.mean_violation
        failed = f"fell short in about {plain_words.odds(risk, 'case')}" if risk else "never failed"
        padding = "" if row.gamma is None else f" with a margin of {row.gamma:g}"
        seen.append(f"Plans made from {counted(row.samples, unit)}{padding} {failed} when tested.")
    return " ".join([*dict.fromkeys(seen), closing])


def _assumptions(findings: Findings) -> list[str]:
    if periods := findings.context.periods:
        return [
            f"Each run designs on whole {periods.unit}s, drawn at random, and is tested on every "
            "scenario of the others. Nothing is claimed of the future.",
            *findings.context.assumptions,
            tolerance_text(findings.study.tol),
        ]
    size = findings.study.test_samples
    test = "the whole distribution, so its violation is exact"
    if size is not None:
        test = f"up to {size:,} scenarios that it has not seen, so its violation is an estimate"
    return [
        *(rows.assumptions if (rows := findings.context.independence) else assumptions_of(None)),
        *findings.context.assumptions,
        f"Each run is tested on {test}.",
        tolerance_text(findings.study.tol),
    ]


def _key(findings: Findings) -> str:
    if periods := findings.context.periods:
        return period_summary.key(findings, periods)
    return (
        f"The interval is for the share of bad runs, at {percent_left(findings.beta)} confidence. "
        "The bound's β is the share that the bound allows; it is vacuous where the bound promises "
        "nothing yet."
    )


def _decisions(findings: Findings) -> list[Block]:
    """How far the runs agree, at the last sample size and padding that gave any decision."""
    runs = [run for run in findings.runs if run.x]
    if not runs:
        return []
    last, title = runs[-1], "Over the runs"
    if not findings.study.certifying:
        runs = [run for run in runs if (run.samples, run.gamma) == (last.samples, last.gamma)]
        padding = "" if last.gamma is None else f" and γ = {last.gamma:g}"
        title += f" with N = {last.samples:,}{padding}"
    if len(last.x) > _MOST_VARIABLES:
        title += f" ({_MOST_VARIABLES} of {len(last.x):,} variables)"
    rows = [
        (name, *(f"{pick([run.x[name] for run in runs]):,.6g}" for pick in (min, median, max)))
        for name in list(last.x)[:_MOST_VARIABLES]
    ]
    return [
        Table(("variable", "least", "median", "greatest"), rows, title),
        "Each run made its own decision. The file runs.csv, in the study's folder, has them all.",
    ]


def _bounds(findings: Findings) -> list[Block]:
    texts = []
    for reference in {each.bound: each for each in findings.context.references}.values():
        answer = reference.ask(samples=findings.summary[-1].samples, eps=findings.study.eps)
        stated = answer.to_dict()
        role = "" if reference.guarantee else " It is no guarantee for these runs."
        assumed = " ".join(stated["assumptions"])
        texts.append(f"{reference.bound} covers {stated['covers']}.{role} It assumes: {assumed}")
    return [Items(texts)] if texts else []
