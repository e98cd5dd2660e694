"""The page of a certificate, whether it was given or withheld."""

from planner.certification.certificate import Certificate
from planner.html import plain_words as plain
from planner.html import sections
from planner.html.illustration import Limit, in_periods, tried
from planner.html.page import Block, Items, Origin, Page, Section, Tone
from planner.html.years import history_section
from twostage.base.report import counted, number, number_up, percent_left, percent_up
from twostage.recourse.penalty_variables import unmet_advice
from twostage.solver.problem import Status

_ALL_DIGITS = 15


def certificate_page(certificate: Certificate) -> Page:
    model, certified, tested = certificate.model, certificate.certified, certificate.independence
    title = "The decision" if certified else "The decision, which is not certified"
    gap = certificate.gap.assumptions if certificate.gap and certificate.x else ()
    shown = [
        sections.assumptions([*certificate.assumptions, *(f"For the gap: {each}" for each in gap)]),
        sections.infeasibility(certificate.infeasibility),
        sections.decision(certificate.x, title),
        *_failures(certificate),
    ]
    # The reason for withholding comes first.
    evidence = sections.independence(tested, model.components, _backtest(certificate))
    shown.insert(0 if certificate.withheld else len(shown), evidence)
    found = sections.details(certificate.tables())
    return Page(
        kind="Certificate" if certified else "No certificate",
        model=model.name,
        status=_status(certificate),
        tone=Tone.YES if certificate.answered else Tone.NO,
        headline=_promise(certificate) if certified else _refusal(certificate),
        statement=certificate.sentence(),
        meaning=_meaning(certificate),
        figures=_figures(certificate) if certified else [],
        sections=[*shown, Section("How it was found", found), sections.model_facts(model)],
        origin=Origin(
            "certify", "model", certificate.arguments, certificate.seed, model.fingerprint
        ),
    )


def _failures(certificate: Certificate) -> list[Section]:
    if not certificate.x:
        return []
    model, periods, eps = certificate.model, certificate.periods, certificate.requested_eps
    title = sections.failures_title(model)
    if periods is None:
        name = "certified limit" if certificate.certified else "limit asked for"
        limit = None if eps is None else Limit(eps, name)
        return [Section(title, tried(certificate, certificate.x, limit))]
    blocks, loss = in_periods(certificate, periods)
    amount = certificate.unmet.limit if certificate.unmet else None
    limits = (eps, amount) if certificate.certified else (None, None)
    return [history_section(model, periods, loss, *limits), Section(title, blocks)]


def _status(certificate: Certificate) -> str:
    if certificate.certified:
        return "Certified" if certificate.answered else "Risk certified, gap not shown"
    if not certificate.x:
        return "No decision was found"
    return "No guarantee from this history" if certificate.withheld else "Too little evidence"


def _promise(certificate: Certificate) -> str:
    model = certificate.model
    if certificate.method == "proof":
        lost = " That may include leaving demand unserved at a price." * bool(unmet_advice(model))
        return f"This plan can cope with every possible case, as the model itself proves.{lost}"
    return plain.joined(
        f"This plan {_claim(certificate)}.",
        plain.conditions(model, certificate.independence, certificate.periods),
        plain.confidence(certificate.beta),
    )


def _claim(certificate: Certificate) -> str:
    """What was asked for, to follow "This plan"."""
    if certificate.unmet is None:
        assert certificate.requested_eps is not None
        return plain.risk_at_most(certificate.model, certificate.requested_eps)
    return plain.amount_at_most(certificate.model, certificate.unmet.limit)


def _refusal(certificate: Certificate) -> str:
    if certificate.status is Status.INFEASIBLE:
        return "No plan that the model allows can cope with all the cases that were tried."
    if not certificate.x:
        return "The model lets the result improve without end, so it has no best plan."
    opening = f"A plan was found, but it cannot be promised that it {_claim(certificate)}."
    if certificate.withheld:
        return f"{opening} The reason is that {plain.no_fair_sample(certificate.periods)}."
    if certificate.eps is None or certificate.eps >= 1:
        return f"{opening} The evidence is too thin for that."
    model, periods = certificate.model, certificate.periods
    return plain.joined(
        opening,
        f"The evidence shows only that it {plain.risk_at_most(model, certificate.eps)}.",
        plain.conditions(model, certificate.independence, periods),
        f"It would take about {counted(periods.missing, f'more {periods.unit}')} of history."
        if periods and periods.missing
        else "",
    )


def _meaning(certificate: Certificate) -> str:
    failing = sections.meaning(certificate.model)
    if not certificate.certified:
        return failing
    cost = "The cost is an estimate, and is not part of that guarantee."
    if certificate.gap:
        cost = "The gap is how far the cost may be from the best, and has a confidence of its own."
    if certificate.method == "proof":
        return f"{failing} Here the model proves that the decision never fails. {cost}"
    return (
        f"{failing} The confidence is in the procedure: at most {percent_up(certificate.beta)} of "
        f"its runs certify a decision that is riskier than they say. {cost}"
    )


def _figures(certificate: Certificate) -> list[tuple[str, str]]:
    risk = "Risk of no recourse" if certificate.model.unmet is None else "Risk of unmet demand"
    confidence = ("Confidence", percent_left(certificate.beta))
    if certificate.method == "proof":
        figures = [(risk, "none")]
    elif certificate.unmet is not None:
        limit = number_up(certificate.unmet.limit, _ALL_DIGITS)
        figures = [("Not served, mean", f"at most {limit}"), confidence]
    else:
        figures = [(risk, f"at most {percent_up(certificate.requested_eps or 0)}"), confidence]
    if periods := certificate.periods:
        figures.append((f"{periods.unit.capitalize()}s tested", f"{periods.tested:,}"))
    else:
        figures.append(("Scenarios used", f"{certificate.scenarios_used:,}"))
    if certificate.objective is not None:
        name = "Cost" if certificate.model.sign > 0 else "Objective"
        figures.append((f"{name}, estimated", number(certificate.objective)))
    return figures


def _backtest(certificate: Certificate) -> list[Block]:
    if (past := certificate.backtest) is None:
        return []
    text = f"A backtest in time order is evidence, and no guarantee: {past}."
    if not past.failed:
        return [text]
    which = "It failed in" if len(past.failed) == past.failures else "Its first failures were"
    return [Items(past.failed, short=True, lead=f"{text} {which}:")]
