"""Naming the variables that hold what is not served."""

import numpy as np
import pytest

import saaplan
from twostage.base.names import time_steps

LP = """min
 build + 9 shed(n,1) + 9 shed(s,1) + 9 shed(n,2) + 9 shed(s,2) + shed_size + trade + base + loose
st
 one: build + shed(n,1) + shed(s,1) + trade + base + loose >= 5
 two: build + shed(n,2) + shed(s,2) >= 5
 sign: -2 loose <= 0
bounds
 -3 <= trade <= 3
 1 <= base <= 2
 loose free
end
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "m.lp").write_text(LP)
    (tmp_path / "d.csv").write_text("one,two\n4,9\n6,7\n")
    return lambda unmet: saaplan.load_model(
        tmp_path / "m.lp", first_stage=["build", "shed_size"], data=tmp_path / "d.csv", unmet=unmet
    )


def test_a_family_stands_for_its_members_and_a_later_weight_wins(load):
    model = load(["shed", "shed[s,*]=0.5"])
    names = [model.second.columns[k] for k in model.unmet.columns]
    assert dict(zip(names, model.unmet.weights, strict=True)) == {
        "shed(n,1)": 1,
        "shed(s,1)": 0.5,
        "shed(n,2)": 1,
        "shed(s,2)": 0.5,
    }
    assert model.unmet.steps.tolist() == [0, 0, 1, 1] and model.unmet.timed
    assert model.fingerprint == load(None).fingerprint
    assert np.count_nonzero(model.strict.second.upper == 0) == 4


def test_a_block_of_history_gives_the_steps_their_hours(tmp_path):
    (tmp_path / "m.lp").write_text(
        "min\n x + 9 s(7,0) + 9 s(7,1) + 9 s(8,0) + 9 s(8,1) + 9 s(9,0) + 9 s(9,1)\nst\n"
        " d(0): x + s(7,0) + s(8,0) + s(9,0) >= 1\n d(1): x + s(7,1) + s(8,1) + s(9,1) >= 1\nend\n"
    )
    (tmp_path / "d.csv").write_text("time,d\n2024-01-01 00:00,4\n2024-01-01 12:00,6\n")
    unmet = saaplan.load_model(
        tmp_path / "m.lp", first_stage="x", data=tmp_path / "d.csv", block=2, unmet="s"
    ).unmet
    assert unmet.steps.tolist() == [0, 1] * 3 and unmet.hours.tolist() == [12, 12]


def test_a_row_may_keep_a_variable_from_being_negative(load):
    assert not load("loose").unmet.timed


@pytest.mark.parametrize(
    ("unmet", "message"),
    [
        ("shed*", "'shed_size', which is in the first stage"),
        ("trade", "can be negative"),
        ("base", "at least 1, so it cannot be zero"),
        ("shedd", "Did you mean 'shed'"),
        ("shed=0", "positive number"),
    ],
)
def test_what_is_no_amount_of_unmet_demand_is_refused(load, unmet, message):
    with pytest.raises(saaplan.InputError, match=message):
        load(unmet)


@pytest.mark.parametrize(
    ("names", "length", "steps"),
    [
        ("s[10] s[2] u[north,2]", None, [1, 0, 0]),
        ("s_1_t2 s_2_t2 s_1_t10", None, [0, 0, 1]),
        ("s[tue,1] s[mon,1] s[mon,2]", None, [1, 0, 0]),
        ("s(2030_01_02,7)#0 s(2030_01_01,8)#1 s(2030_01_01,7)#2", None, [1, 0, 0]),
        ("s[0,1] s[0,2] s[1,1] s[1,2] s[2,1] s[2,2]", 3, [0, 0, 1, 1, 2, 2]),
        ("s[0,1] s[0,2] s[1,1] s[1,2]", None, None),
        ("s[1] s[2]", 24, None),
        ("s[bus1] s[bus2]", None, None),
    ],
)
def test_time_steps_are_read_only_where_the_names_show_them(names, length, steps):
    assert time_steps(names.split(), length) == steps
