"""Laws of the random vector ξ. A batch of N scenarios is an N × d array."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twostage.base.arrays import Floats
from twostage.base.errors import InputError, InputWarning
from twostage.base.limits import SOLVE_SCENARIOS, TABLE_ENTRIES
from twostage.base.parallel.payloads import Provable, keep_scipy_normals
from twostage.base.signatures import checked
from twostage.scenarios.fingerprints import digest_of, traits
from twostage.scenarios.laws.labels import column_labels, matched_probabilities
from twostage.scenarios.laws.marginals import Marginal, finite_marginal

_SPECIMEN_DRAWS = 32


class Distribution(Provable):
    """The law of `dim` random components.

    Subclass it for a law of your own: set `dim`, and define `sample` and `identity`.

    Attributes
    ----------
    dim : int
        The numbers in one scenario.
    scenario_count : int or None
        How many scenarios there are, if they can be listed.

    Examples
    --------
    >>> import numpy as np
    >>> import saaplan
    >>> law = saaplan.load_model("trp").distribution
    >>> law.sample(np.random.default_rng(0), 5).shape == (5, law.dim)
    True
    """

    dim: int
    # The column names of the data frame that it was made from, if it was.
    labels: Sequence[object] = ()

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Independent scenarios, one a row."""

    @abstractmethod
    def identity(self) -> Iterator[object]:
        """Arrays, numbers and text that tell this law from another, for fingerprints."""

    def leading(self, count: int) -> Floats | None:
        """The first scenarios in their own order, if they are numbered, as in mpi-sppy."""
        return None

    def specimen(self) -> Floats:
        """A few seeded draws, which a worker must reproduce."""
        rows = self.observed
        count = _SPECIMEN_DRAWS if rows is None else min(_SPECIMEN_DRAWS, len(rows))
        return self.sample(np.random.default_rng(0), count)

    @property
    def scenario_count(self) -> int | None:
        """How many scenarios there are, or None if they cannot be listed."""
        return None

    @property
    def observed(self) -> Floats | None:
        """The rows of data, if there are only those to deal out; None if it draws without end."""
        return None

    @property
    def product_support(self) -> bool | None:
        """Whether one block's support is the product of its components'; None if unknown."""
        return None

    def marginals(self) -> list[Marginal] | None:
        return None

    @property
    def strata(self) -> int:
        """How many independent uniform numbers `quantiles` turns into a scenario; 0 if it can't."""
        return 0

    def quantiles(self, levels: Floats) -> Floats:
        """A scenario for each row of `strata` levels between 0 and 1."""
        raise NotImplementedError

    def blocks(self) -> list["Distribution"]:
        """Consecutive groups of components that are independent of each other."""
        return [self]

    def table(self) -> tuple[Floats, Floats]:
        """Every scenario, and its probability."""
        raise InputError("the distribution is not finite, so it cannot be listed. Use `samples=N`.")

    def least_probability(self) -> Fraction:
        return math.prod(
            (Fraction(float(block.table()[1].min())) for block in self.blocks()), start=Fraction(1)
        )


def as_table(values: ArrayLike, what: str) -> Floats:
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError("they hold dates or complex numbers")
        table: Floats = np.array(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers, one scenario a row: {error}") from error
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or len(table) == 0:
        raise InputError(f"{what} must be a table with one scenario a row, not {table.shape}.")
    if not np.isfinite(table).all():
        row, column = np.argwhere(~np.isfinite(table))[0]
        raise InputError(f"{what}: row {row + 1}, column {column + 1} is {table[row, column]}.")
    return table


class Discrete(Distribution):
    """Finitely many scenarios, equally likely unless `probabilities` says otherwise.

    The table is the whole law. For observed rows use `History`, which is never resampled.

    Parameters
    ----------
    values : array or data frame
        One scenario a row. A frame's columns are matched to the random entries by name.
    probabilities : array or Series, optional
        One for each row. A Series is matched to the rows by label. A row of probability zero is
        dropped, as it cannot occur.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.Discrete([2, 12, 99], [0.9, 0.1, 0]).scenario_count
    2
    """

    @checked
    def __init__(self, values: Any, probabilities: Any = None) -> None:
        table = as_table(values, "the scenarios")
        self.labels = column_labels(values)
        weights = np.full(len(table), 1 / len(table))
        if probabilities is not None:
            weights = matched_probabilities(probabilities, values)
        if weights.shape != (len(table),):
            raise InputError(f"{len(table)} scenarios have {weights.size} probabilities.")
        if not (weights >= 0).all():
            raise InputError("a probability is negative or NaN.")
        if abs(weights.sum() - 1) > 1e-6:
            raise InputError(f"the probabilities sum to {weights.sum():.6g}, not to 1.")
        # A scenario that cannot occur must not constrain the decision.
        possible = weights > 0
        self.values = table[possible]
        self.probabilities = weights[possible] / weights.sum()
        self.dim = table.shape[1]
        self._cumulative = np.cumsum(self.probabilities)[:-1]

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        return self.values[np.searchsorted(self._cumulative, rng.random(count), side="right")]

    @property
    def strata(self) -> int:
        return 1

    def quantiles(self, levels: Floats) -> Floats:
        # Slices help most where neighbours are alike.
        order = np.argsort(self.values.sum(axis=1), kind="stable")
        cumulative = np.cumsum(self.probabilities[order])[:-1]
        return self.values[order[np.searchsorted(cumulative, levels[:, 0], side="right")]]

    def identity(self) -> Iterator[object]:
        yield from ("discrete", self.values, self.probabilities)

    @property
    def scenario_count(self) -> int:
        return len(self.values)

    @property
    def product_support(self) -> bool:
        combinations = math.prod(len(np.unique(column)) for column in self.values.T)
        return self.dim == 0 or combinations == len(np.unique(self.values, axis=0))

    def marginals(self) -> list[Marginal]:
        return [finite_marginal(column, self.probabilities) for column in self.values.T]

    def table(self) -> tuple[Floats, Floats]:
        return self.values, self.probabilities


class Independent(Distribution):
    """Independent parts, side by side."""

    def __init__(self, parts: Sequence[Distribution]) -> None:
        self.parts = [block for part in parts for block in part.blocks()]
        self.dim = sum(part.dim for part in self.parts)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        return np.hstack([np.empty((count, 0)), *(part.sample(rng, count) for part in self.parts)])

    def specimen(self) -> Floats:
        # Each part gives its own.
        return np.empty((0, self.dim))

    def identity(self) -> Iterator[object]:
        for part in self.parts:
            yield from part.identity()

    @property
    def scenario_count(self) -> int | None:
        counts = [part.scenario_count for part in self.parts]
        return None if None in counts else math.prod(count for count in counts if count)

    def marginals(self) -> list[Marginal] | None:
        groups = [part.marginals() for part in self.parts]
        return None if None in groups else [one for group in groups for one in group or ()]

    def blocks(self) -> list[Distribution]:
        return self.parts

    def table(self) -> tuple[Floats, Floats]:
        count = self.scenario_count
        if count is None:
            return super().table()
        SOLVE_SCENARIOS.enforce(count, "the whole distribution", "Use `samples=N`.")
        TABLE_ENTRIES.enforce(count * self.dim, "the whole distribution", "Use `samples=N`.")
        values, probabilities = np.empty((count, self.dim)), np.ones(count)
        column, period = 0, count
        for part in self.parts:
            part_values, part_probabilities = part.table()
            period //= len(part_values)
            pick = np.arange(count) // period % len(part_values)
            values[:, column : column + part.dim] = part_values[pick]
            probabilities *= part_probabilities[pick]
            column += part.dim
        return values, probabilities


def _position(rng: np.random.Generator) -> tuple[str, int]:
    """What changes when a generator is drawn from, or spawns another."""
    bits = rng.bit_generator
    return repr(bits.state), getattr(bits.seed_seq, "n_children_spawned", 0)


class Sampler(Distribution):
    """A function `draw(rng, count)` that returns `count` independent scenarios, one a row.

    It must take all its randomness from `rng`: with a seed of its own it repeats its scenarios.
    """

    def __init__(self, draw: Callable[[np.random.Generator, int], ArrayLike], dim: int) -> None:
        keep_scipy_normals()
        self.draw = draw
        self.dim = dim
        # A call would spend scenarios, and may change the sampler's state.
        self._digest = digest_of(traits(draw))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        before = _position(rng)
        try:
            drawn = self.draw(rng, count)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the sampler raised {type(error).__name__}: {error}") from error
        table = as_table(drawn, "the sampler's scenarios")
        if table.shape != (count, self.dim):
            raise InputError(f"the sampler returned shape {table.shape}, not {(count, self.dim)}.")
        if _position(rng) == before:
            warnings.warn(
                "the sampler took nothing from its rng. If it sets a seed of its own, it repeats "
                "its scenarios and no guarantee holds. Draw from rng, or pass random_state=rng.",
                InputWarning,
                stacklevel=1,
            )
        return table

    def identity(self) -> Iterator[object]:
        yield self._digest
