import gzip
import warnings

import highspy
import numpy as np
import pulp
import pyomo.environ as pyomo
import pytest
from scipy import sparse

from twostage.base.errors import InputError, InputWarning
from twostage.formats.lp.lp_reader import read_lp
from twostage.saa import solve
from twostage.sources import load_model

pytestmark = pytest.mark.filterwarnings("error::twostage.InputWarning")

# Each site builds at 2 a unit, or buys at most one unit at 3. With demands (3, 5) and (6, 4),
# equally likely, it pays to build one unit less than the larger demand and buy that unit half the
# time: 2·5 + 1.5 + 2·4 + 1.5 = 21.
DEMANDS = "demand[1],Demand[New York]\n3,5\n6,4\n"
LEAST_COST = 21
SITES = [1, "New York"]


def solved(path, data=DEMANDS):
    (path.parent / "d.csv").write_text(data)
    model = load_model(path, first_stage="build[*]", data=path.parent / "d.csv")
    return model, solve(model, exact=True).objective


def write_pyomo(path):
    m = pyomo.ConcreteModel()
    m.build = pyomo.Var(SITES, within=pyomo.NonNegativeIntegers)
    m.build_late = pyomo.Var(SITES, within=pyomo.NonNegativeReals)
    m.demand = pyomo.Constraint(SITES, rule=lambda m, s: m.build[s] + m.build_late[s] >= 1)
    m.market = pyomo.Constraint(SITES, rule=lambda m, s: (0, m.build_late[s], 1))
    cost = sum(2 * m.build[s] + 3 * m.build_late[s] for s in SITES)
    m.profit = pyomo.Objective(expr=100 - cost, sense=pyomo.maximize)
    m.write(str(path), io_options={"symbolic_solver_labels": True})
    return path


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_pyomo_files_give_the_value_worked_by_hand(tmp_path, ending):
    model, value = solved(write_pyomo(tmp_path / f"m.{ending}"))
    assert value == pytest.approx(100 - LEAST_COST)
    assert (model.n1, model.n2, model.m1, model.m2) == (2, 2, 2, 8)


def test_a_pyomo_range_takes_a_coefficient_in_both_rows_but_no_right_hand_side(tmp_path):
    path = write_pyomo(tmp_path / "m.lp")
    model, _ = solved(path, "build_late[1]:market[1]\n2\n")
    assert model.components == ("build_late(1):r_l_market(1)_", "build_late(1):r_u_market(1)_")
    with pytest.raises(InputError, match=r"line 1: 'market\[1\]' is ambiguous.*market\[1\]:UPPER"):
        solved(path, "market[1]\n2\n")
    # With nothing to buy at site 1, it builds 6: 2·6 + 2·4 + 1.5.
    data = "demand[1],demand[New York],market[1]:UPPER\n3,5,0\n6,4,0\n"
    assert solved(path, data)[1] == pytest.approx(100 - 21.5)


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_pulp_files_give_the_value_worked_by_hand(tmp_path, ending):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        problem = pulp.LpProblem("sites", pulp.LpMaximize)
        build = pulp.LpVariable.dicts("build", SITES, 0, cat="Integer")
        buy = pulp.LpVariable.dicts("buy", [(site, "spot") for site in SITES], 0, 1)
        problem += -pulp.lpSum(2 * build[site] + 3 * buy[site, "spot"] for site in SITES)
        for site in SITES:
            problem += build[site] + buy[site, "spot"] >= 1, f"demand[{site}]"
        problem += pulp.lpSum([]) <= 3, "empty"
        path = tmp_path / f"m.{ending}"
        (problem.writeLP if ending == "lp" else problem.writeMPS)(str(path))
    model, value = solved(
        path, "demand[1],demand[New York],buy[1,spot]:objective\n3,5,-3\n6,4,-3\n"
    )
    assert value == pytest.approx(-LEAST_COST)
    assert (model.n1, model.n2) == (2, 2)


LINOPY_STYLE = """\
min
obj:
+2.0 build(1)#0
+2.0 build(NewYork)#1
+3.0 buy(1,a-b)#2
+3.0 buy(NewYork,12:00)#3
s.t.
demand(1)#0:
+1.0 build(1)#0
+1.0 buy(1,a-b)#2
>= 1.0
demand(NewYork)#1:
+1.0 build(NewYork)#1
+1.0 buy(NewYork,12:00)#3
>= 1.0
bounds
+0.0 <=  build(1)#0 <= +inf
+0.0 <=  buy(1,a-b)#2 <= +1.0
+0.0 <=  buy(NewYork,12:00)#3 <= +1.0
end
"""
JUMP_STYLE = """\
minimize
obj: 2 build_1_ + 2 build_New_York_ + 3 buy_1,1_ + 3 buy_2,1_
subject to
demand_1_: 1 build_1_ + 1 buy_1,1_ >= 1
demand_New_York_: 1 build_New_York_ + 1 buy_2,1_ >= 1
c1: 0 <= 1 buy_1,1_ <= 1
Bounds
build_1_ >= 0
buy_1,1_ free
0 <= buy_2,1_ <= 1
End
"""


@pytest.mark.parametrize("text", [LINOPY_STYLE, JUMP_STYLE], ids=["linopy", "JuMP"])
def test_gzipped_files_in_the_style_of_other_tools(tmp_path, text):
    (tmp_path / "m.lp.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    assert solved(tmp_path / "m.lp.gz")[1] == pytest.approx(LEAST_COST)


def test_agrees_with_highs_on_a_file_that_highs_wrote(tmp_path):
    rng = np.random.default_rng(0)
    highs = highspy.Highs()
    highs.silent()
    ends = [(0, np.inf), (-np.inf, np.inf), (-np.inf, -2), (3, 3), (0, 1), (-1.5, 4)] * 10
    for j, (lower, upper) in enumerate(ends):
        highs.addVariable(lower, upper, j - 20.5, highspy.HighsVarType(j % 4 == 0), f"v{j}")
    matrix = rng.integers(-9, 9, (3, len(ends))) / 4
    for row, (lower, upper) in zip(matrix, [(1, np.inf), (-np.inf, -2), (3, 3)], strict=True):
        highs.addRow(lower, upper, len(row), np.arange(len(row)), row)
    highs.changeObjectiveOffset(-7)
    highs.writeModel(str(tmp_path / "m.lp"))
    core = read_lp(tmp_path / "m.lp")
    program = core.program
    assert core.constant == -7
    assert program.cost.tolist() == list(highs.getLp().col_cost_)
    assert list(zip(program.lower, program.upper, strict=True)) == ends
    assert program.integer.tolist() == [j % 4 == 0 for j in range(len(ends))]
    assert not (program.matrix != sparse.csr_array(matrix)).nnz
    assert program.row_lower.tolist() == [1, -np.inf, 3]
    assert program.row_upper.tolist() == [np.inf, -2, 3]


def read(tmp_path, text):
    (tmp_path / "m.lp").write_text(text)
    return read_lp(tmp_path / "m.lp").program


def test_variables_may_be_named_like_headings(tmp_path):
    program = read(
        tmp_path,
        "Max 2gen + bin + end\nst\ngen + bin + bin <= 4\nc1: 3 >= end\n"
        "Bounds\ngen free\nGenerals\ngen\nend\nBinaries\nbin\nEnd\n",
    )
    assert (program.columns, program.rows) == (("gen", "bin", "end"), ("c1_", "c1"))
    assert program.matrix.toarray().tolist() == [[1, 2, 0], [0, 0, 1]]
    assert program.row_upper.tolist() == [4, 3]
    assert program.integer.all()


def test_a_constant_on_the_left_is_not_lost(tmp_path):
    with pytest.warns(InputWarning, match="line 3: the constant was moved"):
        assert read(tmp_path, "min x\nst\n x + 2 >= 5\nend").row_lower.tolist() == [3]


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        (" a: x >= 1\n", "line 3: .*without End"),
        (" a: x + [ x ^ 2 ] >= 1\nend", "line 3: quadratic"),
        (" a: x y >= 1\nend", "line 3: expected .* not 'y'"),
        (" a: x >= y\nend", "line 3: .*variables belong on the left"),
        (" a: x >= 1 + y\n + x <= 2\nend", "line 3: .*variables belong on the left"),
        (" a: x >= 1,5\nend", "line 3: expected the end of the row"),
        (" a: y = 1 -> x >= 1\nend", "line 3: indicator"),
        (" a: x >= 1\n a: y >= 1\nend", "line 4: two rows"),
        (" a: x >= 1\nSOS\n s: S1:: x:1 y:2\nend", "line 4: the section 'SOS'"),
        (" a: x >= 1\nsemi-continuous\n x\nend", "line 4: the section 'semi-continuous'"),
        (" a: x >= 1\nend\n b: x <= 2", "line 5: expected nothing after End"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, tail, message):
    with pytest.raises(InputError, match=rf"m\.lp, {message}"):
        read(tmp_path, f"min x + y\nst\n{tail}")


@pytest.mark.parametrize(("placeholder", "sign"), [(20, "is -20"), (0, "never positive")])
def test_data_for_a_row_that_pyomo_turned_round_need_their_sign_stated(tmp_path, placeholder, sign):
    m = pyomo.ConcreteModel()
    m.build, m.buy = pyomo.Var(bounds=(0, None)), pyomo.Var(bounds=(0, 1))
    m.d = pyomo.Param(initialize=placeholder, mutable=True)
    m.cost = pyomo.Objective(expr=2 * m.build + 3 * m.buy)
    m.demand = pyomo.Constraint(expr=m.build >= m.d - m.buy)
    m.write(str(tmp_path / "m.lp"), io_options={"symbolic_solver_labels": True})

    def built(rows, **options):
        (tmp_path / "d.csv").write_text(f"demand\n{rows}")
        model = load_model(
            tmp_path / "m.lp", first_stage="build", data=tmp_path / "d.csv", **options
        )
        return solve(model, exact=True).x["build"]

    with pytest.raises(
        InputError, match=f"turned round.*{sign}.*'demand=-demand'.*'demand=.demand'"
    ):
        built("3\n6\n")
    assert built("3\n6\n", columns="demand=-demand") == pytest.approx(5)
    assert built("3\n6\n", columns={"dem*": "-*"}) == pytest.approx(5)
    assert built("3\n6\n", columns="demand=+demand") == 0
    assert built("-3\n-6\n") == pytest.approx(5)
