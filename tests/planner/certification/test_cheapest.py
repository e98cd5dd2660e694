import itertools
from functools import reduce

import numpy as np
import pytest
from chance import MODELS, newsvendor
from scipy import stats

import saaplan
from planner.certification import cheapest as procedure
from planner.certification.paths.path import Path
from planner.certification.paths.testing import most_failures, upper_limit
from twostage.solver.problem import Options

QUICK = {"method": "cheapest", "eps": "10%", "max_scenarios": 2000, "objective_samples": 20}


@pytest.mark.parametrize(
    "name", ["newsvendor", "unequal normals", "random yields", "whole numbers"]
)
def test_it_lands_between_the_optima_at_eps_and_at_half_of_it(name):
    known = MODELS[name]()
    made = saaplan.certify(known.model, **QUICK)
    risk, cost = known.judge(made.x)
    assert made.certified and made.scenarios_used == 2000 and risk <= 0.1
    assert cost < known.cost(np.array(known.best(0.05)))
    assert made.saving.amount > 0


def shop(random, **changes):
    arrays = {"c": [1], "q": [], "T": [[1]], "W": np.zeros((1, 0)), "h": [0]}
    return saaplan.build_model(**arrays | changes, random=random)


def along(monkeypatch, levels):
    def trace(model, *arguments, **keywords):
        return Path(model, np.array(levels)[:, None], {})

    monkeypatch.setattr(procedure, "trace", trace)
    monkeypatch.setattr(Path, "filled", lambda self: self)


def test_on_a_fine_path_wrong_certificates_come_close_to_beta_and_stay_within(monkeypatch):
    along(monkeypatch, [1, 0.7999, 0.79, 0.78])
    settings = {"method": "cheapest", "eps": "20%", "beta": "30%", "max_scenarios": 100}
    model = shop(stats.uniform())
    wrong = sum(saaplan.certify(model, **settings, seed=s).x["x0"] < 0.8 for s in range(50))
    assert wrong >= 5 and stats.binom.sf(wrong - 1, 50, 0.3) > 0.01


def test_the_test_stops_at_the_first_decision_that_fails(monkeypatch):
    along(monkeypatch, [1, 0.99, 0.5, 0.98])
    made = saaplan.certify(shop(stats.uniform()), **QUICK)
    assert (made.x["x0"], made.path.passed) == (0.99, 2)


def test_if_the_safest_fails_the_certificate_says_what_it_supports(monkeypatch):
    along(monkeypatch, [0.8, 0.99])
    made = saaplan.certify(shop(stats.uniform()), **QUICK)
    assert not made.certified and made.x["x0"] == 0.8 and "even the safest" in made.sentence()
    assert stats.binom.cdf(made.path.failures, made.path.test_samples, made.eps) == pytest.approx(
        0.05
    )


def test_the_sizes_that_allow_0_to_5_failures_are_the_known_ones():
    for failures, size in enumerate([299, 473, 628, 773, 913, 1049]):
        assert most_failures(size, 0.01, 0.05, 1) == failures
        assert most_failures(size - 1, 0.01, 0.05, 1) == failures - 1


@pytest.mark.parametrize("beta", [0.05, 0.45])
def test_over_whole_cycles_the_limit_holds_however_the_phases_share_the_risk(beta):
    limits = np.array([upper_limit(failures, 12, beta, 3) for failures in range(13)])
    for risks in itertools.combinations_with_replacement(np.linspace(0, 1, 11), 3):
        masses = reduce(np.convolve, [[1 - risk, risk] for risk in risks * 4])
        assert masses[limits < np.mean(risks)].sum() <= beta


def test_the_test_scenarios_are_fresh_and_do_not_move_the_path():
    def run(shift):
        drawn = []

        def sampler(rng, count):
            drawn.append(rng.random((count, 1)) + shift * bool(drawn))
            return drawn[-1]

        return saaplan.certify(shop(sampler), **QUICK), drawn

    made, (design, test) = run(0)
    assert (len(design), len(test)) == (made.path.design_samples, made.path.test_samples)
    assert made.path.failures == (test > made.x["x0"]).sum()
    assert stats.binom.cdf(made.path.failures, len(test), 0.1) <= 0.05
    assert run(0.02)[0].saving.safest_cost == made.saving.safest_cost == pytest.approx(design.max())


def test_on_history_each_row_designs_or_tests_and_none_does_both():
    rows = np.random.default_rng(0).random((600, 1))
    made = saaplan.certify(shop(rows), **QUICK)
    assert made.certified and made.path.design_samples + made.path.test_samples == 600
    digests = made.to_dict()["row_digests"]
    assert len({digests[k : k + 12] for k in range(0, len(digests), 12)}) == 600


def test_on_a_seasonal_history_the_test_is_whole_cycles():
    rows = np.random.default_rng(0).normal(np.arange(700) % 7)[:, None]
    made = saaplan.certify(shop(rows), **QUICK, cycle=7)
    assert made.certified and made.path.test_samples % 7 == 0


def test_points_between_two_others_count_the_failures_that_a_full_check_does():
    model = MODELS["unequal normals"]().model
    path = Path(model, np.array([[150, 105, 125.0], [120, 112, 118]]), {}).filled()
    scenarios = model.distribution.sample(np.random.default_rng(0), 500)
    assert path.between
    failures = np.array([*path.failures(scenarios, Options())])
    assert (failures == (scenarios > path.points[:, None]).any(2)).all()


def test_it_gives_up_rare_scenarios_that_no_decision_can_serve():
    model = newsvendor(x_bounds=(0, 115)).model
    assert saaplan.certify(model, eps="10%").status == "infeasible"
    made = saaplan.certify(model, **QUICK | {"objective_samples": 100})
    assert made.certified and 109.2 < made.x["x0"] < 113


def test_an_atom_is_given_up_whole_and_integer_recourse_is_served():
    loads = saaplan.Discrete([2, 4.5, 7], [0.5, 0.45, 0.05])
    model = shop(loads, q=[0.1], W=[[1]], y_bounds=(0, 3), y_integer=True, x_integer=True)
    made = saaplan.certify(model, **QUICK)
    assert made.x == {"x0": 2} and made.saving.amount == pytest.approx(2, abs=0.2)


def test_a_profit_in_other_units_gives_the_same_decision_and_a_positive_saving():
    settings = QUICK | {"max_scenarios": 300}

    def best(scale, sign):
        arrays = {"c": [sign * 2e7], "q": [sign * 3e7], "T": [[scale]], "W": [[scale]]}
        law = stats.norm(100 * scale, 15 * scale)
        return saaplan.certify(shop(law, **arrays, y_bounds=(0, 10), maximise=sign < 0), **settings)

    cost, profit = best(1, 1), best(1e-9, -1)
    assert profit.x == pytest.approx(cost.x)
    assert profit.objective == pytest.approx(-cost.objective)
    assert profit.saving.amount == pytest.approx(cost.saving.amount)


@pytest.mark.parametrize("cap", [1, 2, 25])
def test_too_few_scenarios_give_a_decision_and_no_certificate(cap):
    made = saaplan.certify(newsvendor().model, method="cheapest", eps="10%", max_scenarios=cap)
    assert made.x and not made.certified and made.scenarios_used == cap
    assert made.eps > 0.1 and made.more_needed > 0


def test_the_other_rows_of_a_history_do_not_steer_the_path():
    design = np.random.default_rng(0).normal([100, 1], [15, 0.3], (150, 2))
    arrays = {"c": [1, 40], "T": np.eye(2), "W": np.zeros((2, 0)), "h": [0, 0]}
    paths = [
        procedure.trace(
            shop(np.vstack([design, design * far]), **arrays), design, 20, [0.1], Options()
        )
        for far in ([1, 1], [1, 1000])
    ]
    assert np.array_equal(paths[0].points, paths[1].points)
