"""A model from arrays or sparse matrices."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Sparse
from twostage.base.errors import InputError
from twostage.base.signatures import checked
from twostage.models.builders.alignment import Axis, matrix_in_order
from twostage.models.builders.entries import random_entries
from twostage.models.builders.headers import CoreHeaders
from twostage.models.model import Model, assemble
from twostage.models.program import Core, Program
from twostage.models.unmet import with_unmet
from twostage.scenarios.series.treatment import Growth, Missing, Treatment

_SENSES = {">=": "G", "<=": "L", "=": "E", "==": "E", "G": "G", "L": "L", "E": "E"}


@checked
def build_model(
    *,
    c: Any,
    q: Any,
    T: Any,
    W: Any,
    h: Any,
    random: Any,
    sense: Any = ">=",
    A: Any = None,
    b: Any = None,
    first_sense: Any = "<=",
    x_bounds: Any = (0, None),
    y_bounds: Any = (0, None),
    x_integer: Any = False,
    y_integer: Any = False,
    x_names: str | Sequence[Any] | Mapping[Any, Any] | None = None,
    y_names: str | Sequence[Any] | Mapping[Any, Any] | None = None,
    row_names: str | Sequence[Any] | Mapping[Any, Any] | None = None,
    entries: str | Sequence[Any] | Mapping[Any, Any] | None = None,
    probabilities: Any = None,
    maximise: bool = False,
    constant: float = 0.0,
    name: str | None = "model",
    unmet: str | Sequence[str] | None = None,
    incomplete: str | None = "refuse",
    missing: Missing = None,
    growth: Growth = None,
    growth_to: int | None = None,
) -> Model:
    """Minimise c·x + E[q·y] subject to A x (first_sense) b and T x + W y (sense) h.

    A Series or a data frame is matched to the variables and rows by its labels, or refused.

    Parameters
    ----------
    c, q : vector
        The costs of the first-stage variables x, and of the second-stage variables y.
    T, W, h : matrix, matrix, vector
        The second-stage rows. Matrices are dense or sparse.
    random : mapping, data frame, array, sampler or law
        What replaces some entries, each named "ROW" (its h), "COLUMN:ROW", "COLUMN:objective",
        "COLUMN:LOWER" or "COLUMN:UPPER". It is one of:

        - a mapping from a name to a SciPy law, a `Distribution` or a column of numbers, or from
          a tuple of names to a joint law; the laws are independent of each other;
        - a data frame whose columns have such names;
        - an array with one scenario a row, a function `(rng, count) -> array`, a SciPy law, a
          list of laws or a `Distribution`.

        Rows of numbers are history, and are never resampled.
    sense, first_sense : {">=", "<=", "="} or a list of them
        For all rows of the stage, or for each.
    A, b : matrix, vector, optional
        The first-stage rows.
    x_bounds, y_bounds : tuple or list
        (lower, upper), each a number, an array or None; or one pair for each variable.
    x_integer, y_integer : bool or a list of them
        Which variables take whole values.
    x_names, y_names, row_names : list of str, optional
        By default x0, x1, ..., y0, ... and, for the rows of T and W, r0, ....
    entries : list of str, optional
        The names of the columns of a `random` that has none; by default all of h, in order.
    probabilities : vector, optional
        With these, or a column named "probability", rows of numbers are the whole distribution.
    maximise : bool
        Whether the objective is a profit.
    constant : float
        Added to the objective.
    name : str
        What reports call the model.
    unmet : str or list of str, optional
        The variables that hold what is not served, as `"shed*"` or with a weight, `"shed*=0.5"`.
        A scenario then fails if it needs them.
    incomplete : {"refuse", "skip"}
        What becomes of a scenario of the history that lacks a value or a row. No guarantee covers
        those that are skipped.
    missing : number, list of numbers or "none", optional
        Codes that stand for no value. Customary ones, such as -999, are recognised where they lie
        far from the other values; "none" takes them as they stand.
    growth : dict, optional
        The yearly rate of a column of dated history, or of a pattern, as `{"load": "2%"}`.
    growth_to : int, optional
        The year to which growth brings every row; by default the history's last.

    Returns
    -------
    Model

    Examples
    --------
    >>> import saaplan
    >>> demand = saaplan.Discrete([2, 12], [0.9, 0.1])
    >>> model = saaplan.build_model(c=[2], q=[3], T=[[1]], W=[[1]], h=[0], random={"r0": demand})
    >>> round(saaplan.solve(model, exact=True).objective, 6)
    7.0
    """
    if (A is None) != (b is None):
        raise InputError("A and b go together: give both or neither.")
    b = [] if b is None else b
    n1, n2, m, m1 = map(len, map(_vector, (c, q, h, b), "cqhb"))
    if n1 == 0:
        raise InputError("c is empty, and the first stage needs at least one variable.")
    columns = _names(x_names, "x", n1, "x_names") + _names(y_names, "y", n2, "y_names")
    rows = _names(row_names, "r", m, "row_names")
    all_rows = rows + tuple(f"A[{i}]" for i in range(m1))
    for what, names in (("variables", columns), ("rows", (*all_rows, "objective"))):
        if repeated := [one for one, count in Counter(names).items() if count > 1]:
            raise InputError(f"two {what} are named '{repeated[0]}'. Rename one.")

    xs = Axis(columns[:n1], "the first-stage variables", x_names is not None, c)
    ys = Axis(columns[n1:], "the second-stage variables", y_names is not None, q)
    late = Axis(rows, "the rows of T and W", row_names is not None, h)
    early = Axis(all_rows[m:], "the rows of A", False, b)
    second = [_matrix(T, "T", late, xs, "h and c"), _matrix(W, "W", late, ys, "h and q")]
    first = [_matrix([] if A is None else A, "A", early, xs, "b and c"), sparse.csr_array((m1, n2))]
    senses = np.array(
        _senses(sense, late, "sense") + _senses(first_sense, early, "first_sense"), dtype=str
    )
    sides = np.append(_vector(late.vector(h, "h"), "h"), _vector(early.vector(b, "b"), "b"))
    lower, upper = np.hstack([_bounds(x_bounds, xs, "x_bounds"), _bounds(y_bounds, ys, "y_bounds")])
    program = Program(
        columns=columns,
        rows=all_rows,
        cost=np.append(_vector(xs.vector(c, "c"), "c"), _vector(ys.vector(q, "q"), "q")),
        lower=lower,
        upper=upper,
        integer=np.append(_flags(x_integer, xs, "x_integer"), _flags(y_integer, ys, "y_integer")),
        matrix=sparse.csr_array(sparse.block_array([second, first])),
        rhs=sides,
        row_lower=np.where(senses == "L", -np.inf, sides),
        row_upper=np.where(senses == "G", np.inf, sides),
    )
    offset = _vector(constant, "constant")
    if len(offset) != 1:
        raise InputError("constant must be one number.")
    core = Core(program, name=name or "model", constant=float(offset[0]), maximise=maximise)
    listed = list(entries) if isinstance(entries, Mapping) else entries
    treatment = Treatment.of(incomplete, missing, growth, growth_to)
    places, law = random_entries(CoreHeaders(core), random, listed, probabilities, rows, treatment)
    first_columns = np.arange(n1 + n2) < n1
    model = assemble(core, first_columns, places, law, second_rows=np.ones(m, dtype=bool))
    return with_unmet(model, unmet)


def _numbers(values: Any, what: str) -> Floats:
    try:
        return np.array(values.toarray() if sparse.issparse(values) else values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a regular array of numbers: {error}") from error


def _vector(values: Any, what: str) -> Floats:
    vector = _numbers(values, what)
    if sum(length > 1 for length in vector.shape) > 1:
        raise InputError(f"{what} must be a vector, and has shape {vector.shape}.")
    vector = vector.ravel()
    if not np.isfinite(vector).all():
        at = int(np.isfinite(vector).argmin())
        raise InputError(f"{what}[{at}] is {vector[at]}, and must be a finite number.")
    return vector


def _matrix(values: Any, what: str, rows: Axis, columns: Axis, source: str) -> Sparse:
    values, shape = matrix_in_order(values, what, rows, columns), (len(rows), len(columns))
    matrix = values if sparse.issparse(values) else _numbers(values, what)
    if 0 in shape and (values is None or 0 in matrix.shape):
        return sparse.csr_array(shape)
    if matrix.ndim < 2 and 1 in shape and np.prod(matrix.shape) == max(shape):
        matrix = matrix.reshape(shape)
    if matrix.shape != shape:
        raise InputError(f"{what} has shape {matrix.shape}, but {source} call for {shape}.")
    cells = sparse.coo_array(matrix, dtype=float)
    if not np.isfinite(cells.data).all():
        at = int(np.isfinite(cells.data).argmin())
        place = f"{what}[{cells.row[at]}, {cells.col[at]}]"
        raise InputError(f"{place} is {cells.data[at]}, and must be a finite number.")
    return cells.tocsr()


def _senses(sense: Any, rows: Axis, what: str) -> list[str]:
    count, single = len(rows), isinstance(sense, str) or not np.iterable(sense)
    senses = [str(one) for one in ([sense] if single else rows.vector(sense, what))]
    if not single and len(senses) != count:
        raise InputError(f"{what} has {len(senses)} items for {count} rows.")
    if unknown := [one for one in senses if one not in _SENSES]:
        raise InputError(f"{what} is '>=', '<=' or '=', not {unknown[0]!r}.")
    return [_SENSES[one] for one in senses] * (count if single else 1)


def _names(names: Iterable[Any] | None, prefix: str, count: int, what: str) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{prefix}{index}" for index in range(count))
    given = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(given) != count:
        raise InputError(f"{what} has {len(given)} names, and {count} are needed.")
    if not all(one.strip() for one in given):
        raise InputError(f"{what} holds an empty name.")
    return given


def _bounds(bounds: Any, variables: Axis, what: str) -> Floats:
    """Two rows: the lower bounds and the upper bounds."""
    bounds, count = variables.bounds(bounds, what), len(variables)
    try:
        # With two variables, only the types tell (lowers, uppers) from a pair for each.
        as_ends = isinstance(bounds, tuple) and not all(isinstance(one, tuple) for one in bounds)
        if as_ends or (len(bounds) == 2 and all(np.ndim(one) == 0 for one in bounds)):
            lower, upper = bounds
        else:
            lower, upper = zip(*bounds, strict=True) if len(bounds) else ((), ())
        ends = np.array(
            [
                np.broadcast_to(np.where(np.equal(end, None), missing, end), count)  # type: ignore[call-overload]
                for end, missing in ((lower, -np.inf), (upper, np.inf))
            ],
            dtype=np.float64,
        )
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{what} must be (lower, upper), each a number, None or {count} numbers; or a list "
            f"of {count} such pairs."
        ) from error
    sound = (ends[0] <= ends[1]) & (ends[0] < np.inf) & (ends[1] > -np.inf)
    if not sound.all():
        at = int(sound.argmin())
        raise InputError(f"{what}: variable {at} has no value from {ends[0, at]} to {ends[1, at]}.")
    return ends


def _flags(flags: ArrayLike, variables: Axis, what: str) -> Flags:
    values, count = _numbers(variables.vector(flags, what), what), len(variables)
    if values.shape not in ((), (count,)) or not np.isin(values, (0, 1)).all():
        raise InputError(f"{what} must be True, False or a list of {count} of them.")
    return np.broadcast_to(values, count).astype(bool)
