"""Model files that could be read in two ways, and ordinary ones that have just one."""

import bz2
import lzma
import zipfile

import numpy as np
import pytest
from scipy.optimize import linprog

from twostage.base.errors import InputError, InputWarning
from twostage.formats.lp.lp_reader import read_lp
from twostage.formats.smps import write_smps
from twostage.saa import solve
from twostage.sources import load_model

pytestmark = pytest.mark.filterwarnings("error::twostage.InputWarning")


@pytest.fixture
def load(tmp_path):
    def with_data(text, data, **options):
        path = tmp_path / ("m.mps" if "ENDATA" in text else "m.lp")
        path.write_text(text)
        (tmp_path / "d.csv").write_text(data)
        return load_model(path, first_stage="build", data=tmp_path / "d.csv", **options)

    return with_data


def optimum(model):
    return solve(model, exact=True).objective


SHIPPING = """\
Minimize
 cost: 2 build + 3 {0} + 4 {1}
Subject To
 demand: build + {0} + {1} >= 1
 cap: build <= 4
End
"""
BY_GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
ODD_NAMES = [
    ("ship_NY-LA", "ship_NY-SF"),
    ("buy_2024-01", "buy_2024-02"),
    ("ship_A+B", "ship_A"),
    ("2nd_shift", "night"),
    ("2024_buy", "2025_buy"),
    ("build-1", "other"),
]


@pytest.mark.parametrize("names", ODD_NAMES)
def test_a_name_that_could_be_arithmetic_is_refused_with_both_readings(load, names):
    word = names[0].replace("+", r"\+")
    with pytest.raises(InputError, match=f"line 2: '{word}' could be one name, or .* MPS"):
        load(SHIPPING.format(*names), "demand\n6\n10\n")


@pytest.mark.parametrize("names", ODD_NAMES[:5])
def test_in_a_file_by_gurobi_such_names_are_whole(load, names):
    model = load(BY_GUROBI + SHIPPING.format(*names), "demand\n6\n10\n")
    assert model.second.columns == names
    assert optimum(model) == pytest.approx(2 * 4 + 3 * (2 + 6) / 2)


@pytest.mark.parametrize(
    "text",
    [
        "min x + 2nd_shift\nst\n a: x + 2nd_shift >= 1\nend",
        "min 3 x + 10kV\nst\n a: x + 10kV >= 1\nend",
        "min\n+2 x\n+3 a-b\nst\nc:\n+1 x\n+1 a-b\n>= 1\nend",
        "min x + y\nst\n a: u-v >= 1\nend",
        "min x+y\nst\n a: x+y>=1\nbounds\n x-y<=4\nend",
    ],
)
def test_other_shapes_of_the_same_doubt(tmp_path, text):
    (tmp_path / "m.lp").write_text(text)
    with pytest.raises(InputError, match="could be one name"):
        read_lp(tmp_path / "m.lp")


@pytest.mark.parametrize(
    ("objective", "row"),
    [
        ("2x+3y", "a: x-2y+s>=1"),
        ("2x + 3y", "a: x-2y+s >= 1"),
        ("2 x + 3 y", "a: x-2y + s >= 1"),
        ("2 x+3 y", "a: x-2 y + s >= 1"),
        ("2e+0 x + 30e-1y", "NY-LA: x - 2y + 1s >= 1"),
    ],
)
def test_arithmetic_without_blanks_is_still_arithmetic(tmp_path, objective, row):
    (tmp_path / "m.lp").write_text(f"min {objective}\nst\n {row}\nend")
    program = read_lp(tmp_path / "m.lp").program
    assert program.cost.tolist() == [2, 3, 0]
    assert program.matrix.toarray().tolist() == [[1, -2, 1]]


RANGED = """\
NAME ranged
ROWS
 N cost
 {} supply
COLUMNS
 build cost 1 supply 1
 buy cost 3 supply 1
RHS
 RHS supply {}
RANGES
 RNG supply {}
ENDATA
"""
AS_LP = "Minimize\n build + 3 buy{}\nSubject To\n {}\nBounds\n {}\nEnd\n"
# All say 5 ≤ build + buy ≤ 105. The LP texts are as Gurobi, SCIP and HiGHS write that.
UPPER_END_WRITTEN = [
    RANGED.format("L", 105, 100),
    RANGED.format("E", 105, -100),
    AS_LP.format("", "supply: build + buy + Rgsupply = 105", "Rgsupply <= 100"),
    AS_LP.format("", "supply: build + buy + MPS_Rgsupply = 105", "MPS_Rgsupply <= 100"),
    AS_LP.format("", "supply_lhs: build + buy >= +5\n supply_rhs: build + buy <= +105", ""),
    AS_LP.format("", "supplylo: build + buy >= +5\n supplyup: build + buy <= +105", ""),
]
LOWER_END_WRITTEN = [
    RANGED.format("G", 5, 100),
    AS_LP.format("", "supply: 5 <= build + buy <= 105", ""),
    AS_LP.format("", "supply: build + buy - MPS_Rgsupply = 5", "MPS_Rgsupply <= 100"),
]


@pytest.mark.parametrize("text", UPPER_END_WRITTEN)
def test_the_bare_name_of_a_row_with_two_ends_is_refused(load, text):
    with pytest.raises(InputError, match=r"two ends.*'supply:LOWER' or 'supply:UPPER'"):
        load(text, "supply\n20\n30\n")


@pytest.mark.parametrize("text", LOWER_END_WRITTEN)
def test_where_the_lower_end_is_the_one_written_the_bare_name_moves_both(load, text):
    assert solve(load(text, "supply\n20\n30\n"), exact=True).x == {"build": 30}
    # 20 lowers the upper end to 120, so 130 must buy 10.
    assert optimum(load(text, "supply\n20\n130\n")) == pytest.approx(120 + 3 * 10 / 2)


@pytest.mark.parametrize("text", UPPER_END_WRITTEN + LOWER_END_WRITTEN)
def test_ends_move_apart_as_in_scipys_extensive_form(load, text):
    model = load(text, "supply:LOWER\n20\n30\n")
    assert (model.n2, model.m2, solve(model, exact=True).x) == (1, 3, {"build": 30})
    model = load(text, "supply:upper,build:supply,supply:LOWER\n22,1,20\n60,0.8,30\n")
    rows = np.array([[1, 1, 0], [0.8, 0, 1]])
    expected = linprog([1, 1.5, 1.5], np.vstack([rows, -rows]), [22, 60, -20, -30]).fun
    assert optimum(model) == pytest.approx(expected)


def test_an_end_that_is_absent_doubled_or_shares_its_name(load):
    one_sided = SHIPPING.format("a", "b")
    same = load(one_sided, "demand:LOWER\n6\n").fingerprint
    assert same == load(one_sided, "demand\n6\n").fingerprint
    with pytest.raises(InputError, match="'demand' has no upper end"):
        load(one_sided, "demand:UPPER\n6\n")
    with pytest.raises(InputError, match="moves the whole of row 'supply'"):
        load(LOWER_END_WRITTEN[0], "supply,supply:UPPER\n6,7\n")
    shared = LOWER_END_WRITTEN[0].replace("buy", "supply")
    with pytest.raises(InputError, match="both a variable and a row"):
        load(shared, "supply:UPPER\n6\n")
    model = load(shared, "RHS:supply:LOWER,BOUND:supply:UPPER\n200,1\n")
    assert solve(model, exact=True).status == "infeasible"


def test_gurobis_helper_columns_are_no_recourse(load):
    rows, ends = "supply: build + buy + Rgsupply = 105", "Rgsupply <= 100\n Constant = 1"
    model = load(AS_LP.format(" + 7 Constant", rows, ends), "supply:LOWER\n20\n30\n")
    assert (model.second.columns, optimum(model)) == (("buy",), pytest.approx(37))
    # With a cost it is somebody's own variable.
    model = load(AS_LP.format(" + Rgsupply", rows, "Rgsupply <= 100"), "supply\n20\n")
    assert model.second.columns == ("buy", "Rgsupply")


FIXED = """\
NAME          FIXED
ROWS
 N  cost
 G  demand
COLUMNS
    build     cost      2
              demand    1
    buy       cost      5              demand    1
    on        cost      1
              demand    1
RHS
    RHS       demand    8
    RHS       demand    8
BOUNDS
 BV BND       on
 FX BND       on        0
ENDATA
"""


def test_ordinary_mps_files_with_one_reading(load):
    with pytest.warns(InputWarning, match="line 16: FX narrows the bound that BV gave 'on'"):
        model = load(FIXED, "demand\n6\n10\n")
    assert optimum(model) == pytest.approx(20)
    assert model.second.upper.tolist() == [np.inf, 0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("demand    8\nB", "demand    9\nB", "line 13: .*second value"),
        ("on        0", "on        2", "line 16: .*another such bound"),
        ("              demand", " demand", "line 7: expected a column"),
    ],
)
def test_their_neighbours_with_two_readings(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(FIXED.replace(old, new), "demand\n6\n")


def test_a_blank_name_in_a_stoch_file_is_not_guessed(smps):
    with pytest.raises(InputError, match="continue the column 'X', or stand for the right-hand"):
        smps(f"BLOCKS DISCRETE\n BL B TWO 1\n    X         D1        2\n{' ' * 14}D2        3\n")


def test_models_may_be_compressed(load, tmp_path):
    text = SHIPPING.format("a", "b")
    expected = load(text, "demand\n6\n").fingerprint
    (tmp_path / "m.lp.bz2").write_bytes(bz2.compress(text.encode()))
    (tmp_path / "m.lp.xz").write_bytes(lzma.compress(text.encode()))
    with zipfile.ZipFile(tmp_path / "m.lp.zip", "w") as archive:
        archive.writestr("m.lp", text)
    for ending in ("bz2", "xz", "zip"):
        model = load_model(
            tmp_path / f"m.lp.{ending}", first_stage="build", data=tmp_path / "d.csv"
        )
        assert model.fingerprint == expected


def test_random_first_stage_costs_and_bounds_in_data_and_in_smps(load, smps, tmp_path):
    data = "probability,demand,build:cost,a:UPPER,build:LOWER\n0.25,6,1,1,2\n0.75,10,5,3,1\n"
    model = load(SHIPPING.format("a", "b"), data)
    # Building costs 4 on average, as b does, and a is cheaper: the least that is allowed is built.
    expected = 4 * 2 + 0.25 * (3 * 1 + 4 * 3) + 0.75 * (3 * 3 + 4 * 5)
    assert optimum(model) == pytest.approx(expected)
    assert optimum(load_model(write_smps(model, tmp_path / "out"))) == pytest.approx(expected)

    (tmp_path / "m.lp").unlink()
    stoch = "INDEP DISCRETE\n X COST 20 TWO 0.5\n X COST 10 TWO 0.5\n UP B Y 1 TWO 0.5\n"
    model = smps(stoch + " UP B Y 4 TWO 0.5\n")
    # X costs 15 and must cover 5 - 1; then Y buys 1, and D2 holds.
    assert optimum(model) == pytest.approx(15 * 4 + 3)


def test_data_unlike_the_file_are_noted(load):
    text = SHIPPING.format("a", "b").replace(">= 1", ">= 115")
    assert load(text, "demand\n100\n120\n").notes == ()
    (note,) = load(text, "demand\n90\n110\n").notes
    assert "wholly apart" in note and "'demand' (115 in the file, 90 to 110 in the data)" in note
    with pytest.warns(InputWarning, match=r"other sign .* 'build:demand' \(1 in the file"):
        assert len(load(text, "build:demand\n-0.5\n0\n").notes) == 1
    with pytest.warns(InputWarning, match="other sign"):
        load(text, "demand\n110\n120\n", columns="demand=-demand")


def test_the_wind_with_its_natural_sign_is_noted(shared):
    options = {"first_stage": "*_nom*", "data": shared / "grid" / "a.csv"}
    with pytest.warns(InputWarning) as caught:
        load_model(shared / "grid" / "net.lp", **options)
    assert any("other sign" in str(w.message) and "wind" in str(w.message) for w in caught)
