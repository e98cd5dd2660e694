import itertools

import numpy as np
import pytest
from scipy import signal, stats

from twostage.scenarios.history import permutation_test as permutations
from twostage.scenarios.history.permutation_test import Signal, Statistics, dependence
from twostage.scenarios.history.ranks import scores_of, sort_keys
from twostage.scenarios.history.seasonality import periods_of

INDEPENDENT = {
    "heavy tails": (lambda rng: rng.standard_cauchy((60, 2)), None),
    "rare events": (lambda rng: rng.poisson(0.05, (120, 3)), None),
    "ties and a constant": (lambda rng: rng.integers(0, [2, 3, 1], (40, 3)), None),
    "wide": (lambda rng: rng.normal(size=(30, 20)).cumsum(axis=1), None),
    "seasons": (lambda rng: rng.normal(np.arange(70) % 7)[:, None], np.arange(70) % 7),
}


@pytest.mark.parametrize("name", INDEPENDENT)
def test_independent_rows_raise_few_alarms(name):
    draw, groups = INDEPENDENT[name]
    rng = np.random.default_rng(0)
    alarms = sum(bool(dependence(scores_of(draw(rng) * 1.0, groups))) for _ in range(100))
    assert stats.binom.sf(alarms - 1, 100, permutations.FALSE_ALARMS) > 0.01


def test_scores_are_scipys_ranks_within_each_group():
    rng = np.random.default_rng(1)
    column, groups = rng.integers(0, 6, 50) * 1.0, rng.integers(0, 3, 50)
    shares = np.empty(50)
    for group in range(3):
        inside = groups == group
        shares[inside] = (stats.rankdata(column[inside]) - 0.5) / inside.sum() - 0.5
    level = scores_of(column[:, None], groups).values[0]
    assert level == pytest.approx(shares / shares.std(), abs=1e-6)  # Single precision.


def test_lagged_sums_are_those_of_a_plain_loop():
    values = np.random.default_rng(2).normal(size=(1, 50)).astype(np.float32)
    plain = [values[0, :-lag] @ values[0, lag:] for lag in range(1, 17)]
    assert permutations.lagged_sums(values, 16)[0] == pytest.approx(plain, abs=1e-4)


def orders_within(groups):
    members = [np.flatnonzero(groups == each) for each in np.unique(groups)]
    for choice in itertools.product(*map(itertools.permutations, members)):
        order = np.empty(len(groups), int)
        order[np.concatenate(members)] = np.concatenate(choice)
        yield order


def test_over_all_orders_a_score_less_the_mean_to_come_is_a_martingale_difference():
    groups, values = np.arange(7) % 2, np.array([3.0, -1, 0, 4, 8, 2, -5])
    by_past = {}
    for order in orders_within(groups):
        news = values[order] - permutations._mean_to_come(values[order], groups)
        for place in range(7):
            by_past.setdefault(tuple(order[:place]), []).append(news[place])
    assert max(abs(np.mean(each)) for each in by_past.values()) < 1e-12


def test_permutations_keep_rows_in_their_groups_and_reach_every_order():
    groups = np.array([0, 1, 0, 1, 0])
    drawn = {tuple(order) for order in permutations._permutations(groups)}
    assert drawn == {tuple(order) for order in orders_within(groups)}


@pytest.mark.parametrize(("drift", "at"), [(False, 1), (False, 5), (True, 20), (True, 150)])
def test_the_bound_on_a_statistics_tail_holds(drift, at):
    rng, groups = np.random.default_rng(3), np.arange(200) % 5
    scores = scores_of(rng.normal(size=(200, 1)), groups)
    exponents = [
        permutations.exponent(
            type(scores)(scores.values[:, order], scores.column, scores.spread, groups),
            Signal(series, drift, at, 0, 0),
        )
        for order in permutations._permutations(groups)
        for series in (0, 1)
    ]
    assert max(exponents) > 0.5
    assert all(np.mean(np.array(exponents) > u) <= 2 * np.exp(-u) for u in (1, 2, 3))


def test_rare_events_in_one_column_do_not_hide_memory_in_another():
    rng = np.random.default_rng(4)
    rows = np.zeros((1000, 2))
    rows[:, 0] = signal.lfilter([1], [1, -0.25], rng.normal(size=1000))
    rows[[100, 400, 407], 1] = 1
    scores = scores_of(rows)
    assert scores.column[Statistics(scores).signals()[0].series] == 0
    assert dependence(scores)


def test_past_the_size_that_is_permuted_the_bound_still_finds_dependence(monkeypatch):
    monkeypatch.setattr(permutations, "_LONGEST_PERMUTED", 0)
    noise = np.random.default_rng(5).normal(size=(3000, 1))
    assert not dependence(scores_of(noise))
    assert dependence(scores_of(noise * np.linspace(1, 2, 3000)[:, None]))
    assert dependence(scores_of(signal.lfilter([1], [1, -0.3], noise, axis=0)))


@pytest.mark.parametrize(
    ("pattern", "periods"),
    [
        (lambda t: 0 * t, ()),
        (lambda t: 0.5 * (t % 7 == 6), (7,)),
        (lambda t: t % 2, (2,)),
        (lambda t: np.sin(2 * np.pi * t / 24) + 2 * (t % 168 >= 120), (168,)),
        (lambda t: (t % 5 == 0) + 1.0 * (t % 12 < 4), (5, 12)),
    ],
)
def test_periods_are_found_through_memory(pattern, periods):
    slots = np.arange(3000)
    noise = signal.lfilter([0.6], [1, -0.8], np.random.default_rng(6).normal(size=3000))
    found = periods_of(scores_of((noise + pattern(slots))[:, None]), slots)
    assert np.lcm.reduce((1, *found)) == np.lcm.reduce((1, *periods))


def test_a_sort_by_two_columns_is_recognised_and_a_lone_spike_is_not():
    rng = np.random.default_rng(7)
    rows = np.column_stack([rng.normal(size=60), rng.integers(0, 3, 60), np.arange(60) == 0])
    assert sort_keys(rows)[0] == []
    assert sort_keys(rows[np.lexsort((-rows[:, 0], rows[:, 1]))])[0] == [1, 0]
