import json

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import planner
from planner.cli.app import build_app
from twostage import Discrete, InputError, build_model, load_model, solve
from twostage.optimality.assessment import Assessor
from twostage.optimality.fixed_width import Candidate, close_gap
from twostage.optimality.goal import Goal
from twostage.scenarios.streams import Stream
from twostage.scenarios.supply import Supply
from twostage.solver.problem import Options

UNIFORM = stats.uniform(0, 10)


def newsvendor(demand=UNIFORM, money=1, **changes):
    """Buy at 5 and sell at 15. With uniform demand, x costs 0.75x² − 10x, least at 20/3."""
    arguments = {"c": [5 * money], "q": [-15 * money], "T": [[-1]], "W": [[1]], "h": [0]}
    return build_model(**arguments | changes, sense="<=", random={"y0:UPPER": demand})


def true_gap(x):
    return 0.75 * (x - 20 / 3) ** 2


def capped(most, demand=UNIFORM):
    return build_model(c=[2], q=[3], T=[[1]], W=[[1]], h=[0], y_bounds=(0, most), random=demand)


def test_one_look_is_the_published_estimate():
    halves = np.random.default_rng(0).uniform(0, 10, (2, 50, 1))
    found = Assessor(newsvendor(), Options()).on_halves(np.array([8.775]), halves, 0.1)

    def costs(x, demand):
        return 5 * x - 15 * np.minimum(x, demand)

    # The SAA's optimum is the 34th of 50 demands.
    differences = [costs(8.775, half) - costs(np.sort(half, axis=0)[33], half) for half in halves]
    deviation = np.sqrt(np.mean([np.var(each, ddof=1) for each in differences]))
    margins = stats.t.ppf(0.9, 99) * deviation + np.std(costs(8.775, halves), ddof=1) / 10
    assert found.estimate == pytest.approx(np.mean(differences), rel=1e-4)
    assert found.width == pytest.approx(np.mean(differences) + margins / 10, rel=1e-4)


@pytest.mark.parametrize("sampling", ["iid", "lhs"])
def test_the_newsvendors_decision_is_within_the_gap(sampling):
    for seed in range(4):
        solution = solve(newsvendor(), gap="2%", seed=seed, sampling=sampling)
        gap = solution.gap
        assert gap.reached and gap.asymptotic and gap.confidence == 0.95
        assert (
            true_gap(solution.x["x0"]) <= gap.upper <= 0.02 * min(100 / 3 + 1, -solution.objective)
        )
        assert solution.scenarios_used >= 2 * solution.samples == 2 * gap.samples
    assert "asymptotic" in solution.sentence()


def test_the_rule_depends_on_neither_the_currency_nor_the_sense():
    plain = solve(newsvendor(), gap=0.5)
    for money in (1e-6, 1e6):
        other = solve(newsvendor(money=money), gap=0.5 * money)
        assert (other.samples, other.gap.upper) == (plain.samples, 0.5 * money)
        assert other.x == pytest.approx(plain.x)
    profit = solve(newsvendor(money=-1, maximise=True, constant=7), gap=0.5)
    assert profit.samples == plain.samples
    assert profit.gap.estimate == pytest.approx(plain.gap.estimate)
    assert profit.gap.cost == pytest.approx(7 - plain.gap.cost)


def test_a_poor_decision_never_passes_and_the_answer_is_about_the_last_one_assessed():
    model = newsvendor()
    supply, asked = Supply(model.distribution, Stream(), 1500), []

    def propose(request):
        asked.append((request.samples, len(request.earlier), float(request.share)))
        return Candidate(np.array([8.775]), -30.0)

    gap = close_gap(model, Goal.of(1, "5%"), supply, Options(), propose)
    assert asked == [(200, 0, 1 / 2), (400, 200, 1 / 6), (800, 600, 1 / 12)]
    assert (gap.reached, gap.rounds, gap.samples) == (False, 3, 900)
    assert true_gap(8.775) < gap.upper < 5


def test_an_inexact_solve_contributes_its_lower_bound():
    halves = np.full((2, 20, 1), 6.0)
    model = newsvendor(x_integer=True)
    found = Assessor(model, Options(mip_gap=0.01)).on_halves(np.array([6.0]), halves, 0.05)
    assert found.estimate == pytest.approx(0.6, abs=1e-4) and found.constant_cost
    assert "mip_gap" in solve(model, gap="0.5%", mip_gap=0.01).sentence()


def test_few_scenarios_are_solved_whole_so_that_a_rare_one_counts():
    model = capped(None, Discrete([1, 1e6], [1 - 1e-4, 1e-4]))
    solution = solve(model, gap="1%")
    assert solution.objective == pytest.approx(2 + 3e-4 * (1e6 - 1))
    assert solution.gap.reached and not solution.gap.asymptotic and solution.gap.upper < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_a_scenario_without_a_recourse_leaves_no_finite_gap(seed):
    sides = {"T": np.eye(5), "W": np.eye(5), "h": [0] * 5, "random": stats.norm([100] * 5, 15)}
    model = build_model(c=[2] * 5, q=[3] * 5, y_bounds=(0, 1), **sides)
    solution = solve(model, gap="20%", seed=seed)
    gap = solution.to_dict()["gap"]
    assert gap["upper"] is gap["cost"] is gap["upper_given_recourse"] is None
    assert gap["failures"] and not solution.answered
    assert "infinite" in gap["message"] and "in conflict: 'r" in gap["message"]


def test_a_recourse_that_is_not_proved_is_named_as_an_assumption():
    hidden = solve(capped(20, lambda rng, count: rng.uniform(0, 10, count)), gap="5%").gap
    assert hidden.reached and "not proved" in hidden.assumptions[-1]
    assert "assumes that it always has a recourse" in hidden.sentence()
    assert "not proved" not in str(solve(capped(None), gap="5%"))


def test_a_risky_decision_is_compared_on_the_scenarios_that_it_serves():
    # x = 2 serves demands of 1 and 3, at a mean cost of 5.5. The best that does so too is x = 1.
    model = capped(2, Discrete([1, 3, 9], [0.45, 0.45, 0.1]))
    model_cost = {2: 4 + 1.5, 1: 2 + 3}
    supply = Supply(model.distribution, Stream(), None)
    gap = close_gap(
        model, Goal.of(1, 0.05), supply, Options(), lambda _: Candidate(np.array([2.0]), 5)
    )
    assert (gap.upper, gap.reached, gap.failures) == (None, False, 1)
    assert gap.upper_given_recourse == pytest.approx(model_cost[2] - model_cost[1], abs=1e-4)


def test_a_certificates_gap_is_about_the_decision_that_it_returns():
    drawn = []

    def demand(rng, count):
        drawn.append(rng.uniform(0, 10, count))
        return drawn[-1]

    made = planner.certify(newsvendor(demand), eps="10%", gap=0.5)
    x, last = made.x["x0"], np.concatenate(drawn)[-made.gap.samples :]
    assert made.certified and made.gap.rounds > 1 and true_gap(x) <= made.gap.upper == 0.5
    assert made.gap.cost == pytest.approx(np.mean(5 * x - 15 * np.minimum(x, last)))
    with pytest.raises(InputError, match="cost estimates only"):
        planner.certify(newsvendor(), gap=0.5, sampling="lhs")


def test_the_cap_is_kept_and_a_gap_out_of_reach_ends_at_once():
    short = solve(newsvendor(), gap=0.01, max_scenarios=700)
    assert short.scenarios_used <= 700 and not short.answered
    assert true_gap(short.x["x0"]) < short.gap.upper and "max_scenarios" in short.sentence()
    hopeless = solve(newsvendor(), gap=1e-6)
    assert hopeless.samples == 200 and "would take over" in hopeless.sentence()
    assert "too near zero" in solve(newsvendor(constant=100 / 3), gap="0.01%").sentence()


def test_history_is_tested_and_no_row_is_used_twice():
    rng = np.random.default_rng(0)
    rows = rng.uniform(0, 10, 900)
    solution = solve(newsvendor(rows), gap=1)
    assert solution.answered and solution.independence.passed
    assert solution.samples + solution.gap.samples <= 900
    drifting = newsvendor(rows + np.linspace(0, 10, 900))
    withheld = solve(drifting, gap=2)
    assert withheld.x and withheld.gap.upper is None and "drifts" in withheld.sentence()
    assert solve(drifting, gap=2, assume_independent=True).answered


def test_an_infeasible_round_is_the_answer():
    model = build_model(
        c=[2], q=[], T=[[1]], W=np.empty((1, 0)), h=[0], x_bounds=(0, 5), random=UNIFORM
    )
    solution = solve(model, gap="1%")
    assert solution.status == "infeasible" and solution.gap.upper is None
    assert solution.infeasibility.rows == ("r0",)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"gap": bad}, "positive percentage") for bad in ("x", "0%", -1, np.nan, "1/0", "inf")),
        ({"gap": [1]}, "`gap=` must be"),
        ({"gap": 1, "beta": "95%"}, "write 5%"),
        ({"gap": 1, "samples": 5}, "either"),
        ({"gap": 1, "pad": "sample"}, "plain SAA"),
        ({"gap": 1, "max_scenarios": 10}, "at least 60"),
        ({"gap": 1, "every": 2}, "history"),
        ({"samples": 5, "beta": 0.1}, "goes with `gap=`"),
        ({"samples": 5, "sampling": "lhs", "pad": "sample", "gamma": 1}, "cost estimates only"),
        ({"samples": 5, "method": "benders", "algorithm": "extensive"}, "only one"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(capped(None), **arguments)


def test_lands_comes_near_its_published_value(shared):
    solution = solve(load_model(shared / "smps" / "lands_1e6"), gap="0.5%", sampling="lhs")
    assert solution.gap.reached and solution.gap.cost == pytest.approx(225.62, abs=1.2)


def test_the_command_prints_the_gap_and_exits_with_1_without_one(root, tmp_path):
    def run(*words):
        return CliRunner().invoke(build_app(["solve"]), ["solve", *words, "--json"])

    out = ("--out", str(tmp_path / "x.json"))
    found = run(f"{root}/tests/stored/v1/sampled.py:model", "--gap", "1%", "--beta", "10%", *out)
    answer = json.loads(found.stdout)
    assert found.exit_code == 0 and answer["gap"]["confidence"] == 0.9
    assert 0 <= answer["gap"]["upper"] <= 0.01 * abs(answer["objective"])
    assert (
        run(
            f"{root}/tests/stored/v1/sampled.py:model", "--gap", "1%", "--beta", "10%", *out
        ).exit_code
        == 0
    )
    assert run(f"{root}/tests/stored/v1/sampled.py:model", "--exact", *out).exit_code == 2
    risky = run("trp:n=2,m=2", "--gap", "1%")
    assert risky.exit_code == 1 and json.loads(risky.stdout)["gap"]["upper"] is None


def test_the_gap_holds_where_lost_load_is_dear_and_seldom_seen():
    demand = stats.norm(100, 15)
    sides = {"T": [[0], [1]], "W": [[1, 1], [-1, 0]], "h": [0, 0]}
    model = build_model(c=[1], q=[0.2, 3000], **sides, random={"r0": demand})

    def cost(capacity):
        z = (capacity - 100) / 15
        return capacity + 2999.8 * 15 * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    runs = [solve(model, gap="5%", max_scenarios=400, seed=seed) for seed in range(20)]
    gaps = np.array([cost(run.x["x0"]) - cost(demand.isf(1 / 2999.8)) for run in runs])
    # Some samples never pay the price, and the estimate then shows next to no gap.
    assert sum(gaps > [5 * run.gap.estimate for run in runs]) >= 3
    assert sum(gaps > [run.gap.upper for run in runs]) <= 1
    assert "rarer than 3 in 200" in runs[0].sentence()
