"""Growth and missing values, wherever history is read."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from saaplan import History, InputError, build_model, load_model

YEARS = pd.to_datetime(["2020-03-01", "2021-12-31", "2023-01-01"])
FRAME = pd.DataFrame({"load_a": 100.0, "load_b": 50.0, "wind": 7.0}, YEARS)
NAMES = list(FRAME)


def model(random, **options):
    rows = NAMES if np.ndim(getattr(random, "rows", random)) == 2 else ["load_a"]
    ones = np.ones((len(rows), 1))
    return build_model(
        c=[2], q=[3], T=ones, W=ones, h=[0] * len(rows), row_names=rows, random=random, **options
    )


@pytest.mark.parametrize("given", [FRAME, History(FRAME)])
@pytest.mark.parametrize("growth", [{"load*": "10%"}, ["load_a=0.1", "LOAD_B=1/10"]])
def test_growth_compounds_by_whole_years(given, growth):
    law = model(given, growth=growth, growth_to=2022).distribution
    assert law.rows == pytest.approx(
        np.array([[121, 60.5, 7], [110, 55, 7], [1e3 / 11, 500 / 11, 7]])
    )
    assert law.preparation.growth == (("load_a", 0.1), ("load_b", 0.1))
    assert model(given, growth=growth).distribution.preparation.growth_to == 2023


@pytest.mark.parametrize(
    ("random", "options", "message"),
    [
        (FRAME, {"growth": {"lod_a": "1%"}}, "Did you mean 'load_a'"),
        (FRAME, {"growth": {"wind": 2}}, "100% a year or more"),
        (FRAME, {"growth": "2%"}, "needs a name and a rate"),
        (FRAME, {"growth": {"*": "1%", "wind": "2%"}}, "two rates"),
        (FRAME, {"growth_to": 2030}, "needs a rate"),
        (FRAME, {"incomplete": "drop"}, "'refuse' or 'skip'"),
        (FRAME, {"missing": "n/a"}, "a number such as -999"),
        (FRAME.to_numpy(), {"growth": {"wind": "1%"}}, "needs the date of each row"),
        (FRAME, {"growth": {"wind": "1%"}, "probabilities": [0.5, 0.25, 0.25]}, "a distribution"),
        (stats.norm(), {"growth": {"load_a": "1%"}}, "from a distribution"),
    ],
)
def test_what_cannot_be_applied_is_refused(random, options, message):
    with pytest.raises(InputError, match=message):
        model(random, **options)


@pytest.mark.parametrize("code", [-999, -9999, -99.9, 9999.9, -32768, np.nan])
@pytest.mark.parametrize("share", [0.01, 0.5])
def test_a_code_is_never_a_value(code, share):
    values = np.random.default_rng(0).poisson(12, 200).astype(float)
    lost = np.arange(200) % round(1 / share) == 1
    given = np.where(lost, code, values)
    with pytest.raises(InputError, match=f"{lost.sum()} of 200 .*\\n.*\\n  `incomplete='skip'`"):
        model(given)
    if not np.isnan(code):
        with pytest.raises(InputError, match="looks like a code"):
            model({"load_a": History(given)})
    law = model(given, incomplete="skip").distribution
    assert (law.rows.ravel().tolist(), law.preparation.left_out) == ([*values[~lost]], lost.sum())


def test_nines_among_their_like_are_values_and_the_user_has_the_last_word():
    rng = np.random.default_rng(0)
    for centre in (99, 999, -999, 9999):
        assert len(model(rng.normal(centre, 15, 3000).round()).distribution.rows) == 3000
    values = [*range(1, 30), -999, 0]
    assert len(model(values, missing="none").distribution.rows) == 31
    assert model(values, missing=0, incomplete="skip").distribution.preparation.left_out == 2
    whole = pd.Series([1, None, 3], dtype="Int64")
    assert model(whole, incomplete="skip").distribution.rows.tolist() == [[1], [3]]


def test_the_history_of_a_script_takes_growth_once(tmp_path):
    (tmp_path / "m.py").write_text(
        "import saaplan\n"
        "rows = saaplan.History([100, 100], times=['2020-01-01', '2021-01-01'])\n"
        "def plain(**more):\n"
        "    return saaplan.build_model(c=[2], q=[3], T=[1], W=[1], h=[0], random=rows, **more)\n"
        "def grown():\n"
        "    return plain(growth='r0=1%')\n"
    )
    law = load_model(f"{tmp_path}/m.py:plain", growth="r0=5%").distribution
    assert law.rows.ravel() == pytest.approx([105, 100])
    with pytest.raises(InputError, match="already brought to 2021"):
        load_model(f"{tmp_path}/m.py:grown", growth="r0=5%")
