"""Models on which a tolerance, or a stated support, could pass for a guarantee."""

import numpy as np
import pytest
from scipy import stats

import bounds
import planner
from twostage import Discrete, InputError, InputWarning, build_model, solve


def cover(law, **changes):
    settings = {"c": [1], "q": [1], "T": [[1]], "W": [[1]], "h": [0]}
    return build_model(**settings | changes, random={"r0": law})


def test_a_nearly_whole_decision_is_checked_as_the_whole_one():
    model = cover(stats.uniform(1, 4), T=[[1e7]], y_bounds=(0, 0), x_bounds=(0, 1), x_integer=True)
    assert planner.check(model, {"x0": 9e-7}, 100).violation == 1
    linked = cover(
        stats.uniform(), c=[1, 1], T=[[0, 1]], A=[[-1e7, 1]], b=[0], x_integer=[True, False]
    )
    with pytest.raises(InputError, match=r"rounded to its integers.*outside X"):
        planner.check(linked, {"x0": 9e-7, "x1": 5}, 100)


def test_a_point_that_saa_rejects_is_not_taken_for_the_optimum():
    model = cover(
        Discrete([0, 1], [0.7, 0.3]),
        c=[0, 1, 2],
        q=[10],
        T=[[1, 0, 1]],
        A=[[1, 1, 1], [1 + 5e-7, 1, 1]],
        b=[1, 1],
        first_sense=["=", "<="],
        x_bounds=(0, 1),
        x_integer=True,
    )
    assert (
        "only within the tolerance" in planner.size(model, opt_gap=0.5).not_applicable["finite-ld"]
    )


def test_a_cost_gap_below_the_solvers_own_gets_no_bound():
    model = cover(
        Discrete([0, 1]), c=[1, 1e9], T=[[0, 0]], x_bounds=([0, 1], 1), x_integer=[True, True]
    )
    refused = planner.size(model, opt_gap=0.5).not_applicable
    assert all("Raise `opt_gap=`" in refused[name] for name in ("finite-ld", "finite-subgaussian"))


def test_the_subgaussian_size_pays_for_the_solvers_gap():
    # x0 = 1 costs 3 and saves 0 or 2: half the range is 1, and the solver's gap is about 0.1.
    model = cover(
        Discrete([0, 1]), c=[3, 1e6], q=[2], T=[[1, 0]], x_bounds=([0, 1], 1), x_integer=True
    )
    found = next(
        each for each in planner.size(model, opt_gap=1).bounds if each.bound == "finite-subgaussian"
    )
    honest = {"infeasible": 0, "suboptimal": 1, "eta": 1, "sigma": 1.1, "opt_gap": 1}
    expected = bounds.evaluate("finite-subgaussian", beta="5%", saa_gap=0.1, **honest)
    assert found.samples == expected.samples


def test_a_sampled_cost_without_spread_does_not_pass_for_an_exact_one():
    model = cover(Discrete([1, 100], [1 - 1e-6, 1e-6]), q=[1e8])
    sampled = planner.check(model, {"x0": 1}, 100, worst_case=True, cost=True)
    assert ("expected cost", "1 (estimate)") in sampled.cost.facts()
    assert sampled.cost.interval.high == pytest.approx(9901) and "rarer" in str(sampled)
    exact = planner.check(model, {"x0": 1}, exact=True, cost=True)
    assert exact.cost.facts() == [("expected cost", "9,901")]


def test_a_cost_below_the_optimums_bound_gives_no_gap():
    model = cover(lambda rng, count: 100.0 * (rng.random((count, 1)) < 0.02), x_bounds=(0, 0))
    settings = {"lower_bound": True, "assume_recourse": True, "bound_samples": 500}
    cost = planner.check(model, {"x0": 0}, 2, **settings).cost
    assert cost.unconditional < cost.optimum.value
    assert cost.gap is None


def test_a_support_that_the_draws_contradict_is_not_trusted():
    class Understated(type(stats.uniform)):
        def _rvs(self, size=None, random_state=None):
            return 2 * random_state.uniform(size=size)

    model = cover(Understated(a=0, b=1)(), y_bounds=(0, 0))
    assert not solve(model, 5, pad="support").x
    assert planner.check(model, {"x0": 1}, worst_case=True).worst_case.reliable is None


def test_a_failure_in_the_test_settles_that_a_decision_is_not_reliable():
    model = cover(stats.norm(), y_bounds=(0, 0))
    verdict = planner.check(model, {"x0": 0}, 100, worst_case=True)
    assert verdict.worst_case.reliable is False
    assert "the support of 'r0' is unbounded" in verdict.worst_case.reason


def test_coarse_rows_are_known_as_reused_when_only_part_of_a_longer_file_is_tested():
    rows = np.random.default_rng(0).poisson(20, 401)
    decision = solve(cover(rows[:300]), exact=True)
    with pytest.warns(InputWarning, match="was solved on rows equal to"):
        assert planner.check(cover(rows), decision, 300).reused_rows >= 199


@pytest.mark.parametrize("big", [1e6, 1e8, 1e9])
@pytest.mark.parametrize("seed", range(4))
def test_a_big_m_does_not_make_a_feasible_padding_infeasible(big, seed):
    # Three gated sites serve three customers, and any one of them can serve all.
    rng, each = np.random.default_rng(seed), np.eye(3)
    served, sent = np.tile(each, 3) * rng.uniform(0.5, 1, 9), np.kron(each, np.ones(3))
    model = build_model(
        c=[5, 6, 7],
        q=np.zeros(12),
        T=np.vstack([0 * each, 0 * each, each]),
        W=np.block([[served, 0 * each], [-sent, big * each], [0 * sent, -each]]),
        h=np.zeros(9),
        x_bounds=(0, 1),
        x_integer=True,
        random={f"r{k}": stats.uniform(10, 30) for k in range(3)},
    )
    assert solve(model, 20, pad="support").objective == pytest.approx(5)


@pytest.mark.filterwarnings("ignore:the sampler took nothing")
def test_a_sampler_with_a_seed_of_its_own_earns_no_certificate():
    def repeating(rng, count):
        return np.random.default_rng(7).normal(size=count)

    model = build_model(c=[1], q=[1], T=[[1]], W=[[1]], h=[0], y_bounds=(0, 0), random=repeating)
    with pytest.raises(InputError, match="same scenarios twice"):
        planner.certify(model)
