from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import planner
from experiments.paper import plans, published
from experiments.paper.growth import fit_growth, fit_power_law
from planner.studies import reproduction


@pytest.fixture
def reproduce(tmp_path, monkeypatch):
    """The quick form, cut down to its first row."""

    def first_row(*arguments, **settings):
        whole = plans.plan(*arguments, **settings)
        first = whole.runs[0]
        return replace(
            whole, runs=[run for run in whole.runs if replace(run, replication=0) == first]
        )

    monkeypatch.setattr(reproduction, "plan", first_row)
    return lambda name, **settings: planner.reproduce(name, out=tmp_path, quick=True, **settings)


@pytest.mark.parametrize(("name", "theirs"), [("table1", 118.0), ("table2", 137.9)])
def test_the_tables_are_at_the_papers_level(reproduce, tmp_path, name, theirs):
    (row,) = reproduce(name, replications=2, test_samples=1000).rows
    assert row["paper_objective"] == theirs
    assert row["objective"] == pytest.approx(theirs, rel=0.25)
    assert 0 < row["violation"] < 0.15
    assert rf"{theirs} $\pm$ 1.1" in (tmp_path / f"{name}.tex").read_text()
    assert reproduce(name, replications=2, test_samples=1000, minutes=0).rows == [row]


def test_cost_rises_with_padding(reproduce):
    rows = reproduce("figures", replications=1).rows
    assert (np.diff([rows[0]["plain_objective"], *(row["objective"] for row in rows)]) > 0).all()


def test_the_fixed_recourse_milp_is_the_tighter_one(reproduce):
    general, fixed = reproduce("table3", time_limit=1).rows
    assert fixed["solved"] and fixed["lp_gap"] < 0.01
    assert general["lp_gap"] is None or general["lp_gap"] > 0.1


def test_constraint_generation_needs_a_handful_of_milps(reproduce):
    assert 1 <= reproduce("table4", replications=1).rows[0]["milps"] <= 5


def test_the_fit_recovers_a_known_power_law_and_scipys_slope():
    law = fit_power_law(
        {(n, m, size): n**0.5 * (n * m) ** 0.25 / size for n, m, size in published.CONTINUOUS}
    )
    assert law.exponents == pytest.approx([0.5, 0.25, -1])
    laws = fit_growth([])
    # The design is balanced, so N's exponent is that of a simple regression.
    logs = np.log([(size[2], figures.violation) for size, figures in published.CONTINUOUS.items()])
    assert laws["paper"].exponents[2] == pytest.approx(stats.linregress(*logs.T).slope)
    assert laws["Theorem 3"].exponents == pytest.approx([1, 1, -1], abs=0.15)
