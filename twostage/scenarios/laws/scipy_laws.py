"""SciPy's laws, classic and new, of one variable or of several."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.parallel.payloads import keep_scipy_normals
from twostage.scenarios.laws.distributions import Discrete, Distribution, Independent
from twostage.scenarios.laws.labels import as_pandas, index_of, label_order
from twostage.scenarios.laws.marginals import Marginal

_MOST_ATOMS = 10**6
# Beside a mass smaller than this, a mass of zero may be an underflow.
_FAR_FROM_UNDERFLOW = 1e-100


def is_scipy(value: object) -> bool:
    kind = type(value)
    return hasattr(kind, "rvs") or hasattr(kind, "icdf") or _is_a(value, "gaussian_kde")


def from_scipy(law: Any) -> Distribution:
    """A SciPy law as a distribution. A bounded discrete one becomes its table."""
    keep_scipy_normals()
    if not hasattr(law, "support"):
        return Multivariate(law)
    if np.ndim(law.support()[0]):
        return _one_for_each(law) if hasattr(law, "dist") else Elementwise(law)
    wrapped, family = Univariate(law), getattr(law, "dist", law)
    if hasattr(family, "xk"):
        return Discrete(family.xk + (law.support()[0] - family.xk[0]), family.pk)
    masses = wrapped.masses
    return Discrete(*masses) if masses and masses[1].min() > 0 and wrapped.bounded else wrapped


def _is_a(law: object, *classes: str) -> bool:
    """By name, as SciPy exports only some of its classes, and is slow to import."""
    return any(kind.__name__ in classes for kind in type(law).__mro__)


def _draw(law: Any, rng: np.random.Generator, count: int) -> Floats:
    """One scenario a row."""
    if hasattr(law, "rvs"):
        drawn = law.rvs(size=count, random_state=rng)
    elif hasattr(law, "resample"):
        drawn = law.resample(count, seed=rng).T
    else:
        drawn = law.sample(count, rng=rng)
    # normal_inverse_gamma returns an array for each variable.
    drawn = np.column_stack(drawn) if isinstance(drawn, tuple) else np.asarray(drawn)
    if drawn.dtype.kind == "c":
        raise InputError("the SciPy law draws complex numbers, and a model needs real ones.")
    if not np.isfinite(drawn).all():
        raise InputError("the SciPy law drew NaN or an infinity. Check its parameters.")
    return drawn.astype(float).reshape(count, -1)


def _mass(law: Any, start: Floats, stop: Floats) -> Floats:
    above = law.sf if hasattr(law, "sf") else law.ccdf
    lower_half = law.cdf(stop) <= 0.5
    below = law.cdf(stop) - law.cdf(start)
    return np.asarray(np.where(lower_half, below, above(start) - above(stop)))


def _without_loc(law: Any) -> tuple[Any, float]:
    """A classic discrete law that lies between the integers, as one on them and a shift.

    SciPy cuts the fraction off such a law's draws.
    """
    if not _is_a(getattr(law, "dist", None), "rv_discrete"):
        return law, 0.0
    shapes = len(law.dist.shapes.split(",")) if law.dist.shapes else 0
    keywords = dict(law.kwds)
    loc = float(keywords.pop("loc", law.args[shapes] if len(law.args) > shapes else 0))
    return (law, 0.0) if loc.is_integer() else (law.dist(*law.args[:shapes], **keywords), loc)


def _is_wrapped(law: Any) -> bool:
    """Whether SciPy would wrap the draws round a circle, out of the law's own support."""
    low, high = law.support()
    return math.isfinite(low) and any(
        _is_a(getattr(law, "dist", None), family) and not start <= low <= high <= start + math.tau
        for family, start in (("vonmises_gen", -math.pi), ("wrapcauchy_gen", 0.0))
    )


def _ends(law: Any) -> tuple[float, float]:
    """The support, without what SciPy counts in it at probability zero."""
    low, high = (float(end) for end in law.support())
    family = getattr(law, "dist", law)
    if _is_a(law, "Mixture"):
        parts = zip(law.components, law.weights, strict=True)
        lows, highs = zip(*(_ends(part) for part, weight in parts if weight > 0), strict=True)
        return min(lows), max(highs)
    if _is_a(family, "rv_histogram"):
        counts, edges = map(np.asarray, family._histogram)
        filled = np.flatnonzero(counts)
        scale = (high - low) / (edges[-1] - edges[0])
        below, above = edges[filled[0]] - edges[0], edges[-1] - edges[filled[-1] + 1]
        return float(low + scale * below), float(high - scale * above)
    return low, high


class Univariate(Distribution):
    """One component with a SciPy law, such as `scipy.stats.uniform(2, 3)`."""

    dim = 1

    def __init__(self, law: Any) -> None:
        if np.isnan(law.support()).any():
            raise InputError("a SciPy distribution has parameters that are out of range.")
        self.law = law
        self._low, self._high = _ends(law)
        self._unshifted, self._shift = _without_loc(law)
        self._wrapped = _is_wrapped(law)

    @property
    def bounded(self) -> bool:
        return math.isfinite(self._high - self._low)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        if self._wrapped:
            from scipy.stats import rv_continuous

            law = self.law
            drawn = rv_continuous.rvs(law.dist, *law.args, **law.kwds, size=count, random_state=rng)
            return np.reshape(drawn, (count, 1))
        return _draw(self._unshifted, rng, count) + self._shift if count else np.empty((0, 1))

    @property
    def strata(self) -> int:
        # The draws of vonmises are angles from −π to π, and its quantiles are not.
        angles = _is_a(getattr(self.law, "dist", self.law), "vonmises_gen") and not self.bounded
        return 0 if angles else 1

    def quantiles(self, levels: Floats) -> Floats:
        quantile = self.law.ppf if hasattr(self.law, "ppf") else self.law.icdf
        return np.asarray(quantile(levels), dtype=float)

    def identity(self) -> Iterator[object]:
        yield " ".join(f"{value:.10g}" for value in self.quantiles(np.linspace(0, 1, 33)))
        if self._shift or self._wrapped:
            # Version 0.1 drew from another law under the same quantiles.
            yield self._shift

    @property
    def masses(self) -> tuple[Floats, Floats] | None:
        """A discrete law's values and their probabilities, if all those above zero are known."""
        law = self._unshifted
        if not _is_a(getattr(law, "dist", law), "rv_discrete", "DiscreteDistribution"):
            return None
        low, high = (float(end) for end in law.support())
        if math.isfinite(low) and math.isinf(high) and law.pmf(low) == 1:
            # poisson(0) or geom(1). The next value shows whether anything is left.
            high = low + 1 if law.pmf(low + 1) == 0 else high
        if not high - low < _MOST_ATOMS:
            return None
        atoms = np.arange(low, high + 1)
        weights = law.pmf(atoms)
        if not abs(weights.sum() - 1) < 1e-9:
            return None
        zero = weights == 0
        with np.errstate(divide="ignore", invalid="ignore"):
            underflow = zero.any() and (
                weights[~zero].min() < _FAR_FROM_UNDERFLOW
                or np.isfinite(law.logpmf(atoms[zero])).any()
            )
        return None if underflow else (atoms + self._shift, weights)

    @cached_property
    def _listed(self) -> Discrete | None:
        return Discrete(*masses) if (masses := self.masses) else None

    @property
    def scenario_count(self) -> int | None:
        return self._listed.scenario_count if self._listed else None

    def table(self) -> tuple[Floats, Floats]:
        return self._listed.table() if self._listed else super().table()

    @cached_property
    def _strays(self) -> bool:
        """A law of the user's own may draw outside the support that it declares."""
        trial = self.sample(np.random.default_rng(0), 64)
        return bool(trial.min() < self._low or trial.max() > self._high)

    def marginals(self) -> list[Marginal] | None:
        if self._listed:
            return self._listed.marginals()
        return None if self._strays else [Marginal(self._low, self._high, partial(_mass, self.law))]


class Multivariate(Distribution):
    """A SciPy law of several variables, such as `scipy.stats.multivariate_normal(mean, cov)`.

    A random matrix is read row by row.
    """

    def __init__(self, law: Any) -> None:
        self.law = law
        self._specimen = _draw(law, np.random.default_rng(0), 4)
        self.dim = self._specimen.shape[1]

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        return _draw(self.law, rng, count) if count else np.empty((0, self.dim))

    def identity(self) -> Iterator[object]:
        # SciPy has no common way to ask for the parameters; a seeded draw reflects them all.
        yield " ".join(f"{value:.10g}" for value in self._specimen.ravel())


class Elementwise(Multivariate):
    """Independent components of one new-style family: `scipy.stats.Normal(mu=[1, 2])`."""

    @property
    def product_support(self) -> bool:
        return True

    @property
    def strata(self) -> int:
        return self.dim

    def quantiles(self, levels: Floats) -> Floats:
        shaped = levels.reshape(-1, *np.shape(self.law.support()[0]))
        return np.asarray(self.law.icdf(shaped), dtype=float).reshape(levels.shape)

    def marginals(self) -> list[Marginal] | None:
        if _is_a(self.law, "DiscreteDistribution"):
            return None
        low, high = np.broadcast_arrays(*self.law.support())

        def mass(k: int, start: Floats, stop: Floats) -> Floats:
            ends = np.broadcast_arrays(start, stop)
            every = _mass(self.law, *(end.reshape(end.shape + (1,) * low.ndim) for end in ends))
            return every.reshape(*ends[0].shape, -1)[..., k]

        return [Marginal(low.flat[k], high.flat[k], partial(mass, k)) for k in range(self.dim)]


def _one_for_each(law: Any) -> Distribution:
    """norm([1, 2], 3) stands for independent components. Series give them labels."""
    given = [as_pandas(each) for each in (*law.args, *law.kwds.values())]
    indexes = [index_of(each) for each in given]
    labels = next((list(index) for index in indexes if index is not None), [])
    for k, index in enumerate(indexes):
        if index is not None:
            order = label_order(index, labels, "a parameter of the SciPy law", "the others")
            given[k] = np.asarray(given[k])[order]
    count = len(law.args)
    whole = Independent(
        [
            from_scipy(law.dist(*each[:count], **dict(zip(law.kwds, each[count:], strict=True))))
            for each in zip(*map(np.ravel, np.broadcast_arrays(*given)), strict=True)
        ]
    )
    if labels:
        whole.labels = labels
    return whole
