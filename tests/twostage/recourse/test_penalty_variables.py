from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import saaplan
from twostage.models.unmet import with_unmet
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.penalty_variables import likely_unmet, unmet_advice


def with_imports(price, unit=1.0):
    """Build at 100, buy up to a tenth more at 150, and leave the rest."""
    return saaplan.build_model(
        c=[100],
        q=[150, price * unit],
        T=[[1], [0.1]],
        W=[[1, unit], [-1, 0]],
        h=[0, 0],
        random={"r0": stats.norm(100, 15)},
    )


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_steep_price_is_recognised_in_any_unit_and_an_ordinary_one_is_not(unit):
    assert likely_unmet(with_imports(1000, unit)) == ("y1",)
    assert likely_unmet(with_imports(200, unit)) == ()


def test_following_the_advice_ends_it():
    model = with_imports(1000)
    assert '`unmet=["y1"]`' in unmet_advice(model)
    marked = with_unmet(model, likely_unmet(model))
    assert complete_recourse(marked.strict) is None
    assert unmet_advice(marked) is None


def test_a_probed_model_has_no_proof_but_a_test_may_stand_in():
    model = replace(with_imports(1000), probed=True)
    assert complete_recourse(model) is None
    assert likely_unmet(model) == ()
    assert likely_unmet(model, never_failed=True) == ("y1",)


def test_ssn_has_unmet_demand_under_meaningless_names_and_the_farmer_has_none(shared):
    ssn = saaplan.load_model(shared / "smps" / "ssn")
    marked = with_unmet(ssn, likely_unmet(ssn))
    assert (marked.unmet.columns == np.flatnonzero(ssn.cost.base)).all()
    assert likely_unmet(saaplan.load_model(shared / "smps" / "farmer")) == ()
