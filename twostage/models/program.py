"""One deterministic linear or mixed-integer program, with names."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Sparse


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·v subject to row_lower ≤ matrix·v ≤ row_upper and lower ≤ v ≤ upper.

    `rhs` is each row's written right-hand side. When a scenario changes it, both of the row's
    ends move with it, so a range keeps its width.
    """

    columns: tuple[str, ...]
    rows: tuple[str, ...]
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: Sparse
    rhs: Floats
    row_lower: Floats
    row_upper: Floats

    def part(self, rows: Flags, columns: Flags) -> "Program":
        return Program(
            columns=tuple(compress(self.columns, columns.tolist())),
            rows=tuple(compress(self.rows, rows.tolist())),
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            matrix=sparse.csr_array(self.matrix)[rows][:, columns],
            rhs=self.rhs[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )

    @property
    def inequalities(self) -> int:
        """Rows as the paper counts them: one for each finite end of a row or of a variable."""
        ends = (self.row_lower, self.row_upper, self.lower, self.upper)
        return sum(int(np.isfinite(end).sum()) for end in ends)

    @property
    def tie_break(self) -> Floats:
        """Ties go to the least value of each variable in turn; to the greatest if only that is
        bounded."""
        return np.where(np.isinf(self.lower) & np.isfinite(self.upper), -1.0, 1.0)

    @property
    def first_integer(self) -> str | None:
        """The name of an integer variable, for messages."""
        return self.columns[int(self.integer.argmax())] if self.integer.any() else None


@dataclass(frozen=True, eq=False)
class Core:
    """Both stages in one program, as a file states them: costs are as written, not negated."""

    program: Program
    name: str = "model"
    objective: str = "objective"
    constant: float = 0.0
    maximise: bool = False


def snapped(values: Floats, lower: Floats, upper: Floats, integer: Flags) -> Floats:
    """The point that a solver's values stand for: within the bounds, and whole where integer."""
    inside = np.clip(values, lower, upper)
    return np.where(integer, inside.round(), inside)
