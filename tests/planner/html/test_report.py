import html
import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import saaplan
from planner.cli.app import build_app
from planner.html import certificates, comparisons, writing
from planner.html.page import Plot
from twostage.base.report import Table


def shop(law, **changes):
    """A stock of x copes with a demand of up to x + 1."""
    shape = {"c": [1], "q": [3], "T": [[1]], "W": [[1]], "h": [0], "y_bounds": (0, 1)}
    names = {"x_names": ["stock"], "row_names": ["demand"]}
    return saaplan.build_model(**shape | names | changes, random=law)


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(writing, "page_drawings", lambda figure: (b"", b""))


@pytest.fixture
def text_of(tmp_path, no_drawing):
    def written(result):
        page = saaplan.write_report(result, tmp_path / "page.html", overwrite=True)
        body = page.read_text("utf-8").partition("<body>")[2]
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())

    return written


def call_on(text):
    return re.search(r"saaplan\.\w+\(.*\)(?= seed)", text)[0]


def test_a_certificates_page_has_its_statement_assumptions_decision_and_origin(text_of):
    model = shop(stats.uniform(0, 4))
    certificate = saaplan.certify(model, eps="1/7", method="split", objective_samples=3, seed=4)
    text = text_of(certificate)
    assert all(each in text for each in (certificate.sentence(), *certificate.assumptions))
    assert f"stock {certificate.x['stock']:.15g}" in text
    assert f"numpy {np.__version__}" in text and model.fingerprint in text
    assert eval(call_on(text)).to_dict() == certificate.to_dict()


def test_a_certificates_page_shows_the_failures_that_the_closed_form_predicts():
    certificate = saaplan.certify(
        shop(stats.uniform(0, 4)), eps="30%", method="split", objective_samples=1
    )
    page = certificates.certificate_page(certificate)
    words, _, plot, table, *_ = next(s for s in page.sections if "no recourse" in s.title).blocks
    tried, failed = map(int, re.search(r"on (\d+) fresh.* in (\d+) of", words).groups())
    assert stats.binomtest(failed, tried, (3 - certificate.x["stock"]) / 4).pvalue > 0.001
    assert isinstance(plot, Plot) and table.rows[0][0] == "demand"
    marks = plot.figure.axes[0].lines[0].get_xdata()
    assert len(marks) == failed and marks.min() > certificate.x["stock"] + 1


def test_a_certificate_with_no_decision_has_a_page_that_promises_nothing(text_of):
    text = text_of(saaplan.certify(shop(stats.uniform(0, 4), x_bounds=(0, 1))))
    assert "No certificate" in text and "infeasible" in text
    assert "Certified" not in text and "The decision variable" not in text


def test_a_checks_page_names_the_failing_days_and_repeats_itself(text_of):
    days = np.datetime64("2024-02-27") + np.arange(6)
    model, decision = shop(saaplan.History([1, 2, 9, 1, 7, 2], times=days)), {"stock": 2}
    verdict = saaplan.check(model, decision, exact=True, cost=True, beta="10%")
    text = text_of(verdict)
    assert "without a recourse: 2024-02-29 2024-03-02 " in text
    assert eval(call_on(text)).to_dict() == verdict.to_dict()


def test_a_comparisons_page_has_its_table_and_repeats_itself(text_of, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("experiments.comparison.study_figures", lambda findings: {})
    model = saaplan.load_model("binomial:n=2")
    found = saaplan.compare(model, [2, 3], replications=5, certify_point=False, out="a", seed=3)
    text = text_of(found)
    assert "worst run" in text and "quantile" not in text
    assert eval(call_on(text)).runs == found.runs
    blocks = [
        block for each in comparisons.comparison_page(found).sections for block in each.blocks
    ]
    values = sorted(run["x"]["x"] for run in found.runs if run["samples"] == 3)
    spread = [block for block in blocks if isinstance(block, Table)][-1].rows[0]
    assert list(map(float, spread[1:])) == values[::2]


def test_what_has_no_page_is_refused(tmp_path):
    solution = saaplan.solve(shop(stats.uniform(0, 4)), 3)
    for result, cause in ((solution, "check it first"), ({"x": 1}, "`result=`")):
        with pytest.raises(saaplan.InputError, match=cause):
            saaplan.write_report(result, tmp_path / "page.html")
    assert not list(tmp_path.iterdir())


def run(line):
    words = line.split()
    return CliRunner().invoke(build_app(words[:1]), words)


def test_the_flag_refuses_an_occupied_file_at_once_and_allows_a_rerun(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.json").write_text('{"x": {"x": 1}}')
    line = "check binomial --decision x.json --samples 50 --report page.html"
    assert run(line).exit_code == 0
    written = (tmp_path / "page.html").read_bytes()
    assert f"<code>saaplan {line}</code>".encode() in written
    assert json.loads(run(f"{line} --json").stdout)["samples"] == 50
    # These checks would take hours.
    endless = "check binomial --decision x.json --samples 1e10 --report"
    for place in ("page.html", "x.json", "x.json/page.html", ".", "a.csv --failures-out a.csv"):
        assert run(f"{endless} {place}").exit_code == 2
    assert (tmp_path / "page.html").read_bytes() == written
    assert run(f"{line} --seed 1 --force").exit_code == 0
    assert (tmp_path / "page.html").read_bytes() != written


def test_the_templates_ship_in_the_wheel(root, tmp_path):
    pytest.importorskip("hatchling")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.run(build, cwd=root, check=True, capture_output=True)
    shipped = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    templates = [p.relative_to(root).as_posix() for p in root.glob("planner/html/templates/*")]
    assert templates and set(templates) <= set(shipped)


@pytest.mark.parametrize("slope", [0, 2])
def test_the_evidence_on_independence_is_shown_whether_or_not_it_withholds(text_of, slope):
    days = np.datetime64("2024-01-01") + np.arange(300)
    demand = np.random.default_rng(0).uniform(2, 3, 300) + np.linspace(0, slope, 300)
    certificate = saaplan.certify(shop(saaplan.History(demand, times=days)), eps="20%")
    text = text_of(certificate)
    assert certificate.certified == ("Not certified" not in text) == (not slope)
    assert certificate.independence.sentence() in text.partition("Are the rows independent?")[2]
    assert all(str(day) in text for day in days[demand > certificate.x["stock"] + 1.001])
    if slope:
        assert "The decision, which is not certified" in text and "drift of the level" in text
        assert str(certificate.backtest) in text and certificate.backtest.failed[0] in text


def test_a_frontiers_page_has_every_point_and_repeats_itself(text_of):
    model = shop(stats.uniform(0, 4))
    found = saaplan.frontier(model, eps="10%", points=3, max_scenarios=600, seed=2)
    text = text_of(found)
    assert found.sentence() in text and re.search(r"recourse, for point \d For this page", text)
    assert all(f"stock = {point.x['stock']:.15g}" in text for point in found.points)
    assert all(" ".join(row) in text for row in found.tables()[0].rows)
    assert eval(call_on(text)).to_dict() == found.to_dict()


def test_a_proof_and_a_gap_are_each_stated_for_what_they_are(text_of):
    model = shop(stats.uniform(0, 4), y_bounds=(0, None), x_bounds=(0, 9))
    certificate = saaplan.certify(model, gap="20%")
    text = text_of(certificate)
    assert "Risk of no recourse none" in text and "fresh scenario" not in text
    assert all(each in text for each in (certificate.gap.sentence(), *certificate.gap.assumptions))
