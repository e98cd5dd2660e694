"""The map that probing finds, against the one that the test wrote down."""

import logging
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import saaplan
from twostage.adapters.probing import fitting
from twostage.adapters.probing.confirmation import confirmed_again

pulp = pytest.importorskip("pulp")
pyo = pytest.importorskip("pyomo.environ")


@pytest.fixture(autouse=True)
def extra_builds(request, monkeypatch):
    """Only the test of narrow branches needs them, and then on a machine of any speed."""
    wanted = "not_affine_in_a_value" in request.node.name
    monkeypatch.setattr(fitting, "_MORE_SECONDS", np.inf if wanted else -1)


def covering(needs, calls=None):
    """A model with the row x ≥ need for each of needs(**values)."""

    def build(**values):
        if calls is not None:
            calls.append(values)
        problem = pulp.LpProblem()
        x = problem.add_variable("x", 0)
        problem += x
        for k, need in enumerate(np.atleast_1d(needs(**values)).tolist()):
            problem += x >= need, f"need{k}"
        return problem

    return build


def adapt(needs, random, calls=None):
    return saaplan.from_function(covering(needs, calls), first_stage="x", random=random)


def needs_at(model, points):
    return model.shift.at(points) + model.second.row_lower


@pytest.mark.parametrize("kind", ["history", "law"])
def test_a_thousand_values_take_at_most_forty_builds(kind):
    rng, calls = np.random.default_rng(0), []
    order, slopes = rng.permutation(1000), rng.uniform(-2, 2, 1000).round(3)
    law = (
        rng.normal(50, 9, (30, 1000))
        if kind == "history"
        else lambda r, n: r.normal(size=(n, 1000))
    )
    model = adapt(lambda d: slopes * d[order] + 5, {"d": law}, calls)
    assert len(calls) <= 40
    columns = [model.components.index(f"d[{k}]") for k in order]
    assert np.array_equal(model.shift.loading.toarray()[range(1000), columns], slopes)
    assert model.shift.loading.nnz == np.count_nonzero(slopes)


@pytest.mark.parametrize("seed", range(8))
def test_any_sparse_map_of_values_of_any_size_is_found(seed):
    rng = np.random.default_rng(seed)
    dim = [3, 12, 13, 40][seed % 4]
    sizes = 10.0 ** rng.integers(-9, 10, dim)
    loading = rng.normal(size=(25, dim)) * (rng.random((25, dim)) < 2 / dim) / sizes
    loading[0] = 1 / sizes
    intercept, rows = rng.normal(size=25), rng.normal(rng.normal(size=dim), size=(9, dim)) * sizes
    model = adapt(lambda d: intercept + loading @ d, {"d": saaplan.Discrete(rows)})
    moving = loading.any(axis=1)
    assert model.shift.loading.nnz == np.count_nonzero(loading)
    assert needs_at(model, rows) == pytest.approx(
        (intercept + rows @ loading.T)[:, moving], abs=1e-11
    )


def test_a_small_value_is_not_drowned_by_a_large_one():
    rows = np.array([[0, 0.001], [1e12, 0.004], [0, 0.003]])
    model = adapt(lambda a, b: a + b / 3, {("a", "b"): saaplan.Discrete(rows)})
    assert needs_at(model, rows).ravel() == pytest.approx(rows @ [1, 1 / 3], rel=1e-12)


def test_switches_whose_effects_cancel_do_not_pass_for_another():
    """At every probe, d[1] + d[2] − d[0] is what d[3] would be."""
    rows = np.random.default_rng(0).integers(0, 2, (60, 16)).astype(float)
    with pytest.warns(saaplan.InputWarning, match="nothing in the model changes"):
        model = adapt(lambda d: [d[1] + d[2] - d[0], d[4] - d[5]], {"d": saaplan.Discrete(rows)})
    assert np.array_equal(
        needs_at(model, rows).T, [rows[:, :3] @ [-1, 1, 1], rows[:, 4] - rows[:, 5]]
    )


def test_few_values_in_a_row_take_far_fewer_builds_than_values():
    calls, rows = [], np.random.default_rng(0).random((5, 400))
    model = adapt(lambda d: d[:200] + 2 * d[:199:-1], {"d": saaplan.Discrete(rows)}, calls)
    assert needs_at(model, rows) == pytest.approx(rows[:, :200] + 2 * rows[:, :199:-1])
    assert len(calls) < 100


UNIT = stats.uniform(1, 9)
RARE = np.append(np.linspace(10, 20, 999), 90)


@pytest.mark.parametrize(
    ("needs", "law"),
    [
        (lambda a: max(a, 5), UNIT),
        (lambda a: min(a, 9.9999), UNIT),
        (lambda a: abs(a), stats.norm(100, 20)),
        (lambda a: min(a, 1e4), stats.lognorm(2)),
        (lambda a: min(a, 170), lambda rng, count: rng.normal(100, 15, count)),
        (lambda a: min(a, 80), RARE),
        (lambda a: max(a, 5), saaplan.Discrete([2, 8])),
        (lambda a: a + (4.2 < a < 4.3), UNIT),
        (lambda a: a + (a == 17.5), np.arange(0.5, 100)),
        (lambda a: a or 1, stats.norm()),
        (lambda a: round(a, 4), UNIT),
        (lambda a: 1 / a, stats.uniform(0.9, 0.01)),
        (lambda a: 1e-12 * a * a, UNIT),
        (lambda a: 1e6 + max(a, 0), stats.norm(0, 0.01)),
    ],
)
def test_what_is_not_affine_in_a_value_is_refused_by_name(needs, law):
    with pytest.raises(saaplan.InputError, match="row 'need0' is not affine in 'a': at a = "):
        adapt(needs, {"a": law})


@pytest.mark.parametrize("dim", [2, 64])
@pytest.mark.parametrize("joined", [lambda a, b: a * b, max, lambda a, b: max(a - b, 0.999) + a])
def test_two_values_that_are_joined_are_named(dim, joined):
    def needs(d):
        return [*d, joined(d[1], d[0])]

    with pytest.raises(saaplan.InputError, match=rf"'need{dim}' is not affine in 'd\[[01]\]'"):
        adapt(needs, {"d": [stats.uniform()] * dim})


def test_a_product_names_both_values():
    with pytest.raises(saaplan.InputError, match=r"affine in 'a' and 'c'.*product"):
        adapt(lambda a, b, c: a * c + b, dict.fromkeys("abc", UNIT))


def test_whole_numbers_may_be_rounded_and_a_switch_branched_on():
    laws = {"count": stats.poisson(4), "out": stats.bernoulli(0.1)}
    model = adapt(lambda count, out: int(count) + (30 if out else 2), laws)
    assert needs_at(model, np.array([[7.0, 1], [0, 0]])).ravel().tolist() == [37, 2]


def shop(d, change=lambda model, d: None):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 4))
    model.cost = pyo.Objective(expr=2 * model.x + 3 * model.y)
    model.serve = pyo.Constraint(expr=model.x >= d - model.y)
    change(model, d)
    return model


def changed(change, law=UNIT):
    return saaplan.from_function(lambda d: shop(d, change), first_stage="x", random={"d": law})


def extra_variable(model, d):
    model.z = pyo.Var(bounds=(0, 1))
    model.serve.set_value(model.x + model.y + model.z >= d)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda m, d: m.serve.deactivate(),
            "structure changes with 'd': row 'serve' comes or goes",
        ),
        (extra_variable, "structure changes with 'd': variable 'z' comes or goes in row 'serve'"),
        (lambda m, d: m.y.setub(None), "structure changes with 'd': a bound of 'y'"),
        (lambda m, d: setattr(m.y, "domain", pyo.Integers), "'d': the domain of 'y' changes"),
        (lambda m, d: m.serve.set_value(m.x + m.y == d), "'d': row 'serve' changes sense"),
        (lambda m, d: m.serve.set_value(m.x + m.y <= d), "row 'serve' is not affine in 'd'"),
        (lambda m, d: m.cost.set_sense(pyo.maximize), "d = .*minimised in one build"),
        (lambda m, d: m.y.setub(float("nan")), "d = .*upper bound of 'y' is nan"),
        (lambda m, d: 1 / 0, r"\(d = .*\) raised ZeroDivisionError \(test_functions.py, line"),
    ],
)
def test_a_structure_that_changes_is_refused(change, message):
    with pytest.raises(saaplan.InputError, match=message):
        changed(lambda model, d: d > 9.5 and change(model, d))


def test_a_row_that_is_turned_round_in_some_builds_is_the_same_row():
    model = changed(lambda m, d: d > 5 and m.serve.set_value(m.x + m.y >= d), [3, 9])
    assert saaplan.solve(model, exact=True).objective == pytest.approx(2 * 5 + 3 * 4 / 2)


def test_the_ends_of_a_range_move_apart_or_together():
    def ranges(model, d):
        model.band = pyo.Constraint(expr=(d, model.x + 2 * model.y, d + 1))
        model.cone = pyo.Constraint(expr=(d, model.x + d * model.y, 3 * d))

    model = changed(ranges, [2, 8])
    assert set(model.second.rows) == {"serve", "band", "cone:LOWER", "cone:UPPER"}
    # With d = 2, the band holds x to 3; with d = 8, `serve` needs at least 4.
    assert saaplan.solve(model, exact=True).status == "infeasible"
    model = changed(lambda m, d: m.serve.set_value((d, m.x + m.y, 3 * d)), [2, 8])
    for x, failures in ((3.9, 1), (4, 0), (6, 0), (6.1, 1)):
        assert saaplan.check(model, {"x": {"x": x}}, exact=True).failures == failures


def test_a_build_that_draws_at_random_or_ignores_its_values_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(saaplan.InputError, match="differs between two builds with the same"):
        adapt(lambda a: a + rng.random(), {"a": UNIT})
    with pytest.raises(saaplan.InputError, match="same whatever a may be"):
        adapt(lambda a: 3, {"a": UNIT})
    with pytest.warns(saaplan.InputWarning, match="changes with b"):
        adapt(lambda a, b: a, {"a": UNIT, "b": UNIT})


def test_a_function_may_fail_far_out_in_the_tails():
    def needs(a):
        assert a >= 0
        return a

    assert "beyond a = " in adapt(needs, {"a": stats.norm(100, 18)}).notes[-1]
    assert len(adapt(needs, {"a": stats.norm(100, 1)}).notes) == 1


def test_vectors_arrive_as_arrays_or_dicts_over_their_defaults():
    calls = []

    def build(load, price, wind={"sea": 0.5, "hill": 0.25}):  # noqa: B006
        needs = [*load, price["gas"], price[2, "oil"], wind["sea"] + wind["hill"]]
        return covering(lambda: needs, calls)()

    random = {
        "load": np.array([[1.0, 2], [3, 4]]),
        "price": {"gas": [5, 6], (2, "oil"): [7, 8]},
        "wind[sea]": [9, 10],
    }
    model = saaplan.from_function(build, first_stage="x", random=random)
    found = needs_at(model, model.distribution.table()[0])
    assert found.tolist() == [[1, 2, 5, 7, 9.25], [3, 4, 6, 8, 10.25]]


def test_other_data_are_confirmed_afresh():
    model = adapt(lambda a, b: min(a, 50) + max(b, 3), {"a": [1, 2], "b": [3, 3]})
    assert confirmed_again(model) is model
    later = confirmed_again(replace(model, distribution=saaplan.History([[1, 4], [40, 9]])))
    assert saaplan.solve(later, exact=True).objective == 49
    with pytest.raises(saaplan.InputError, match="not affine in 'a'"):
        confirmed_again(replace(model, distribution=saaplan.History([[1, 3], [60, 3]])))


def test_the_program_is_the_same_for_other_data_and_pickles_without_the_function():
    rng = np.random.default_rng(0)
    one, other = (
        adapt(lambda a, b: 1.1 * a + 0.3 * b + 5, pd.DataFrame({"a": 90 * rng.random(9), "b": b}))
        for b in (0.0, rng.random(9))
    )
    assert one.fingerprint.partition("-")[0] == other.fingerprint.partition("-")[0]
    copy = pickle.loads(pickle.dumps(one))
    assert type(copy) is saaplan.Model and copy.fingerprint == one.fingerprint


@pytest.mark.parametrize(
    ("first_stage", "random", "message"),
    [
        ("xx", {"d": UNIT}, "no variable fits 'xx'.*Did you mean 'x'"),
        ([], {"d": UNIT}, "is empty. The variables are x, y"),
        ("x", {"dd": UNIT}, "unexpected keyword argument 'dd'. Did you mean 'd'"),
        ("x", {"d": [1, np.nan]}, "nan"),
    ],
)
def test_bad_names_and_values_are_refused(first_stage, random, message):
    with pytest.raises(saaplan.InputError, match=message):
        saaplan.from_function(shop, first_stage=first_stage, random=random)


@pytest.mark.parametrize("cells", [[1, "n/a"], ["1,0", "3,0"], pd.to_timedelta([1, 3], "h")])
def test_a_column_for_a_parameter_is_never_skipped_as_labels(cells):
    def build(demand, spare=0):
        return covering(lambda: demand + spare)()

    model = pyo.ConcreteModel()
    model.demand, model.spare = (pyo.Param(mutable=True, initialize=0) for _ in range(2))
    model.x = pyo.Var()
    model.cost = pyo.Objective(expr=model.x)
    model.need = pyo.Constraint(expr=model.x >= model.demand + model.spare)
    frame = pd.DataFrame({"demand": [10, 20], "spare": cells})
    for adapter, source in ((saaplan.from_function, build), (saaplan.from_pyomo, model)):
        with pytest.raises(saaplan.InputError, match=r"random\['spare'\] must be"):
            adapter(source, first_stage="x", random=frame)


def test_a_member_that_the_function_never_reads_is_named():
    def build(need={"north": 1, "south": 2}):  # noqa: B006
        return covering(lambda: need["north"] + need["south"])()

    def solved(**columns):
        random = {"need": pd.DataFrame({"north": [10, 20], **columns})}
        model = saaplan.from_function(build, first_stage="x", random=random)
        return saaplan.solve(model, exact=True).objective

    assert solved() == pytest.approx(22)
    with pytest.raises(saaplan.InputError, match=r"never uses need\['South'\].*for 'south'"):
        solved(South=[5, 6])
    with pytest.raises(saaplan.InputError, match="would weight nothing"):
        solved(probability=[0.1, 0.9])
    with pytest.warns(saaplan.InputWarning, match=r"changes with need\[east\]"):
        assert solved(south=[5, 6], east=[1, 2]) == pytest.approx(26)


def test_one_law_for_a_vector_is_refused_with_a_spelling_that_works():
    def build(need={"north": 1, "south": 2}):  # noqa: B006
        return covering(lambda: [need["north"], need["south"]])()

    with pytest.raises(saaplan.InputError, match=r"\{'need': \[law\] \* 2\}"):
        saaplan.from_function(build, first_stage="x", random={"need": UNIT})
    model = saaplan.from_function(build, first_stage="x", random={"need": [UNIT] * 2})
    assert needs_at(model, np.array([[0.25, 0.5]])).tolist() == [[0.25, 0.5]]


def test_a_build_that_warns_is_heard_once(caplog):
    def needs(a):
        warnings.warn(f"a is {a}", stacklevel=1)
        logging.getLogger("model").warning("a is %s", a)
        return a

    with pytest.warns(UserWarning, match="a is") as said:
        adapt(needs, {"a": UNIT})
    assert len(said) == len(caplog.records) == 1


def test_a_branch_that_probing_missed_is_found_on_the_rows_that_certify():
    """Nothing can be bought in a narrow band of temperatures, which 2% of the rows lie in."""

    def build(demand, cold):
        problem = pulp.LpProblem("shop")
        stock, rush = problem.add_variable("stock", 0), problem.add_variable("rush", 0)
        problem += stock + 2 * rush
        problem += stock + (0 if -1.5 < cold < -0.5 else 1) * rush >= demand + 0.1 * cold, "serve"
        return problem

    rng = np.random.default_rng(3)
    rows = pd.DataFrame({"demand": rng.normal(100, 15, 2000), "cold": rng.normal(10, 8, 2000)})
    model = saaplan.from_function(build, first_stage="stock", random=rows)
    with pytest.raises(saaplan.InputError, match="'rush' in row 'serve' is not affine in 'cold'"):
        saaplan.certify(model)

    mild = saaplan.from_function(build, first_stage="stock", random=rows[rows.cold > 0])
    certificate = saaplan.certify(mild, eps="5%").to_dict()
    assert certificate["certified"] and certificate["method"] != "proof"
    assert any("is not proved" in line for line in certificate["assumptions"])


def test_unmet_variables_and_growth():
    def build(demand):
        problem = pulp.LpProblem("shop")
        stock, lost = problem.add_variable("stock", 0), problem.add_variable("lost_0", 0)
        problem += 2 * stock + 3 * lost
        problem += stock + lost >= demand, "serve"
        return problem

    days = pd.to_datetime(["2020-01-01", "2021-01-01", "2021-01-02"])
    model = saaplan.from_function(
        build,
        first_stage="stock",
        random=pd.DataFrame({"demand": [10, 12, np.nan]}, days),
        unmet="lost",
        growth={"demand": "50%"},
        incomplete="skip",
    )
    assert saaplan.solve(model, exact=True).x == pytest.approx({"stock": 12})
    assert saaplan.solve(model.strict, exact=True).x == pytest.approx({"stock": 15})
