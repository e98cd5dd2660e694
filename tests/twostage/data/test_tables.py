import datetime

import numpy as np
import openpyxl
import pytest
import xlsxwriter

from twostage.base.errors import InputError, InputWarning
from twostage.base.limits import Limit
from twostage.data import tables
from twostage.data.files import grids
from twostage.scenarios.history.observed import History
from twostage.scenarios.laws.distributions import Discrete

pytestmark = pytest.mark.filterwarnings("ignore::twostage.InputWarning")

CLEAN = "D1,D2\n1.5,1200\n-3,4.25\n"
ROWS = [[1.5, 1200], [-3, 4.25]]


@pytest.fixture
def load(smps, tmp_path):
    def with_data(content, **options):
        (tmp_path / "d.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return smps(data=tmp_path / "d.csv", **options)

    return with_data


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "Ort;D1;D2\nKöln;1,5;1200\nGraz;-3;4,25\n".encode("cp1252"),
        "sep=;\nD1;D2\n1,5;1.200,00\n−3;4,25\n",
        'D1,D2\n"1,5",1 200\n-3,"4,25"',
        'D1,D2\n150%,"1,200.0"\n-3,4.25\n',
        ' d1 , "d2"\n 1.5, 1.2e3 \n-3,+4.25\n',
        "D1\nExported, 2024\n\nD1,D2\n\n1.5,1200\n,\n-3,4.25\n\n",
        ",D1,D2,\n0,1.5,1200,\n1,-3,4.25,\n",
        "D1,D2\n１．５,1200\n-3,4.25\n",
        "Unnamed: 0,D1,D2\n0,1.5,1200\n1,-3,4.25\n",
        'D2,when,RHS:D1,remark\n1200,01.02.2024,1.5,"two\nlines"\n4.25,02.02.2024,-3,\n',
        "date|D1|D2\n20240101|1.5|1200\n20240102|-3|4.25\n",
    ],
)
def test_untidy_files_give_the_clean_result(load, content):
    model = load(content)
    assert isinstance(model.distribution, History)
    assert model.distribution.rows.tolist() == ROWS
    assert model.fingerprint == load(CLEAN).fingerprint


def test_a_skipped_column_is_noted(load):
    with pytest.warns(InputWarning, match="column 'day' holds dates or labels"):
        load("day,D1\nMon,1\n")


def test_every_kind_of_header(load):
    model = load("z:upper,Y:objective,X:D2,Z:COST,Y:LOWER,D1\n1,2,3,4,5,6\n")
    read = dict(zip(model.components, model.distribution.rows[0], strict=True))
    assert read == {"Z:UPPER": 1, "Y:COST": 2, "X:D2": 3, "Z:COST": 4, "Y:LOWER": 5, "D1": 6}


def test_an_apostrophe_that_guards_a_header_is_dropped(load):
    model = load("D2,'-D2\n1,2\n", edits={"CAP": "-D2"}, time="PERIODS\nX COST A\nY D1 B\nENDATA")
    assert (model.components, model.distribution.rows.tolist()) == (("-D2", "D2"), [[2, 1]])


def test_a_probability_column_makes_a_distribution(load):
    law = load("Probability;D1\n25%;1\n75%;2\n").distribution
    assert isinstance(law, Discrete)
    assert law.probabilities.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ('D1\n"1,234"\n', {"decimal": "comma"}, [1.234]),
        ('D1\n"1,234"\n', {"decimal": "point"}, [1234]),
        ("D1;\n1.234;\n", {"decimal": ","}, [1234]),
        ("D1\n1,234\n0,5\n", {}, [1.234, 0.5]),
        ("D1,\n1.234,\n", {}, [1.234]),
        ("D1;\n" + "1.234;\n" * 60 + "2.000,5;\n", {}, [1234] * 60 + [2000.5]),
        ("D1,year\n1,2024\n", {"skip_columns": ["Year"]}, [1]),
        ("D1,\n1,2.5\n", {"skip_columns": ["2"]}, [1]),
    ],
)
def test_an_option_or_another_cell_settles_a_doubt(load, monkeypatch, content, options, values):
    monkeypatch.setattr(grids, "CELLS_AT_ONCE", 1)
    assert load(content, **options).distribution.rows[:, 0].tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("D1,DD2\n1,2\n", "line 1: no row .* 'DD2'. Did you mean 'D2'(?s:.*)columns='DD2=D2'"),
        ("D1,DD2\n1,$2\n", "line 1: no row .* 'DD2'"),
        ("D1,Y\n1,2\n", "line 1: 'Y' is a variable"),
        ("D1,W:D1\n1,2\n", "line 1: no variable .* 'W'"),
        ("D1,D2\n1,2\n\n3,\n", "line 4: the cell in column 'D2' is empty"),
        ("D1,D2\n1,NaN\n", "line 2: 'NaN' in column 'D2' is not a finite"),
        ("D1,D2\n1,1e999\n", "line 2: '1e999' in column 'D2' is not a finite"),
        ("D1,D2\n1,1_0\n", "line 2: '1_0' in column 'D2'"),
        ("D1,d1\n1,2\n", "line 1: the header 'd1' of column 2 repeats 'D1'"),
        ('D1,D2\n1.5,2\n1,"1,234"\n', "line 3: '1,234' in column 'D2' is ambiguous"),
        ("D1;D2\n1;1,234\n", "line 2: '1,234' in column 'D2' is ambiguous"),
        ("D1;D2\n1;1.234\n", "line 2: '1.234' in column 'D2' is ambiguous"),
        ("D1;D2\n1,5;2\n2.5;2\n", "line 3: '2.5' in column 'D1' has another decimal mark"),
        ("D1,D2\n1,1,234\n", "line 2: the row has 3 cells"),
        ("D1,D2\n1,2\n3", "line 3: the row ends before column 'D2'"),
        ('D1,note\n1,"open\n2,b\n', "line 2: .*never closed"),
        ("D1,\n1,2\n", "line 1: column 2 holds numbers but has no name"),
        ("day,D1\nMon,1\nTue,2\nTotal,3\n", "line 4: .*summary"),
        ("day,D1\nTotal 2024,3\nMon,1\nTue,2\n", "line 2: .*summary"),
        ("day,D1\nMon,1\nSubtotal,1\nTue,2\n", "line 3: .*summary"),
        ("day,D1\n" + "Mon,1\n" * 10 + "Max,1\n", "line 12: .*summary"),
        ("day,D1\nMon,1\nTue,2\nGrand mean,1.5\n", "line 4: .*summary"),
        ("1,2\n3,4\n", "line 1: the file has no header"),
        ("D1,D2\n", "line 1: no rows of data"),
        ("probability\n1\n", "line 1: no header names a random entry"),
        ("D1,probability\n1,1.5\n2,-0.5\n", "line 3: .*negative probability"),
    ],
)
def test_a_fault_is_refused_with_its_line_and_column(load, content, message):
    with pytest.raises(InputError, match=rf"d\.csv, {message}"):
        load(content)


def test_probabilities_that_sum_to_four_fifths_are_refused(load):
    with pytest.raises(InputError, match=r"sum to 0\.8"):
        load("D1,probability\n1,0.4\n2,0.4\n")


def test_too_many_cells_are_refused_before_any_is_read(load, monkeypatch):
    monkeypatch.setattr(tables, "TABLE_ENTRIES", Limit(3, "numbers"))
    with pytest.raises(InputError, match="past the limit of 3"):
        load("D1,D2\nnot,numbers\n1,2\n")


def test_workbooks(smps, load, tmp_path):
    path, book = tmp_path / "d.xlsx", openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    sheet, day = book.create_sheet("Demand"), datetime.date(2024, 1, 1)
    for row in (["Title"], [], ["day", "d2", "D1"], [day, 1200, "1.5"], [], [day, 4.25, -3]):
        sheet.append(row)
    book.save(path)
    assert smps(data=path).fingerprint == load(CLEAN).fingerprint

    book.copy_worksheet(sheet)["C6"] = None
    book.save(path)
    assert smps(data=path, sheet="demand").distribution.rows.tolist() == ROWS
    with pytest.raises(InputError, match="Choose one with `sheet=`"):
        smps(data=path)
    with pytest.raises(InputError, match="'Demand Copy', line 6: the cell in column 'D1' is empty"):
        smps(data=path, sheet="Demand Copy")
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(InputError, match="cut short"):
        smps(data=path)


def test_formulas_count_only_with_a_saved_value(smps, tmp_path):
    path, book = tmp_path / "d.xlsx", openpyxl.Workbook()
    refusal = r"line 3: '=A2-4.5' in column 'D1' is a formula with no saved value"
    for row in (["D1", "D2"], ROWS[0], ["=A2-4.5", "=17/4"]):
        book.active.append(row)
    book.save(path)
    with pytest.raises(InputError, match=refusal):
        smps(data=path)

    def write(first, second):
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["D1", "D2"])
            sheet.write_row(1, 0, ROWS[0])
            sheet.write_formula(2, 0, "=A2-4.5", value=first)
            sheet.write_formula(2, 1, "=17/4", value=second)

    write(0, 0)  # XlsxWriter's default.
    with pytest.raises(InputError, match=refusal):
        smps(data=path)
    write(*ROWS[1])
    assert smps(data=path).distribution.rows.tolist() == ROWS


@pytest.mark.parametrize("mean", [0.3, 4, 1e6])
def test_a_pasted_block_gets_a_warning_and_chance_repeats_do_not(load, recwarn, mean):
    lines = [f"{a},{b}\n" for a, b in np.random.default_rng(0).poisson(mean, (2000, 2))]
    load("".join(["D1,D2\n", *lines]))
    load("".join(["D1,D2\n", *sorted(lines)]))
    assert not recwarn
    with pytest.warns(InputWarning, match="row 101 of the data on, it repeats the rows from row 1"):
        load("".join(["D1,D2\n", *lines[:100] * 3]))


def test_a_missing_value_in_a_single_column_is_no_empty_row(load):
    with pytest.raises(InputError, match=r"line 3.*D1"):
        load('D1\n10\n""\n30\n')


def test_a_misspelt_objective_gets_a_suggestion(load):
    with pytest.raises(InputError, match="Did you mean 'COST'"):
        load("D1,Y:COTS\n1,2\n")


def test_labels_that_only_resemble_summaries_are_kept_and_a_bare_total_is_refused(load):
    for labels in (["min", "average", "max"], ["Total"] * 3):
        content = "case,D1\n" + "".join(f"{label},1\n" for label in labels)
        assert len(load(content).distribution.rows) == 3
    with pytest.raises(InputError, match="line 13: the row is the sum of other rows"):
        load("\n".join(["D1", *map(str, range(1, 12)), "66"]))


def test_a_total_that_is_alone_in_its_batch_is_refused(load, monkeypatch):
    monkeypatch.setattr(grids, "CELLS_AT_ONCE", 100)
    with pytest.raises(InputError, match=r"line 52: .*summary"):
        load("day,D1\n" + "Mon,1\n" * 50 + "Total,50\n")
