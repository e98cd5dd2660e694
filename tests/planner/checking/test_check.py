import json

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import planner
from planner.cli.app import build_app
from twostage import Discrete, InputError, InputWarning, build_model, load_model, solve
from twostage.models.reuse import reused_rows, row_digests
from twostage.scenarios.streams import Stream


def shop(law=None, **changes):
    """Stock x at 1 and buy up to 1 more at 3. With demand uniform on [0, 4], V(x) = (3 − x) / 4."""
    settings = {
        "c": [1],
        "q": [3],
        "T": [[1]],
        "W": [[1]],
        "h": [0],
        "y_bounds": (0, 1),
        "x_names": ["stock"],
        "row_names": ["demand"],
    }
    return build_model(**settings | changes, random=stats.uniform(0, 4) if law is None else law)


def test_the_intervals_hold_the_closed_forms():
    verdict = planner.check(shop(), {"stock": 2}, 10_000, beta="0.001", cost=True)
    assert verdict.interval.low < 0.25 < verdict.upper < verdict.interval.high
    assert verdict.cost.interval.low < 2.5 < verdict.cost.interval.high
    assert verdict.cost.unconditional is None


def test_an_exact_check_weights_the_scenarios():
    verdict = planner.check(
        shop(Discrete([1, 3, 9], [0.5, 0.4, 0.1])), {"stock": 2}, exact=True, cost=True
    )
    assert (verdict.failures, verdict.violation, verdict.upper) == pytest.approx((1, 0.1, 0.1))
    assert verdict.cost.given_recourse == pytest.approx(2 + 3 * 4 / 9)


def test_the_same_seed_tests_on_other_scenarios_than_it_solves_on():
    model = shop(y_bounds=(0, 0))
    assert sum(planner.check(model, solve(model, 5, seed=s), 5, seed=s).failures for s in range(10))


BOUNDED = {"lower_bound": True, "bound_samples": 40, "replications": 5}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_gap_needs_a_proof_or_the_users_word(sign):
    # The optimum is x = 3, at 3.375; x = 4 costs 4.
    model = shop(c=[sign], q=[3 * sign], maximise=sign < 0)
    assert planner.check(model, {"stock": 4}, 500, **BOUNDED).cost.gap is None
    for proof in ("worst_case", "assume_recourse"):
        cost = planner.check(model, {"stock": 4}, 500, **BOUNDED, **{proof: True}).cost
        assert cost.unconditional == pytest.approx(4 * sign)
        assert sign * cost.optimum.value < 3.375
        assert 0.625 < cost.gap.high < 1.2


def test_a_failure_overrules_the_users_word():
    with pytest.warns(InputWarning, match="contradicted"):
        cost = planner.check(shop(), {"stock": 2}, 200, assume_recourse=True, **BOUNDED).cost
    assert (cost.gap, cost.unconditional) == (None, None)


@pytest.mark.parametrize("integer", [False, True])
def test_conflicts_name_the_rows_and_the_amount(integer):
    law = Discrete([[5, 0], [7, 0], [0, 4], [0, 0]])
    model = shop(
        law, T=[[1], [1]], W=[[1], [1]], h=[0, 0], row_names=["north", "south"], y_integer=integer
    )
    found = [
        tuple(vars(each).values())
        for each in planner.check(model, {"stock": 2}, exact=True).conflicts
    ]
    assert found == [("north", pytest.approx(2 / 3), 3, 4), ("south", pytest.approx(1 / 3), 1, 1)]


@pytest.mark.parametrize("weighted", [False, True])
def test_conflicts_go_by_probability_and_not_by_the_files_order(weighted):
    rows = np.array([[5 + k / 200, 0] for k in range(200)] + [[0, 9]] * (1 if weighted else 1800))
    law = Discrete(rows, [0.1 / 200] * 200 + [0.9]) if weighted else rows
    model = shop(law, T=[[1], [1]], W=[[1], [1]], h=[0, 0], row_names=["north", "south"])
    first = planner.check(model, {"stock": 2}, exact=True).conflicts[0]
    assert (first.row, first.share) == ("south", pytest.approx(0.9, abs=0.1))


def test_the_failing_scenarios_are_saved_as_data_that_all_fail(tmp_path):
    path, decision = tmp_path / "failed.csv", solve(load_model("trp:n=3,m=3"), 3)
    verdict = planner.check(load_model("trp:n=3,m=3"), decision.x, 2000, failures_out=path)
    again = planner.check(load_model("trp:n=3,m=3", data=path), decision.x, exact=True)
    assert again.samples == again.failures == verdict.failures > 100


def test_fresh_rows_of_data_draw_no_warning(recwarn):
    model = shop(np.random.default_rng(0).uniform(0, 4, 100))
    assert planner.check(model, solve(model, 60), 40).reused_rows == 0
    assert not recwarn.list
    with pytest.warns(InputWarning):
        assert planner.check(model, solve(model, 60), 45).reused_rows == 5


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ({"stok": 1}, "Did you mean 'stock'"),
        ({"stock": 1}, "no value for 'spare'"),
        ({"stock": -1, "spare": 0}, "'stock' is -1"),
        ({"stock": 1, "spare": 0.5}, "must be an integer"),
        ({"stock": 9, "spare": 2}, "is 11"),
        ({"stock": "1", "spare": 0}, "must be a number"),
        ({"stock": float("nan"), "spare": 0}, "must be a number"),
    ],
)
def test_a_bad_decision_is_refused_by_name(x, cause):
    model = shop(
        c=[1, 1],
        T=[[1, 1]],
        x_names=["stock", "spare"],
        x_integer=[False, True],
        A=[[1, 1]],
        b=[10],
    )
    with pytest.raises(InputError, match=cause):
        planner.check(model, x, 10)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_decision_file_is_read_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "x.json").write_bytes('{\r\n"x": {"stock": 3}\r\n}'.encode(encoding))
    assert planner.check(shop(), tmp_path / "x.json", 10).x == {"stock": 3}


def test_fresh_whole_numbers_are_seldom_taken_for_reused_rows_and_reused_ones_are_found():
    rng, alarms = np.random.default_rng(0), 0
    for spread in (300, 3000, 30_000, 300_000) * 10:
        old, new = rng.normal(0, spread, (2, 400, 1)).round()
        stored = {"row_digests": row_digests(old)}
        alarms += bool(reused_rows(shop(new), stored, Stream(), None))
        assert reused_rows(shop(np.vstack([old[:150], new])), stored, Stream(), None)
    assert alarms <= 1


def test_reused_rows_are_found_among_repeated_values_and_in_another_file():
    rng = np.random.default_rng(0)
    counts = shop(rng.poisson(2, 100))
    with pytest.warns(InputWarning):
        assert planner.check(counts, solve(counts, 80), 80).reused_rows == 60
    days = rng.uniform(0, 4, 300) * (rng.random(300) < 0.9)
    decision = solve(shop(days[:200]), exact=True)
    with pytest.warns(InputWarning):
        found = planner.check(shop(days[100:]), decision, exact=True).reused_rows
    assert found == np.count_nonzero(days[100:200])
    assert planner.check(shop(days[200:]), decision, exact=True).reused_rows == 0


def test_each_second_word_means_what_the_released_one_does():
    model = shop(Discrete([1, 3], [0.5, 0.5]))
    both = {"lower_bound": True, "replications": 2}
    old = planner.check(model, {"stock": 2}, exact=True, bound_samples=7, **both)
    new = planner.check(model, {"stock": 2}, exhaustive=True, saa_samples=7, **both)
    assert old.to_dict() == new.to_dict() and new.cost.optimum.samples == 7
    with pytest.raises(InputError, match="another name"):
        planner.check(model, {"stock": 2}, 5, saa_samples=7, bound_samples=8, **both)


def test_an_occupied_file_of_failures_is_refused_before_the_work(tmp_path):
    def begun(done, total):
        pytest.fail("the check began")

    path = tmp_path / "failed.csv"
    for _ in range(2):
        planner.check(shop(), {"stock": 2}, 50, failures_out=path)
    held = path.read_text()
    for place in (path, path / "inside.csv", tmp_path):
        with pytest.raises(InputError, match=r"holds something else|cannot be written"):
            planner.check(shop(), {"stock": 2}, 50, seed=1, failures_out=place, progress=begun)
    assert path.read_text() == held


@pytest.mark.parametrize(
    ("law", "stock", "more", "verdict", "code"),
    [
        ("stats.uniform(0, 4)", 3, "", "reliable", 0),
        ("stats.uniform(0, 4)", 2, "", "not reliable", 1),
        ("lambda rng, n: rng.uniform(0, 4, (n, 1))", 3, "--samples 50", "undecided", 3),
        ("lambda rng, n: rng.uniform(0, 4, (n, 1))", 2, "--samples 50", "not reliable", 1),
    ],
)
def test_the_worst_case_has_three_answers(tmp_path, monkeypatch, law, stock, more, verdict, code):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.py").write_text(
        "import saaplan\nfrom scipy import stats\ndef model():\n    return saaplan.build_model("
        f"c=[1], q=[3], T=[[1]], W=[[1]], h=[0], y_bounds=(0, 1), x_names=['s'], random={law})"
    )
    (tmp_path / "x.json").write_text(json.dumps({"x": {"s": stock}}))
    words = f"check shop.py:model --decision x.json --worst-case {more}".split()
    text, as_json = (CliRunner().invoke(build_app(), words + end) for end in ([], ["--json"]))
    answer = json.loads(as_json.stdout)
    assert (text.exit_code, as_json.exit_code) == (code, code)
    assert (answer["worst_case"]["verdict"], "error" in answer) == (verdict, code == 3)
    assert ("undecided" in text.stdout) == (code == 3)


def test_a_latin_hypercube_sharpens_the_cost_and_leaves_the_violation_alone():
    # Given a recourse, demand is uniform on [0, 3], and the cost is 2 + 3·E[(d − 2)⁺] = 2.5.
    plain, latin = (
        planner.check(shop(), {"stock": 2}, 800, cost=True, beta="0.001", sampling=sampling)
        for sampling in ("iid", "lhs")
    )
    assert (latin.failures, latin.upper) == (plain.failures, plain.upper)
    assert latin.cost.interval.low < 2.5 < latin.cost.interval.high
    assert np.ptp(latin.cost.interval.to_list()) < np.ptp(plain.cost.interval.to_list()) / 4
    assert latin.to_dict()["cost"]["sampling"] == "lhs" and "Latin hypercube" in str(latin)
    bounded = planner.check(shop(), {"stock": 3}, 80, worst_case=True, sampling="lhs", **BOUNDED)
    assert 3.3 < bounded.cost.optimum.value < 3.375 and bounded.cost.gap.high < 0.1
    with pytest.raises(InputError, match="cost estimates only"):
        planner.check(shop(), {"stock": 2}, 800, sampling="lhs")


@pytest.mark.parametrize("currency", [1e-9, 1, 1e9])
def test_complete_recourse_gives_a_gap_in_any_currency(currency):
    def sampler(rng, count):
        return rng.uniform(0, 4, (count, 1))

    # The optimum is x = 8/3, at 10/3; x = 4 costs 4.
    model = shop(sampler, c=[currency], q=[3 * currency], y_bounds=(0, None))
    verdict = planner.check(model, {"stock": 4}, 50, worst_case=True, **BOUNDED)
    assert verdict.worst_case.reliable and 2 / 3 < verdict.cost.gap.high / currency < 1.2
    assert planner.check(model, {"stock": 4}, 50, cost=True).cost.unconditional is not None
