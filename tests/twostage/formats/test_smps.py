import csv
import gzip
from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy import sparse

from twostage.base.errors import InputError, InputWarning
from twostage.base.limits import Limit
from twostage.formats.mps.mps_reader import read_mps
from twostage.formats.smps import stoch as stoch_module
from twostage.saa import solve
from twostage.sources import load_model

pytestmark = pytest.mark.filterwarnings("error::twostage.InputWarning")


# Proving this decision optimal takes longer than all the other tests of the readers together.
KNOWN_DECISIONS = {"sslp_5_25_50/sslp_5_25_50.sto": np.array([1.0, 0, 1, 0, 0])}


def scenarios(model):
    values, probabilities = model.distribution.table()
    return dict(zip(model.components, values.T.tolist(), strict=True)), probabilities.tolist()


@pytest.mark.filterwarnings("ignore::twostage.InputWarning")
def test_public_models_give_their_published_values(shared):
    with open(shared / "smps" / "models.tsv") as file:
        listed = list(csv.reader(file, delimiter="\t"))[1:]
    assert listed
    for name, value, count, *_ in listed:
        if value.startswith("refuse: "):
            with pytest.raises(InputError, match=value.removeprefix("refuse: ")):
                load_model(shared / "smps" / name)
            continue
        model = load_model(shared / "smps" / name)
        if name in KNOWN_DECISIONS:
            x = KNOWN_DECISIONS[name]
            model = replace(model, first=replace(model.first, lower=x, upper=x))
        # Large counts are listed to three digits.
        assert model.distribution.scenario_count == pytest.approx(float(count), rel=5e-3), name
        if value.startswith("about"):
            drawn = model.distribution.sample(np.random.default_rng(0), 3)
            assert drawn.shape == (3, model.random_entries)
        else:
            assert solve(model, exact=True).objective == pytest.approx(float(value), rel=1e-6), name


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("lands_1e6", (4, 12, 2, 7)),
        ("20term", (63, 764, 3, 124)),
        ("ssn", (89, 706, 1, 175)),
        ("storm", (121, 1259, 185, 528)),
    ],
)
@pytest.mark.filterwarnings("ignore::twostage.InputWarning")
def test_large_public_models_have_their_known_sizes(shared, name, sizes):
    model = load_model(shared / "smps" / name)
    assert (model.n1, model.n2, len(model.first.rows), len(model.second.rows)) == sizes


RICH_CORE = """\
NAME RICH
OBJSENSE
 MAX
ROWS
 N COST
 G G1
 L L1
 E E1
 E E2
 E E3
COLUMNS
 A COST 1 G1 .15E+02
 A L1 2
 M 'MARKER' 'INTORG'
 B E1 1 E2 -1
 C E3 1
 M 'MARKER' 'INTEND'
 D G1 1
 E L1 1
 F E1 1
 G E2 1
 H E3 1
RHS
 RHS COST 2.5 G1 1
 RHS L1 2 E1 3
 RHS E2 4 E3 5
RANGES
 RNG G1 -2 L1 -3
 RNG E1 4 E2 -5
BOUNDS
 UP BND A 1e30
 LO BND C 2
 BV BND D
 LI BND E -3
 UI BND E 9
 FR BND F
 FX BND G 1.5
 MI BND H
 UP BND H -1
ENDATA
"""


def test_core_agrees_with_highs(tmp_path):
    path = tmp_path / "rich.mps"
    path.write_text(RICH_CORE)
    with pytest.warns(InputWarning, match="'B', were read as binary"):
        core = read_mps(path).core
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    lp, program = highs.getLp(), core.program
    assert core.maximise
    assert core.constant == lp.offset_ == -2.5
    assert program.row_lower.tolist() == list(lp.row_lower_) == [1, -1, 3, -1, 5]
    assert program.row_upper.tolist() == list(lp.row_upper_) == [3, 2, 7, 4, 5]
    assert program.lower.tolist() == list(lp.col_lower_)
    assert program.upper.tolist() == list(lp.col_upper_)
    assert program.integer.tolist() == [bool(int(kind)) for kind in lp.integrality_]
    cells = lp.a_matrix_
    theirs = sparse.csc_array((cells.value_, cells.index_, cells.start_))
    assert (program.matrix.toarray() == theirs.toarray()).all()


@pytest.mark.parametrize(
    "edits",
    [
        {" RHS CAP 10 D1 5": " CAP 10 D1 5", " RHS D2 6": " D2 6"},
        {" X D1 1 D2 2\n": "", " Z COST 4 D2 1\n": " Z COST 4 D2 1\n X D2 2 D1 1\n"},
        {"ROWS": "  rows", "RHS\n": "  RHS RIGHT\n", "BOUNDS": "RANGES\n BOUNDS", " G ": " g "},
        {"\n ": "\n", "NAME TINY\n": ""},
        {" ": "\t", "\n": "\r\n"},
        {"D2 6": "D2 .6D+01 $ a remark", " G D1": " G D1 $remark", "RHS\n": "RHS\n* X D1 9\n"},
        {"BND Y 7": "Y 7", "ENDATA\n": "ENDATA"},
    ],
    ids=["no vector", "scattered", "headers", "column 1", "tabs", "comments", "no bound name"],
)
def test_other_spellings_of_a_core_give_the_same_model(smps, edits):
    model = smps(edits=edits)
    assert model.second.rhs.tolist() == [5, 6]
    assert model.fingerprint == smps().fingerprint


def test_names_may_hold_dollars_and_stars(smps):
    model = smps("INDEP DISCRETE\n Z*$ $D2 3 1.0 $ sure\n", edits={"D2": "$D2", " Z ": " Z*$ "})
    assert scenarios(model) == ({"Z*$:$D2": [3]}, [1])
    assert model.technology.base.tolist() == [1, 2]
    assert model.second.rhs.tolist() == [5, 6]


def test_fixed_columns_allow_blanks_in_names(smps):
    core = (
        "NAME\nROWS\n N  THE COST\n G  ROW 1\nCOLUMNS\n"
        "    COL 1     THE COST  1              ROW 1     2\n"
        "    COL 2     ROW 1     3\nRHS\n"
        "              ROW 1     4\nENDATA\n"
    )
    time = "TIME\nPERIODS\n    COL 1     THE COST                 P 1\n"
    time += "    COL 2     ROW 1                    P 2\nENDATA\n"
    stoch = "INDEP DISCRETE\n    RHS       ROW 1     9              P 2       1.0\n"
    model = smps(stoch, core=core, time=time)
    assert (model.first.columns, model.second.columns) == (("COL 1",), ("COL 2",))
    assert model.shift.at(model.distribution.table()[0]).tolist() == [[9 - 4]]


def test_a_range_moves_with_its_random_right_hand_side(smps):
    model = smps(edits={"BOUNDS": "RANGES\n R D1 2\nBOUNDS"})
    shift = model.shift.at(np.array([[8.0]]))[0]
    assert (model.second.row_lower + shift).tolist() == [8, 6]
    assert (model.second.row_upper + shift).tolist() == [10, np.inf]


def test_integer_recourse_is_not_relaxed(smps):
    assert smps(edits={" UP BND Y": " UI BND Y"}).second.integer.tolist() == [True, False]


def test_a_negative_upper_bound_is_read_as_highs_reads_it(smps):
    with pytest.warns(InputWarning, match="'Y' has a negative upper bound"):
        assert smps(edits={"Y 7": "Y -7"}).second.lower[0] == 0


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"ENDATA\n": ""}, "line 16: .*without ENDATA"),
        ({"D2 6": "D2 6,5"}, "line 14: '6,5' is not a number"),
        ({"D2 6": "D2 nan"}, "line 14: 'nan' is not a number"),
        ({"RHS D2 6": "RHS D2"}, "line 14"),
        ({"Z COST 4 D2": "Z COST 4 D22"}, "line 11: no row is named 'D22'. Did you mean 'D2'"),
        ({"Z COST 4 D2 1": "Z D2 4 D2 1"}, "line 11: 'Z' has a second value"),
        ({"RHS D2 6": "RHS D1 6"}, "line 14: row 'D1' has a second value"),
        ({" G D2": " G D1"}, "line 6: two rows"),
        ({" UP BND": " SC BND"}, "line 16: semi-continuous"),
        ({"ENDATA": "QUADOBJ\n X X 1\nENDATA"}, "line 17: quadratic"),
        ({"ENDATA": "ENDATA\nNAME TINY\nQSECTION"}, "line 18: NAME follows ENDATA"),
    ],
)
def test_a_faulty_core_is_refused_with_its_line(smps, edits, message):
    with pytest.raises(InputError, match=rf"m\.cor, {message}"):
        smps(edits=edits)


@pytest.mark.parametrize(
    "periods",
    [
        "PERIODS LP\n X COST STAGE 1\n Y D1 STAGE 2",
        "PERIODS EXPLICIT\n A\n B\nROWS\n COST A\n D1 B\n CAP A\n D2 B\nCOLUMNS\n Z B\n X A\n Y B",
    ],
)
def test_other_time_files_give_the_same_stages(smps, periods):
    assert smps(time=f"TIME\n{periods}\nENDATA").fingerprint == smps().fingerprint


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ("PERIODS\n X CAP A\n Y D1 B\n Z D2 C", "line 5: the model has three stages"),
        ("PERIODS\n X CAP A\n W D1 B", "line 4: the core has no column named 'W'"),
        ("PERIODS\n Y D1 A\n X CAP B", "line 4: the second period must begin after"),
        ("PERIODS EXPLICIT\n A\n B\nCOLUMNS\n X A\n Y B", "column 'Z' is in no period"),
    ],
)
def test_a_faulty_time_file_is_refused(smps, periods, message):
    with pytest.raises(InputError, match=message):
        smps(time=f"TIME\n{periods}\nENDATA")


def test_a_random_first_period_row_is_moved_with_a_warning(smps):
    with pytest.warns(InputWarning, match="'CAP', were moved"):
        assert "CAP" in smps("INDEP DISCRETE\n RHS CAP 4 1\n").second.rows


def test_blocks_inherit_from_their_first_realisation_and_keep_second_pairs(smps):
    model = smps(
        "BLOCKS DISCRETE\n BL B TWO 0.5\n RHS D1 1 D2 2\n"
        " BL B TWO 0.25\n RHS D1 0\n BL B TWO 0.25\n rhs D2 9\n Y COST 8\n"
    )
    expected = {"D1": [1, 0, 1], "D2": [2, 2, 9], "Y:COST": [3, 3, 8]}
    assert scenarios(model) == (expected, [0.5, 0.25, 0.25])


def test_scenarios_inherit_from_their_parent(smps):
    model = smps(
        "SCENARIOS\n SC A 'ROOT' 0.5 TWO\n RHS D1 1\n SC B A 0.25 TWO\n Y D2 2\n UP BND Y 3\n"
        " SC C ROOT 0.25 TWO\n"
    )
    expected = {"D1": [1, 1, 5], "Y:D2": [0, 2, 0], "Y:UPPER": [7, 3, 7]}
    assert scenarios(model) == (expected, [0.5, 0.25, 0.25])


def test_mixed_sections_are_independent_and_may_add_or_multiply(smps):
    model = smps(
        "INDEP DISCRETE ADD\n RHS D1 -1 0.5\n RHS D1 1 NO SUCH 0.5\n"
        "BLOCKS DISCRETE MULTIPLY\n BL B TWO 0.25\n X D2 2\n BL B TWO 0.75\n X D2 3\n"
    )
    expected = {"D1": [4, 4, 6, 6], "X:D2": [4, 6, 4, 6]}
    assert scenarios(model) == (expected, [0.125, 0.375, 0.125, 0.375])


def test_uniform_gives_two_ends_and_normal_a_variance(smps):
    model = smps(
        "INDEP UNIFORM\n RHS D1 2 TWO 5\nINDEP NORMAL MULTIPLY\n RHS D2 2 TWO 9\n"
        "INDEP UNIFORM ADD\n UP BND Y 1 TWO 2\n"
    )
    uniform, normal, bound = (part.law for part in model.distribution.blocks())
    assert (uniform.support(), bound.support()) == ((2, 5), (8, 9))
    assert (normal.mean(), normal.std()) == (6 * 2, 6 * 3)
    assert "variance" in model.notes[0]


def test_rounded_probabilities_are_scaled_with_a_warning(smps):
    with pytest.warns(InputWarning, match="sum to 0.999"):
        model = smps("INDEP DISCRETE\n" + "".join(f" RHS D1 {v} 0.333\n" for v in range(3)))
    assert scenarios(model)[1] == pytest.approx([1 / 3] * 3)


def test_an_unheard_of_vector_name_is_the_right_hand_side_with_a_warning(smps):
    with pytest.warns(InputWarning, match="'DEMANDS' is not a column"):
        assert smps("INDEP DISCRETE\n DEMANDS D1 4 1\n").components == ("D1",)


@pytest.mark.parametrize(
    ("stoch", "message"),
    [
        ("INDEP DISCRETE\n RHS D1 4 0.4\n RHS D1 5 0.4\n", "line 3: .*'D1' sum to 0.8"),
        ("INDEP DISCRETE\n RHS D1 4 1.5\n RHS D1 5 -0.5\n", "line 4: .*negative"),
        ("INDEP GAMMA\n RHS D1 4 1\n", "line 2: INDEP GAMMA is not supported"),
        ("INDEP DISCRETE\n", "line 3: .*only the core would be solved"),
        ("INDEP DISCRETE\n RHS D1 4 D2 1\n", "line 3: an INDEP line holds one entry"),
        ("INDEP DISCRETE\n y D1 4 1\n", "line 3: .*no column named 'y'. Did you mean 'Y'"),
        ("INDEP DISCRETE\n RHS COST 4 1\n", "line 3: a random objective constant"),
        ("INDEP NORMAL\n RHS D1 4 -1\n", "line 3: the variance -1 is negative"),
        ("INDEP NORMAL\n RHS D1 4 1\nINDEP UNIFORM\n RHS D1 4 5\n", "line 5: 'D1' is already"),
        ("SCENARIOS\n SC A B 1 TWO\n", "line 3: the parent 'B'"),
        ("BLOCKS DISCRETE\n BL B TWO 1\n RHS D1 1 D2\n", "line 4: expected a column"),
        ("BLOCKS LINTR\n", r"line 2: .*\(LINTR\)"),
        *(
            (f"{word}\n", rf"line 2: .*\({word}\)")
            for word in ("CHANCE", "ICC", "NODES", "DISTRIB")
        ),
    ],
)
def test_a_faulty_stoch_file_is_refused_with_its_line(smps, stoch, message):
    with pytest.raises(InputError, match=rf"m\.sto, {message}"):
        smps(stoch)


def test_too_large_a_table_is_refused(smps, monkeypatch):
    monkeypatch.setattr(stoch_module, "TABLE_ENTRIES", Limit(1, "numbers"))
    with pytest.raises(InputError, match="2 numbers is past the limit"):
        smps()


def test_the_files_are_found_from_any_one_of_them(tiny, smps, tmp_path):
    expected = smps().fingerprint
    folder = tmp_path / "other"
    folder.mkdir()
    names = {"cor": "A.MPS.gz", "tim": "A.time.gz", "sto": "A-wet.stoch.gz"}
    for role, name in names.items():
        (folder / name).write_bytes(gzip.compress(b"* caf\xe9\n" + tiny[role].encode()))
    (folder / "A.smps").touch()
    (tmp_path / "list.smps").write_text("".join(f"other/{name}\n" for name in names.values()))
    for source in (folder, *folder.iterdir(), tmp_path / "list.smps"):
        assert load_model(source).fingerprint == expected
    (folder / "A-dry.sto").touch()
    with pytest.raises(InputError, match=r"several stoch files \(A-dry\.sto, A-wet"):
        load_model(folder)


def test_data_stand_in_for_an_absent_stoch_file(smps, tmp_path):
    expected = smps().fingerprint
    (tmp_path / "m.sto").unlink()
    (tmp_path / "d.csv").write_text("D1,probability\n4,0.25\n8,0.75\n")
    assert load_model(tmp_path, data=tmp_path / "d.csv").fingerprint == expected
    with pytest.raises(InputError, match=r"no stoch file.*`data=`"):
        load_model(tmp_path)
