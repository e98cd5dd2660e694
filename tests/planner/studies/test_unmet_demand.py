"""`size`, `info` and `compare` answer for the model without its unmet demand."""

import numpy as np
import pytest
from scipy import stats

import saaplan
from twostage.models.unmet import with_unmet

DEMAND = stats.norm(100, 15)


def plant(law=DEMAND, most_shed=np.inf, unmet=None):
    """Build at 100, buy up to a tenth more at 150, and shed at 1,000."""
    model = saaplan.build_model(
        c=[100],
        q=[150, 1000],
        T=[[1], [0.1]],
        W=[[1, 1], [-1, 0]],
        h=[0, 0],
        random={"demand": law},
        y_bounds=(0, [np.inf, most_shed]),
        y_names=["buy", "shed"],
        row_names=["demand", "limit"],
    )
    return with_unmet(model, unmet)


def test_the_bounds_are_those_of_the_model_rewritten_by_hand():
    marked, rewritten = saaplan.size(plant(unmet="shed")), saaplan.size(plant(most_shed=0))
    assert [(each.bound, each.samples) for each in marked.bounds] == [
        (each.bound, each.samples) for each in rewritten.bounds
    ]
    assert saaplan.info(plant(unmet="shed")).to_dict()["m2"] == plant(most_shed=0).m2


def test_solve_is_never_offered_as_it_sheds_in_its_own_sample():
    assert saaplan.size(plant(most_shed=0)).recommended.command.startswith("saaplan solve")
    sizing = saaplan.size(plant(unmet="shed"))
    assert sizing.recommended.command.startswith("saaplan certify")
    (chain,) = (each for each in sizing.bounds if each.bound == "chain")
    assert "not covered" in chain.covers and "held at zero" in chain.sentence()


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.comparison.study_figures", lambda findings: {})
    settings = {"replications": 2, "certify_point": False, "out": tmp_path}
    return lambda model: saaplan.compare(model, [10], test_samples=4000, **settings)


def test_complete_recourse_through_shedding_comes_with_the_flag(compare):
    for answer in (saaplan.size(plant()), saaplan.info(plant()), compare(plant())):
        assert '`unmet=["shed"]`' in answer.sentence()


def test_a_study_counts_the_scenarios_that_need_shedding(compare):
    for run in compare(plant(unmet="shed")).runs:
        risk = DEMAND.sf(1.1 * run["x"]["x0"])
        assert stats.binomtest(run["failures"], 4000, risk).pvalue > 1e-3 < run["violation"]
    with pytest.raises(saaplan.InputError, match="different study: its unmet"):
        compare(plant())
