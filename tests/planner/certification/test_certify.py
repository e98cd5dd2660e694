import json
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import planner
import saaplan
from planner.certification import sequential, split
from twostage import Discrete, InputError, InputWarning, build_model, load_model

RISKS = {"eps": "0.2", "beta": "0.2"}


def covering(count=2, random=None, **changes):
    """x ≥ ξ with ξ uniform on the unit cube, so that V(x) = 1 − Πx."""
    settings = {
        "c": np.ones(count),
        "q": [],
        "T": np.eye(count),
        "W": np.zeros((count, 0)),
        "h": np.zeros(count),
    }
    random = (lambda rng, size: rng.random((size, count))) if random is None else random
    return build_model(**settings | changes, random=random)


def wrong_certificates(model, method, runs, unit=1):
    made = [
        planner.certify(model, method=method, objective_samples=2, seed=s, **RISKS)
        for s in range(runs)
    ]
    assert all(each.certified for each in made)
    return sum(
        1 - np.prod(np.minimum(np.array([*each.x.values()]) / unit, 1)) > 0.2 for each in made
    )


def within_beta(wrong, runs):
    return stats.binomtest(wrong, runs, 0.2, alternative="greater").pvalue > 0.01


KNOWN = {
    "every variable binds": (covering(), 1),
    "ties": (covering(c=[0, 0], x_bounds=(0, 1)), 1),
    "integers": (covering(T=np.eye(2) / 50, x_integer=True), 50),
}


@pytest.mark.parametrize("method", ["split", "sequential"])
@pytest.mark.parametrize("name", KNOWN)
def test_the_share_of_wrong_certificates_stays_within_beta(name, method):
    model, unit = KNOWN[name]
    assert within_beta(wrong_certificates(model, method, 30, unit), 30)


def test_a_sequential_test_that_is_cut_short_is_caught(monkeypatch):
    monkeypatch.setattr(sequential, "run_length", lambda eps, risk: 2)
    assert not within_beta(wrong_certificates(covering(), "sequential", 30), 30)


def test_a_split_sample_that_ignores_the_dimension_is_caught(monkeypatch):
    monkeypatch.setattr(split, "split_bound", lambda model: ("scenario-exact", {"n1": 1}))
    assert not within_beta(wrong_certificates(covering(4), "split", 30), 30)


def test_the_rounds_spend_at_most_beta():
    assert sum(sequential.round_risk(Fraction(1, 20), t) for t in range(1, 500)) < Fraction(1, 20)


def recorded(count=2):
    drawn = []

    def sampler(rng, size):
        drawn.append(rng.random((size, count)))
        return drawn[-1]

    return covering(count, sampler), drawn


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["auto", "sequential"])
def test_every_draw_is_counted_and_the_last_run_is_fresh_and_long_enough(method, seed):
    model, drawn = recorded()
    made = planner.certify(model, method=method, objective_samples=10, eps="0.05", seed=seed)
    scenarios, x = np.vstack(drawn), np.array([*made.x.values()])
    run = math.ceil(math.log(0.05 / (made.rounds * (made.rounds + 1))) / math.log(0.95))
    assert made.scenarios_used == len(scenarios)
    assert x == pytest.approx(scenarios[:-run].max(axis=0))
    assert (scenarios[-run:] <= x + made.tol).all()


def test_split_takes_the_lexicographic_optimum_and_the_exact_size():
    model = covering(1, T=[[1, 1]], c=[1, 1], x_bounds=(0, 0.75))
    made = planner.certify(model, method="split", objective_samples=5)
    assert made.x["x1"] == pytest.approx(0.75)
    size = made.scenarios_used - 5
    assert stats.binom.cdf(1, size, 0.01) <= 0.05 < stats.binom.cdf(1, size - 1, 0.01)


def test_the_cap_gives_the_eps_of_the_round_that_it_ends():
    model, drawn = recorded()
    made = planner.certify(
        model, method="sequential", objective_samples=10, max_scenarios=200, eps="0.001"
    )
    scenarios = np.vstack(drawn)
    passed = 199 - scenarios.argmax(axis=0).max()
    assert not made.certified and made.scenarios_used == 200
    assert made.eps == pytest.approx(1 - (0.05 / (made.rounds * (made.rounds + 1))) ** (1 / passed))
    assert "Not certified" in made.sentence()


def test_the_cap_gives_split_the_eps_of_its_smaller_sample():
    made = planner.certify(covering(), method="split", objective_samples=10, max_scenarios=110)
    assert not made.certified
    assert stats.binom.cdf(1, 100, made.eps) == pytest.approx(0.05)


def test_rows_of_data_run_out_and_a_check_on_them_warns():
    model = covering(random=np.random.default_rng(0).random((150, 2)))
    made = planner.certify(model)
    assert (made.certified, made.scenarios_used) == (False, 150)
    assert f"at least {made.more_needed} more rows" in made.sentence()
    assert '`method="split"` needs 573 in all' in made.sentence()
    assert "No procedure reaches" in planner.size(model).sentence()
    assert "rows of data are independent" in made.assumptions[0]
    with pytest.warns(InputWarning, match="same rows"):
        assert "no guarantee" in planner.check(model, made, exact=True).sentence()


def test_a_confidence_typed_as_a_risk_gets_a_warning():
    with pytest.warns(InputWarning, match="`beta=` is a risk.*mean 5%"):
        planner.certify(covering(), eps="0.2", beta="95%")


def test_split_breaks_ties_where_a_milps_optimum_leans_on_the_tolerance():
    model = build_model(
        c=[3, -2, -1],
        q=[-1],
        T=[[-2, 3, -1], [3, -1, 1], [1, 3, 1]],
        W=[[-1], [2], [3]],
        h=[-1, 2, 2],
        sense=["=", "=", ">="],
        x_bounds=[(0, None), (-4, 4), (0, 5)],
        x_integer=[False, True, False],
        random={
            "x1:r2": Discrete([-2, -1]),
            "x0:r1": Discrete([0, 1]),
            "x2:r0": Discrete([-3, -2, 2]),
        },
    )
    made = planner.certify(model, method="split")
    assert made.certified and planner.check(model, made, exact=True).violation == 0


def test_integer_recourse_is_served_by_the_sequential_method_only():
    model = build_model(
        c=[1],
        q=[3],
        T=[[1]],
        W=[[1]],
        h=[0],
        y_bounds=(0, 1),
        y_integer=True,
        random=stats.randint(0, 5),
    )
    assert planner.certify(model, objective_samples=5, **RISKS).certified
    with pytest.raises(InputError, match='sequential"` applies'):
        planner.certify(model, method="split")


@pytest.mark.parametrize("method", ["auto", "split"])
@pytest.mark.parametrize(
    ("changes", "status"), [({"x_bounds": (0, 0.5)}, "infeasible"), ({"c": [-1, 1]}, "unbounded")]
)
def test_no_decision_gives_no_certificate(method, changes, status):
    made = planner.certify(covering(**changes), method=method)
    assert (made.certified, made.status, made.eps) == (False, status, None)


def test_synthetic_scenarios_steer_the_papers_problem_and_the_decision_holds_up():
    model = load_model("trp:n=4,m=4")
    made = planner.certify(model)
    assert made.certified and made.look_alikes
    assert planner.check(model, made, 10_000).violation < 0.01


def test_synthetic_scenarios_that_leave_the_support_are_dropped():
    def circle(rng, size):
        angle = rng.uniform(0, 2 * np.pi, size)
        return np.column_stack([np.cos(angle), np.sin(angle)])

    model = build_model(
        c=[1],
        q=[0, 0],
        T=[[0], [0], [1]],
        W=[[1, 0], [0, 1], [-1, -1]],
        h=[0, 0, 0],
        y_bounds=(None, None),
        random=circle,
        entries=["r0", "r1"],
    )
    made = planner.certify(model)
    assert made.look_alikes == 0
    assert made.x["x0"] <= math.sqrt(2)


def test_a_stored_certificate_is_checked_and_a_changed_model_is_noticed(tmp_path):
    path = tmp_path / "certificate.json"
    stored = planner.certify(covering(random=[stats.uniform()] * 2), **RISKS).to_dict()
    path.write_text(json.dumps(stored))
    assert planner.check(covering(random=[stats.uniform()] * 2), path, 100).x == stored["x"]
    with pytest.warns(InputWarning, match="distribution has changed"):
        planner.check(covering(random=[stats.uniform(0, 2)] * 2), path, 100)
    with pytest.warns(InputWarning, match="model has changed"):
        planner.check(covering(c=[1, 2], random=[stats.uniform()] * 2), path, 100)
    path.write_text(json.dumps(stored | {"version": 99}))
    with pytest.raises(InputError, match="version 99"):
        planner.check(covering(), path, 100)


def test_split_pays_for_one_more_scenario_where_scenarios_may_contradict():
    # "x ≥ 1" and "x ≤ 0" each have a probability just over ε, so every decision is unsafe.
    law = Discrete([[1, -1], [0, 0], [0, -1]], [0.101, 0.101, 0.798])
    model = covering(2, law, c=[1], T=[[1], [-1]], x_bounds=(0, 1))
    made = planner.certify(model, method="split", eps="10%", beta="20%", objective_samples=1)
    drawn = made.scenarios_used
    assert 2 * 0.899**drawn - 0.798**drawn <= 0.2


def test_an_infeasible_sample_names_its_cause():
    made = planner.certify(covering(x_bounds=(0, 0.5), row_names=["north", "south"]))
    assert made.to_dict()["infeasibility"] and f"'{made.infeasibility.rows[0]}'" in made.sentence()


def newsvendor(**changes):
    arrays = {"c": [2], "q": [3], "T": [[1]], "W": [[1]], "h": [0]}
    return build_model(**arrays | changes, random=stats.uniform(50, 40))


def test_complete_recourse_needs_no_test_unless_one_is_asked_for():
    proved, tested = (planner.certify(newsvendor(), method=m) for m in ("auto", "sequential"))
    assert (proved.certified, proved.method, proved.scenarios_used) == (True, "proof", 100)
    assert (tested.x, tested.scenarios_used) == (proved.x, 100 + 368)
    assert all("complete recourse, and needs no sample" in c.sentence() for c in (proved, tested))


@pytest.mark.parametrize("method", ["auto", "sequential", "split", "cheapest"])
def test_a_gap_is_a_second_statement_about_the_same_decision(method):
    made = planner.certify(newsvendor(y_bounds=(0, 35)), gap=1, method=method, **RISKS)
    # The expected cost is 2x + 3(90 − x)²/80, which is least at x = 190/3.
    assert made.answered and 3 * (made.x["x0"] - 190 / 3) ** 2 / 80 <= made.gap.upper <= 1
    assert made.to_dict()["gap"]["confidence"] == 0.8 and "asymptotic" in made.sentence()


def test_a_gap_out_of_reach_leaves_the_guarantee_but_is_no_answer():
    made = planner.certify(newsvendor(y_bounds=(0, 35)), gap=1e-3, max_scenarios=400, **RISKS)
    assert made.certified and not made.answered and made.scenarios_used <= 400


def test_the_choice_of_synthetic_scenarios_sees_every_lp_with_two_jobs(monkeypatch):
    monkeypatch.setattr("twostage.recourse.chunks._LARGE_ROWS", 0)
    monkeypatch.setattr("twostage.recourse.chunks._CHUNK_ROWS", 200)
    counts = []

    def counting(model, sample, check, run, rng):
        check.failures(sample)
        counts.append(check.solved)
        return sample[:0]

    monkeypatch.setattr("planner.certification.sequential.synthetic_scenarios", counting)
    model = saaplan.load_model("trp:n=3,m=3")
    for jobs in (1, 2):
        saaplan.certify(model, eps="20%", objective_samples=19, jobs=jobs)
    assert counts[0] == counts[1] > 0
