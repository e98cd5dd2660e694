"""Pyomo models whose random numbers are mutable Params."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import saaplan

pyo = pytest.importorskip("pyomo.environ")

DEMAND = pd.DataFrame({"south": [4.0, 9.0], "north": [6.0, 1.0]})


@pytest.fixture
def shop():
    """Stock at 2 a unit, or buy up to 3 later at 3."""
    model = pyo.ConcreteModel()
    model.sites = pyo.Set(initialize=["north", "south"])
    model.demand = pyo.Param(model.sites, mutable=True, default=0, within=pyo.NonNegativeReals)
    model.least = pyo.Param(mutable=True, initialize=0)
    model.price = pyo.Param(initialize=3)
    model.stock = pyo.Var(model.sites, within=pyo.NonNegativeReals)
    model.buy = pyo.Var(model.sites, within=pyo.NonNegativeReals, bounds=(model.least, 3))
    model.have = pyo.Expression(model.sites, rule=lambda m, s: m.stock[s] + m.buy[s] - m.demand[s])
    model.serve = pyo.Constraint(model.sites, rule=lambda m, s: m.have[s] >= 0)
    bought = model.price * pyo.quicksum(model.buy.values())
    model.cost = pyo.Objective(expr=2 * pyo.quicksum(model.stock.values()) + bought)
    return model


def solved(shop, random, first_stage="stock"):
    return saaplan.solve(
        saaplan.from_pyomo(shop, first_stage=first_stage, random=random), exact=True
    )


@pytest.mark.parametrize(
    "random",
    [
        lambda m: {"demand": DEMAND},
        lambda m: {m.demand: saaplan.Discrete(DEMAND)},
        lambda m: {"demand": DEMAND[["north", "south"]].to_numpy()},
        lambda m: {"demand": dict(DEMAND)},
        lambda m: {"demand[south]": DEMAND.south, "demand['north']": DEMAND.north},
        lambda m: pyo.ComponentMap((m.demand[site], DEMAND[site]) for site in DEMAND),
        lambda m: DEMAND.add_prefix("demand[").add_suffix("]"),
    ],
)
def test_every_way_to_name_an_indexed_param(shop, random):
    solution = solved(shop, random(shop), [shop.stock["north"], "stock[s*]"])
    assert solution.x == pytest.approx({"stock[north]": 3, "stock[south]": 6})
    assert solution.objective == pytest.approx(2 * 9 + 3 * 3)


def test_a_samplers_columns_go_by_their_labels(shop):
    def draw(rng, count):
        return pd.DataFrame({"south": 20 + rng.random(count), "north": 10 + rng.random(count)})

    model = saaplan.from_pyomo(shop, first_stage="stock", random={"demand": draw})
    assert list(saaplan.solve(model, samples=20).x.values()) == pytest.approx([10.5, 20.5], abs=0.5)


def test_a_random_bound_does_not_override_the_domain(shop):
    """At −5 the purchase is still at least 0; at 2, two units are bought at each site."""
    assert solved(shop, {"least": [-5, 2]}).objective == pytest.approx(3 * 2 * 2 / 2)


def test_a_param_that_holds_an_expression_follows_it(shop):
    shop.peak = pyo.Param(mutable=True, within=pyo.Any)
    shop.margin = pyo.Param(mutable=True, within=pyo.Any)
    shop.peak, shop.margin = shop.margin + 1, 2 * shop.demand["north"]
    shop.reserve = pyo.Constraint(expr=shop.stock["north"] >= shop.peak)
    assert solved(shop, {"demand": DEMAND}).x["stock[north]"] == pytest.approx(2 * 6 + 1)


def test_the_model_is_left_as_it_was(shop):
    def printed():
        shop.pprint(text := io.StringIO())
        return text.getvalue()

    before = printed()
    solved(shop, {"demand": DEMAND, "least": [0, 1]})
    assert printed() == before


def test_fixed_variables_other_params_and_idle_blocks_are_respected(shop):
    shop.stock["north"].fix(5)
    shop.least = 1
    shop.off = pyo.Block()
    shop.off.never = pyo.Constraint(expr=shop.stock["south"] ** 2 <= 0)
    shop.off.deactivate()
    solution = solved(shop, {"demand": DEMAND})
    assert solution.x == pytest.approx({"stock[north]": 5, "stock[south]": 6})
    assert solution.objective == pytest.approx(2 * 11 + 3 * (1 + 2))


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda x, a, b: a * b, r"not affine in 'demand\[north\]', 'least'"),
        (lambda x, a, b: a * b * x, "not affine in .*'least'"),
        (lambda x, a, b: x / (1 + b), "not affine in 'least'"),
        (lambda x, a, b: abs(b), "not affine in 'least'"),
        (lambda x, a, b: x**b, "not affine in 'least'"),
        (lambda x, a, b: pyo.ceil(b), "not affine in 'least'"),
        (lambda x, a, b: pyo.Expr_if(b >= 1e9, x, 0), "not affine in 'least'"),
        (lambda x, a, b: x * x, r"not linear.*'stock\[south\]'"),
        (lambda x, a, b: pyo.exp(x), r"not linear.*'stock\[south\]'"),
    ],
)
def test_what_is_not_affine_is_refused_by_name(shop, term, message):
    body = shop.buy["north"] + term(shop.stock["south"], shop.demand["north"], shop.least)
    shop.odd = pyo.Constraint(expr=body <= 7)
    with pytest.raises(saaplan.InputError, match=f"row 'odd' is {message}"):
        solved(shop, {"demand": DEMAND, "least": [0, 1]})


def peak_of(m):
    return 2 * pyo.value(m.demand["north"])


def named_peak(m):
    m.peak = pyo.Expression(expr=2 * m.demand["north"])


@pytest.mark.parametrize(
    "made",
    [
        lambda m: pyo.Param(m.sites, initialize=lambda m, s: 1.1 * pyo.value(m.demand[s])),
        lambda m: pyo.Param(mutable=True, initialize=2 * m.demand["north"]),
        lambda m: pyo.Param(initialize=2 * m.demand["north"]),
        lambda m: pyo.Param(initialize=lambda m: 2 * m.demand["north"]),
        lambda m: pyo.Param(initialize=lambda _: 2 * m.demand["north"].value),
        lambda m: pyo.Param(initialize=lambda m: peak_of(m)),
        lambda m: (held := m.demand["north"], pyo.Param(initialize=lambda _: 2 * held.value))[1],
        lambda m: named_peak(m) or pyo.Param(initialize=lambda m: pyo.value(m.peak)),
        lambda m: pyo.Param(initialize=lambda m: sum(pyo.value(m.demand[s]) for s in m.sites)),
        lambda m: pyo.Param(m.sites, mutable=True, default=2 * m.demand["north"]),
        lambda m: pyo.Param(m.sites, mutable=True, default=lambda m, s: 2 * m.demand[s]),
        lambda m: pyo.Var(m.sites, bounds=lambda m, s: (0, pyo.value(m.demand[s]))),
        lambda m: pyo.Constraint(m.sites, rule=lambda m, s: m.buy[s] <= m.demand[s].value),
        lambda m: pyo.Constraint(
            m.sites, rule=lambda m, s: m.buy[s] <= 1 if m.demand[s]() > 5 else pyo.Constraint.Skip
        ),
    ],
)
def test_a_rule_that_froze_a_params_value_is_refused(shop, made):
    shop.derived = made(shop)
    with pytest.raises(
        saaplan.InputError, match=r"'derived' reads the present value of .*'demand'"
    ):
        solved(shop, {"demand": DEMAND})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.buy["north"].fix(m.least), "fixed at the present value of Param 'least'"),
        (lambda m: m.add_component("r", pyo.RangeSet(m.least)), "'r' has a RangeSet"),
        (lambda m: m.add_component("z", pyo.Var(domain=pyo.RangeSet(0, m.least + 1))), "'z' has"),
    ],
)
def test_a_value_that_pyomo_itself_froze_is_refused(shop, change, message):
    shop.least = 2
    change(shop)
    with pytest.raises(saaplan.InputError, match=message):
        solved(shop, {"least": [0, 1]})


def disjunction(m):
    from pyomo.gdp import Disjunction

    m.either = Disjunction(expr=[[m.stock["north"] <= 0], [m.stock["south"] <= 0]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (disjunction, "'either.*not linear"),
        (lambda m: m.add_component("one", pyo.SOSConstraint(var=m.stock, sos=1)), "'one' is not"),
        (
            lambda m: m.add_component("more", pyo.Objective(expr=1)),
            "one active objective, and has 2",
        ),
        (lambda m: setattr(m.buy["north"], "domain", pyo.RangeSet(0, 4, 2)), "neither an interval"),
        (lambda m: m.serve.deactivate(), "Param 'demand' is in no active row"),
    ],
)
def test_what_would_be_lost_is_refused(shop, change, message):
    change(shop)
    with pytest.raises(saaplan.InputError, match=message):
        solved(shop, {"demand": DEMAND})


@pytest.mark.parametrize(
    ("random", "message"),
    [
        ({"price": stats.norm()}, "'price' is not mutable"),
        ({"demnd": DEMAND}, "Did you mean 'demand'"),
        ({"demand": stats.norm()}, r"'demand' has 2 members.*\[law\] \* 2"),
        ({"demand": np.ones((4, 3))}, "2 members, and its law has 3"),
        ({"demand": DEMAND.rename(columns={"south": "west"})}, r"no Param named 'demand\[west\]'"),
        ({"demand": DEMAND, "demand[north]": [1, 2]}, "twice"),
    ],
)
def test_a_bad_param_is_refused(shop, random, message):
    with pytest.raises(saaplan.InputError, match=message):
        solved(shop, random)


def test_other_objects_are_refused(shop):
    for model, message in ((pyo.AbstractModel(), "abstract"), ("model.lp", "got str")):
        with pytest.raises(saaplan.InputError, match=message):
            solved(model, {"demand": DEMAND})
    with pytest.raises(saaplan.InputError, match="'demand' is not one"):
        solved(shop, {"demand": DEMAND}, shop.demand)


def test_the_short_spelling_gives_each_member_a_draw_of_its_own(shop):
    model = saaplan.from_pyomo(shop, first_stage="stock", random={"demand": [stats.norm()] * 2})
    drawn = model.distribution.sample(np.random.default_rng(0), 400)
    assert abs(np.corrcoef(drawn.T)[0, 1]) < 0.2


def test_units_in_an_expression_are_read(shop):
    pytest.importorskip("pint")
    shop.peak = pyo.Param(mutable=True, within=pyo.Any)
    shop.peak = shop.demand["north"] + pyo.units.MW
    shop.north = pyo.Constraint(expr=shop.stock["north"] >= shop.peak)
    shop.south = pyo.Constraint(expr=shop.stock["south"] >= shop.demand["south"] + 1 * pyo.units.MW)
    assert solved(shop, {"demand": DEMAND}).x == pytest.approx(
        {"stock[north]": 7, "stock[south]": 10}
    )


def test_the_random_bound_of_a_fixed_variable_is_not_dropped_in_silence(shop):
    def build(most):
        shop.least = most
        return shop

    shop.buy["south"].setlb(0)
    shop.buy["north"].fix(2.5)
    shop.more = pyo.Constraint(expr=shop.stock["south"] >= shop.least)
    for adapter, source, name in (
        (saaplan.from_pyomo, shop, "least"),
        (saaplan.from_function, build, "most"),
    ):
        with pytest.warns(saaplan.InputWarning, match=r"'buy\[north\]' may lie outside") as said:
            adapter(source, first_stage="stock", random={name: [0, 3]})
        assert len(said) == 1


def test_unmet_variables_and_growth(shop):
    dated = DEMAND.set_axis(pd.to_datetime(["2020-01-01", "2021-01-01"]))
    dated.loc[pd.Timestamp("2021-02-01")] = -9, 1
    model = saaplan.from_pyomo(
        shop,
        first_stage="stock",
        random={"demand": dated},
        unmet=shop.buy,
        growth={"demand*": "50%"},
        growth_to=2022,
        incomplete="skip",
        missing=-9,
    )
    assert model.distribution.preparation.left_out == 1
    x = saaplan.solve(model.strict, exact=True).x
    assert x == pytest.approx({"stock[north]": 6 * 1.5**2, "stock[south]": 9 * 1.5})
