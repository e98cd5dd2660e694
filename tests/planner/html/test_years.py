"""The headline of a page, and its years and calendar."""

import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, strategies
from scipy import stats

import saaplan
from planner.html.certificates import certificate_page
from planner.html.page import Plot
from planner.html.plain_words import odds
from planner.html.verdicts import verdict_page

DAYS = np.arange("2003-01-01", "2011-01-01", dtype="datetime64[D]")
DEMAND = np.random.default_rng(0).normal(100, 15, len(DAYS))
DEMAND[np.datetime64("2008-03-01") == DAYS] = 190


def plant(law=None):
    law = saaplan.History(DEMAND, times=DAYS) if law is None else law
    return saaplan.build_model(c=[1], q=[2], T=[[1]], W=[[1]], h=[0], random=law, unmet="y0")


def plots(page):
    section = next(each for each in page.sections if each.title == "Year by year")
    return [block.figure.axes[0] for block in section.blocks if isinstance(block, Plot)]


def assert_shows_the_failures(page, capacity):
    counts, amounts, calendar = plots(page)
    failed = capacity + 1e-3 < DEMAND
    years = DAYS.astype("datetime64[Y]").astype(int) - 33

    def heights(panel):
        return {round(bar.get_center()[0]): bar.get_height() for bar in panel.patches}

    assert heights(counts) == {k: n for k, n in enumerate(np.bincount(years, failed)) if n}
    totals = np.bincount(years, (DEMAND - capacity) * failed)
    assert heights(amounts) == pytest.approx({k: n for k, n in enumerate(totals) if n}, abs=0.01)
    marks = {tuple(mark.mean(axis=0).round()) for mark in calendar.collections[-1].get_segments()}
    dates = [day.item() for day in DAYS[failed]]
    assert marks == {(d.replace(2000).timetuple().tm_yday - 1, d.year - 2003) for d in dates}


def test_a_checks_page_marks_the_years_and_days_that_fail():
    page = verdict_page(saaplan.check(plant(), {"x0": 140}, period="year", year_starts=1))
    assert_shows_the_failures(page, 140)
    assert f"cannot serve all demand on {(DEMAND > 140).sum()} of them" in page.headline


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"eps": "5%"}, "at most 1 day in 20, or 19 days"),
        ({"max_unmet": 1}, "or 366 in an average"),
    ],
)
def test_a_certificates_page_marks_them_too_under_a_plain_headline(asked, words):
    made = saaplan.certify(plant(), period="year", year_starts=1, **asked)
    page = certificate_page(made)
    assert_shows_the_failures(page, made.x["x0"])
    assert words in page.headline and "at most 1 time in 20" in page.headline


def test_no_headline_holds_a_flag_or_a_symbol_or_promises_what_was_not_shown():
    rising = plant(saaplan.History(DEMAND + np.linspace(0, 40, len(DAYS)), times=DAYS))
    short = saaplan.certify(plant(stats.norm(100, 15)), max_scenarios=60)
    pages = [
        certificate_page(short),
        certificate_page(saaplan.certify(plant(), eps="0.05%", period="year")),
        certificate_page(saaplan.certify(rising, eps="5%", period="year")),
        verdict_page(saaplan.check(rising, {"x0": 150}, period="year")),
    ]
    for page in pages:
        assert not re.search("[`εβ%]|--|recourse|dispersion", page.status + page.headline)
        assert re.search("cannot be promised|no promise", page.headline)
    assert re.search(r"about \d+ more years", pages[1].headline)


@given(strategies.floats(1e-9, 1))
def test_odds_never_understate_a_risk_and_stay_near_it(risk):
    times, among = (int(n.replace(",", "")) for n in re.findall(r"[\d,]+", odds(risk, "day")))
    assert Fraction(repr(risk)) <= Fraction(times, among) < 1.34 * risk
