"""A two-stage model: sparse data that are affine in the random vector ξ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices, Sparse
from twostage.base.errors import InputError
from twostage.models.program import Core, Program
from twostage.scenarios.fingerprints import digest_of
from twostage.scenarios.laws.distributions import Distribution


class Kind(IntEnum):
    RHS = 0
    COEFFICIENT = 1
    COST = 2
    LOWER = 3
    UPPER = 4
    FIXED = 5


class Entry(NamedTuple):
    """A place in the core that is random. An index that the kind does not use is -1."""

    kind: Kind
    row: int = -1
    column: int = -1

    def label(self, core: Core) -> str:
        """The place as the header of a data file names it."""
        if self.kind is Kind.RHS:
            return core.program.rows[self.row]
        other = {Kind.COEFFICIENT: None, Kind.COST: core.objective}.get(self.kind, self.kind.name)
        return f"{core.program.columns[self.column]}:{other or core.program.rows[self.row]}"


@dataclass(frozen=True, eq=False)
class Affine:
    """Numbers at (row, column) whose values are base + loading·ξ. A vector has column 0."""

    row: Indices
    column: Indices
    base: Floats
    loading: Sparse

    def at(self, scenarios: Floats) -> Floats:
        """One row of values for each scenario."""
        return np.asarray((self.loading @ scenarios.T).T + self.base)

    @property
    def random(self) -> Flags:
        return np.asarray(np.diff(self.loading.indptr) > 0)

    @property
    def components(self) -> Indices:
        """The components of ξ that move any of the numbers."""
        return np.unique(self.loading.indices).astype(np.intp)


@dataclass(frozen=True, eq=False)
class Unmet:
    """The second-stage variables that hold what is not served, as the user's `patterns` name them.

    `weights` bring them to one unit, and `steps` number the time step that each belongs to, from
    0. Unless `timed`, the names show no time and each variable is a step of its own. `hours` holds
    each step's length, if that is known.
    """

    patterns: tuple[str, ...]
    columns: Indices
    weights: Floats
    steps: Indices
    hours: Floats | None = None
    timed: bool = False


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A network's power flows: each second-stage variable's snapshot, or −1, and the energy in one
    unit of it; each snapshot's `hours`; and what to tell a user who asks about energy."""

    steps: Indices
    energy: Floats
    hours: Floats
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Minimise c·x + E[min q(ξ)·y] where T(ξ)x + W(ξ)y lies within the second stage's rows.

    Get one from `load_model`, `build_model` or an adapter such as `from_pyomo`. Only the
    attributes below are kept from one release to the next.

    Attributes
    ----------
    name : str
        What messages and plots call it.
    n1, n2 : int
        The numbers of first-stage and of second-stage variables.
    m1, m2 : int
        Each stage's inequalities as the paper counts them: one for each finite end of a row or of
        a variable.
    components : tuple of str
        The names of the components of the random vector ξ, in the order of a scenario's columns.
    distribution : Distribution
        The law of ξ, or its observed rows.
    fingerprint : str
        A digest of the program and of the law, by which a stored result knows its model.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.load_model("trp")
    Model('trp:n=10,m=10', n1=10, n2=100, m1=10, m2=120)
    """

    name: str
    # The names, bounds and core values of the two stages.
    first: Program
    second: Program
    technology: Affine
    recourse: Affine
    cost: Affine
    # It moves both ends of each second-stage row.
    shift: Affine
    distribution: Distribution
    components: tuple[str, ...]
    random_entries: int
    # A model that maximises is stored negated, with -1 here.
    sign: float
    constant: float
    notes: tuple[str, ...] = ()
    # Solvers take no notice of it. Whoever asks about failures hands them `strict`.
    unmet: Unmet | None = None
    # What every guarantee must add about how the model was read.
    assumptions: tuple[str, ...] = ()
    # Whether the dependence on ξ was found by building the user's model at some points.
    probed: bool = False
    # The modelling tool's other names for sets of variables, such as a carrier's.
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    dispatch: Dispatch | None = None

    @property
    def strict(self) -> "Model":
        """The model in which a scenario fails: its unmet variables are held at zero."""
        return self if self.unmet is None else self._without_unmet

    @cached_property
    def _without_unmet(self) -> "Model":
        assert self.unmet is not None
        upper = self.second.upper.copy()
        upper[self.unmet.columns] = 0
        return replace(self, second=replace(self.second, upper=upper), unmet=None)

    @cached_property
    def least_unmet(self) -> "Model":
        """The model whose only cost is the weighted amount that is not served."""
        assert self.unmet is not None
        weights = np.zeros(self.n2)
        weights[self.unmet.columns] = self.unmet.weights
        return replace(
            self,
            first=replace(self.first, cost=np.zeros(self.n1)),
            second=replace(self.second, cost=weights),
            cost=replace(
                self.cost, base=weights, loading=sparse.csr_array(self.cost.loading.shape)
            ),
            sign=1.0,
            constant=0.0,
            unmet=None,
        )

    @property
    def n1(self) -> int:
        return len(self.first.columns)

    @property
    def n2(self) -> int:
        return len(self.second.columns)

    @property
    def m1(self) -> int:
        return self.first.inequalities

    @property
    def m2(self) -> int:
        return self.second.inequalities

    @property
    def fixed_recourse(self) -> bool:
        return not self.recourse.loading.nnz

    @property
    def rhs_only(self) -> bool:
        """Whether feasibility depends on ξ through the right-hand side alone."""
        return self.fixed_recourse and not self.technology.loading.nnz

    @cached_property
    def random_rows(self) -> Flags:
        """The second-stage rows that hold a random entry: H relaxes them, padding tightens them."""
        rows = np.zeros(len(self.second.rows), dtype=bool)
        for numbers in (self.technology, self.recourse, self.shift):
            rows[numbers.row[numbers.random]] = True
        return rows

    @cached_property
    def padding(self) -> Floats:
        """How far one unit of γ tightens each second-stage row."""
        return self.random_rows.astype(float)

    @cached_property
    def constraining_components(self) -> Indices:
        """The components of ξ that feasibility depends on; the others move only costs."""
        parts = (self.technology, self.recourse, self.shift)
        return np.unique(np.concatenate([part.components for part in parts]))

    @property
    def product_support(self) -> bool | None:
        """Whether every mix of the constraining components can occur; None if unknown."""
        answers, start = set(), 0
        for block in self.distribution.blocks():
            inside = np.isin(np.arange(start, start + block.dim), self.constraining_components)
            answers.add(inside.sum() < 2 or block.product_support)
            start += block.dim
        return False if False in answers else None if None in answers else True

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the program, a hyphen, and a digest of the distribution."""
        parts = (self.first, self.second, self.technology, self.recourse, self.cost, self.shift)
        program = [getattr(part, each.name) for part in parts for each in fields(part)]
        law = self.distribution.identity()
        return f"{digest_of([*program, self.sign, self.constant])}-{digest_of(law)}"

    def reported(self, cost: float) -> float:
        """A cost of the stored minimisation, as the user's objective."""
        return float(self.sign * cost + self.constant)

    def __repr__(self) -> str:
        return f"Model({self.name!r}, n1={self.n1}, n2={self.n2}, m1={self.m1}, m2={self.m2})"


def assemble(
    core: Core,
    first_columns: Flags,
    entries: Sequence[Entry],
    distribution: Distribution,
    *,
    second_rows: Flags | None = None,
    intercept: Floats | None = None,
    loading: Sparse | None = None,
    components: Sequence[str] | None = None,
    notes: Sequence[str] = (),
) -> Model:
    """Split a core into two stages, with `entries` replaced by intercept + loading·ξ.

    By default entry k is ξ_k itself. A row is second-stage if it holds a second-stage column or
    a random entry, or if `second_rows` marks it.
    """
    labels = [entry.label(core) for entry in entries]
    _refuse_misplaced(core, first_columns, entries, labels)
    loading = sparse.csr_array(sparse.eye_array(len(entries)) if loading is None else loading)
    if loading.shape != (len(entries), distribution.dim):
        raise InputError(
            f"{len(entries)} random entries do not fit a distribution of {distribution.dim}."
        )
    intercept = np.zeros(len(entries)) if intercept is None else intercept
    sign = -1.0 if core.maximise else 1.0
    program, entries = _random_bounds_as_rows(core.program, entries, labels)
    program, entries, first_columns = _random_first_costs_as_copies(program, entries, first_columns)
    program = replace(program, cost=sign * program.cost)
    kind, row, column = np.array(entries, dtype=np.intp).reshape(-1, 3).T

    late = np.asarray(abs(program.matrix) @ (~first_columns).astype(float)) > 0
    late[row[row >= 0]] = True
    if second_rows is not None:
        late[: len(second_rows)] |= second_rows
    second = program.part(late, ~first_columns)
    local_row = np.cumsum(late) - 1
    local_column = np.where(first_columns, np.cumsum(first_columns), np.cumsum(~first_columns)) - 1

    def matrix(columns: Flags) -> Affine:
        chosen = (kind == Kind.COEFFICIENT) & columns[column]
        places = local_row[row[chosen]], local_column[column[chosen]]
        fixed = program.part(late, columns).matrix
        return _overlay(fixed, places, intercept[chosen], loading[chosen])

    def vector(fixed: Floats, index: Indices, base: Floats, moves: Sparse) -> Affine:
        values = fixed.copy()
        values[index] = base
        spread = sparse.csr_array(
            (np.ones(len(index)), (index, np.arange(len(index)))), shape=(len(fixed), len(index))
        )
        everywhere = np.arange(len(fixed))
        return Affine(everywhere, 0 * everywhere, values, sparse.csr_array(spread @ moves))

    costs, sides = kind == Kind.COST, kind == Kind.RHS
    return Model(
        name=core.name,
        first=program.part(~late, first_columns),
        second=second,
        technology=matrix(first_columns),
        recourse=matrix(~first_columns),
        cost=vector(
            second.cost, local_column[column[costs]], sign * intercept[costs], sign * loading[costs]
        ),
        shift=vector(
            np.zeros(len(second.rows)),
            local_row[row[sides]],
            intercept[sides] - program.rhs[row[sides]],
            loading[sides],
        ),
        distribution=distribution,
        components=tuple(labels if components is None else components),
        random_entries=len(entries),
        sign=sign,
        constant=float(core.constant),
        notes=tuple(notes),
    )


def _refuse_misplaced(
    core: Core, first_columns: Flags, entries: Sequence[Entry], labels: Sequence[str]
) -> None:
    if not first_columns.any():
        raise InputError(f"{core.name}: no variable is in the first stage.")
    seen: set[Entry] = set()
    for entry, label in zip(entries, labels, strict=True):
        if entry in seen:
            raise InputError(f"{core.name}: '{label}' is made random twice.")
        seen.add(entry)


def _random_bounds_as_rows(
    program: Program, entries: Sequence[Entry], labels: Sequence[str]
) -> tuple[Program, list[Entry]]:
    """A random bound is a row with a random right-hand side, so no solver needs a case for it."""
    moved = [k for k, entry in enumerate(entries) if entry.kind >= Kind.LOWER]
    columns = np.array([entries[k].column for k in moved], dtype=np.intp)
    below = np.array([entries[k].kind is not Kind.UPPER for k in moved], dtype=bool)
    above = np.array([entries[k].kind is not Kind.LOWER for k in moved], dtype=bool)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns[below]], upper[columns[above]] = -np.inf, np.inf
    renamed = list(entries)
    for offset, k in enumerate(moved):
        renamed[k] = Entry(Kind.RHS, row=len(program.rows) + offset)
    unit_rows = sparse.eye_array(len(lower), format="csr")[columns]
    widened = replace(
        program,
        rows=program.rows + tuple(labels[k] for k in moved),
        lower=lower,
        upper=upper,
        matrix=sparse.vstack([program.matrix, unit_rows], format="csr"),
        rhs=np.append(program.rhs, np.zeros(len(moved))),
        row_lower=np.append(program.row_lower, np.where(below, 0.0, -np.inf)),
        row_upper=np.append(program.row_upper, np.where(above, 0.0, np.inf)),
    )
    return widened, renamed


def _random_first_costs_as_copies(
    program: Program, entries: Sequence[Entry], first_columns: Flags
) -> tuple[Program, list[Entry], Flags]:
    """A price that is known only later is paid on a second-stage copy of the variable."""
    moved = [k for k, e in enumerate(entries) if e.kind is Kind.COST and first_columns[e.column]]
    renamed = list(entries)
    if not moved:
        return program, renamed, first_columns
    columns, count = [entries[k].column for k in moved], len(moved)
    for offset, k in enumerate(moved):
        renamed[k] = Entry(Kind.COST, column=len(program.columns) + offset)
    names = tuple(f"{program.columns[column]}:PAID" for column in columns)
    cost = np.append(program.cost, program.cost[columns])
    cost[columns] = 0
    originals = sparse.eye_array(len(program.columns), format="csr")[columns]
    zeros = np.zeros(count)
    widened = Program(
        columns=program.columns + names,
        rows=program.rows + names,
        cost=cost,
        lower=np.append(program.lower, zeros - np.inf),
        upper=np.append(program.upper, zeros + np.inf),
        integer=np.append(program.integer, zeros != 0),
        matrix=sparse.block_array(
            [[program.matrix, None], [-originals, sparse.eye_array(count)]], format="csr"
        ),
        rhs=np.append(program.rhs, zeros),
        row_lower=np.append(program.row_lower, zeros),
        row_upper=np.append(program.row_upper, zeros),
    )
    return widened, renamed, np.append(first_columns, zeros != 0)


def _overlay(
    fixed: Sparse, places: tuple[Indices, Indices], base: Floats, loading: Sparse
) -> Affine:
    """A fixed matrix with random numbers written over it, in row-major order."""
    numbers = sparse.coo_array(fixed)
    numbers.sum_duplicates()
    width = max(fixed.shape[1], 1)
    fixed_keys = numbers.row.astype(np.intp) * width + numbers.col
    random_keys = places[0] * width + places[1]
    kept = (numbers.data != 0) & ~np.isin(fixed_keys, random_keys)
    keys = np.concatenate([fixed_keys[kept], random_keys])
    order = np.argsort(keys)
    still = sparse.csr_array((int(kept.sum()), loading.shape[1]))
    return Affine(
        row=keys[order] // width,
        column=keys[order] % width,
        base=np.concatenate([numbers.data[kept], base])[order],
        loading=sparse.vstack([still, loading], format="csr")[order],
    )
