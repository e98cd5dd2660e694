"""Answers, statements and the generated pages."""

import doctest
import pickle
import subprocess
import sys
from dataclasses import replace

import pytest

import bounds
from bounds import BOUNDS, PARAMETERS, Procedure, evaluate, get
from bounds.manual import PAGES, bounds_page, misprints_page


@pytest.fixture(scope="module")
def answer():
    return evaluate("theorem-3", n1=10, n2=100, m1=10, m2=120, eps="1%", beta="5%")


def test_sentence(answer):
    assert answer.sentence() == (
        "Plain SAA on 242,233 scenarios gives, with 95% confidence, a decision that has a "
        "recourse at least 99% of the time."
    )
    assert str(answer).startswith(answer.sentence())


def test_json(answer):
    fields = answer.to_dict()
    assert fields.pop("log10_beta") == pytest.approx(-1.30103)
    assert fields == {
        "bound": "two-stage-lp",
        "samples": 242_233,
        "eps": 0.01,
        "beta": 0.05,
        "vacuous": False,
        "closed_form_samples": 484_362,
        "parameters": {"n1": 10, "n2": 100, "m1": 10, "m2": 120},
        "covers": get("two-stage-lp").covers,
        "assumptions": list(get("two-stage-lp").assumptions),
        "solved_for": "samples",
    }


def test_html_is_escaped(answer):
    assert "<td>x &lt; y</td>" in replace(answer, covers="x < y")._repr_html_()


def test_answers_and_bounds_can_go_to_a_worker_process(answer):
    assert pickle.loads(pickle.dumps((answer, BOUNDS))) == (answer, BOUNDS)


def test_scenario_bounds_disown_plain_saa():
    for bound in BOUNDS:
        if bound.name.startswith("scenario-") or bound.name == "compression":
            assert bound.procedure is not Procedure.PLAIN
            assert "plain SAA is not covered" in bound.covers
    assert "not plain SAA" in evaluate("scenario-exact", n1=3, eps=0.1, beta=0.1).sentence()


@pytest.mark.parametrize("bound", BOUNDS, ids=lambda bound: bound.name)
def test_statement_and_expression_name_every_parameter(bound):
    keys = {"N", *bound.parameters, *(["eps"] if bound.has_eps else [])}
    keys -= set(bound.fallback.needs if bound.fallback else ())
    assert {str(symbol) for symbol in bound.expression().free_symbols} == keys
    assert all(key in bound.statement() for key in (*keys, "beta"))
    assert r"\beta" in bound.latex()


def test_every_parameter_belongs_to_a_bound():
    assert {key for bound in BOUNDS for key in bound.parameters} == set(PARAMETERS)


@pytest.mark.parametrize(("name", "page"), [("bounds", bounds_page), ("misprints", misprints_page)])
def test_pages_are_current(root, name, page):
    assert (root / "docs" / PAGES[name]).read_text(encoding="utf-8") == page()


def test_example_in_the_docstring():
    assert doctest.testmod(bounds) == (0, 1)


def test_a_lookup_imports_no_heavy_library():
    script = (
        "import sys, bounds; str(bounds.evaluate('holdout', failures=3, eps=0.1, beta=0.1));"
        "print(*{'numpy', 'scipy', 'sympy'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == []
