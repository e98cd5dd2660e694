import copy
import threading

import numpy as np
import pytest
from scipy import stats

import planner
from twostage import InputError, build_model, solve
from twostage.base.parallel import Workers
from twostage.base.parallel.payloads import Packer
from twostage.scenarios.laws.distributions import Sampler
from twostage.scenarios.laws.scipy_laws import from_scipy

NORMAL = stats.Normal(mu=100, sigma=15)
UNIFORM = stats.Uniform(a=0, b=5)
# Each law, a point, and P(ξ ≤ point) from a closed form or from the classic laws.
LAWS = {
    "classic": (stats.gamma(2, loc=1, scale=3), 4, 1 - 2 / np.e),
    "new": (NORMAL, 110, 0.7475),
    "shifted": (stats.Normal() * 15 + 100, 110, 0.7475),
    "shifted twice": (NORMAL * 2 - 200, 20, 0.7475),
    "exp": (stats.exp(stats.Normal(mu=1, sigma=0.2)), np.exp(1.2), 0.8413),
    "abs": (stats.abs(NORMAL), 110, 0.7475),
    "truncated below": (stats.truncate(NORMAL, lb=100), 110, 0.495),
    "truncated": (stats.truncate(NORMAL, lb=0, ub=200), 110, 0.7475),
    "mixed": (stats.Mixture([NORMAL, UNIFORM], weights=[0.3, 0.7]), 100, 0.85),
    "order": (stats.order_statistic(NORMAL, r=2, n=2), 100, 0.25),
    "made": (stats.make_distribution(stats.gamma)(a=2.0), 1, 1 - 2 / np.e),
    "fractional loc": (stats.poisson(3, loc=0.5), 3.25, 0.4232),
    "loc by place": (stats.poisson(3, -2.5), 0.25, 0.4232),
    "bounded fractional loc": (stats.binom(4, 0.5, loc=0.1), 2.05, 5 / 16),
    "listed": (stats.rv_discrete(values=([0.5, 2], [0.2, 0.8]))(loc=0.25), 0.8, 0.2),
    "on a line": (stats.vonmises_line(2, loc=100, scale=5), 100, 0.5),
    "off the circle": (stats.wrapcauchy(0.3, loc=100), 100 + np.pi, 0.5),
    "kernel": (stats.gaussian_kde([1.0, 2, 3]), 2, 0.5),
}


def draws(law, count=4000):
    return law.sample(np.random.default_rng(1), count)


def shop(law, most=10):
    return build_model(c=[2], q=[3], T=[[1]], W=[[1]], h=[0], y_bounds=(0, most), random=law)


@pytest.mark.parametrize("name", LAWS)
def test_a_law_is_sampled_as_itself_and_so_are_its_copies(name):
    law, point, share = LAWS[name]
    here = shop(law).distribution
    # Four standard errors.
    assert (draws(here) <= point).mean() == pytest.approx(share, abs=0.032)
    assert draws(here, 1).shape == (1, 1) and draws(here, 0).shape == (0, 1)
    for there in (Packer().pack(here).open(), copy.deepcopy(here)):
        np.testing.assert_array_equal(draws(there, 50), draws(here, 50))


@pytest.mark.parametrize(
    ("law", "means"),
    [
        (stats.normal_inverse_gamma(-7, 50, 9, 16), [-7, 2]),
        (stats.Normal(mu=[1, 50], sigma=0.5), [1, 50]),
        (stats.poisson([1, 2], loc=[0.5, 0]), [1.5, 2]),
        (stats.dirichlet([1, 3]), [0.25, 0.75]),
        (stats.multinomial(4, [0.25, 0.75]), [1, 3]),
        (stats.multivariate_t([1, 9], df=9), [1, 9]),
        (stats.matrix_normal([[1, 2], [3, 4]]), [1, 2, 3, 4]),
    ],
)
def test_a_law_of_several_variables_keeps_them_apart(law, means):
    wrapped = from_scipy(law)
    assert draws(wrapped).mean(axis=0) == pytest.approx(means, abs=0.1)
    assert draws(wrapped, 1).shape == (1, len(means))


def test_new_style_components_have_their_marginals():
    _, second = from_scipy(stats.Uniform(a=[0, 10], b=[1, 14])).marginals()
    assert (second.low, second.high) == (10, 14)
    assert second.mass(np.array([10, 11]), np.array([11, 14])) == pytest.approx([0.25, 0.75])


def test_complex_draws_are_refused():
    with pytest.raises(InputError, match="complex"):
        shop(stats.unitary_group(2))


@pytest.mark.parametrize(
    ("law", "low", "high"),
    [
        (stats.rv_histogram(([5, 0], [0, 10, 20])), 0, 10),
        (stats.rv_histogram(([0, 5, 0, 1, 0], range(6)))(loc=1, scale=2), 3, 9),
        (stats.Mixture([UNIFORM, UNIFORM + 9, NORMAL], weights=[1.0, 0.0, 0.0]), 0, 5),
        (stats.rv_discrete(values=([1, 2, 3], [0, 1, 0])), 2, 2),
        (stats.bernoulli(0), 0, 0),
        (stats.binom(5, 1, loc=0.5), 5.5, 5.5),
        (stats.poisson(0, loc=2), 2, 2),
        (stats.poisson_binom([1, 0.5, 0]), 1, 2),
        # These masses underflow, and are not zero.
        (stats.binom(2000, 0.5), 0, 2000),
        (stats.binom(2, 1e-180), 0, 2),
    ],
)
def test_what_cannot_occur_is_not_support(law, low, high):
    model = shop(law, most=0)
    (marginal,) = model.distribution.marginals()
    assert (marginal.low, marginal.high) == (low, high)
    assert solve(model, 3, pad="support").x["x0"] == pytest.approx(high)


def test_two_jobs_see_the_failures_that_one_sees():
    for random in (NORMAL, lambda rng, count: NORMAL.sample(count, rng=rng)):
        one, two = (planner.check(shop(random), {"x0": 100}, 20_000, jobs=k) for k in (1, 2))
        assert one.failures == two.failures
        assert one.violation == pytest.approx(0.2525, abs=0.012)


class Forgetful:
    """Loses its mean when it is pickled, as SciPy's own Normal does."""

    def __init__(self, mean=0):
        self.mean = mean

    def __call__(self, rng, count):
        return rng.normal(self.mean, 1, count)

    def __reduce__(self):
        return type(self), ()


def test_a_worker_with_another_law_refuses_to_work():
    with pytest.raises(InputError, match="holds another model"):
        Packer().pack([shop(Forgetful(100))]).open()

    # A setting that only this process has changed.
    def draw(rng, count):
        return rng.normal(np.get_printoptions()["precision"], 1, count)

    with np.printoptions(precision=3), pytest.raises(InputError, match="holds another model"):
        planner.check(shop(draw), {"x0": 0}, 20_000, jobs=2)


def test_a_sampler_with_a_generator_of_its_own_is_not_copied_to_workers():
    own = np.random.default_rng(0)
    law = Sampler(lambda rng, count: rng.random(count) + own.random(count), 1)
    with pytest.raises(InputError, match="every worker would repeat"):
        Workers(2).run(repr, [law, law])


def test_what_cannot_be_pickled_is_named():
    with pytest.raises(InputError, match=r"cannot be sent to a worker.*lock"):
        Workers(2).run(repr, [threading.Lock()] * 2)
