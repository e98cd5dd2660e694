"""A problem kept inside HiGHS, so that the next solve starts from the last basis."""

from enum import Enum, auto
from typing import Any

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices, Sparse
from twostage.base.errors import SolverError
from twostage.base.parallel.turns import stepping_aside
from twostage.base.tolerances import DUAL_TOL
from twostage.solver.problem import (
    LARGEST_BOUND,
    LARGEST_COEFFICIENT,
    SMALLEST_COEFFICIENT,
    Options,
    Outcome,
    Problem,
    Status,
    require_solvable,
    suits_mip_presolve,
)

_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
}
_ROWWISE, _MINIMISE = 2, 1
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
# A cold solve takes about two.
_PIVOTS_A_ROW = 5


class Tuning(Enum):
    """What a session is for. Callers name that, and only this module knows HiGHS's options."""

    PLAIN = auto()
    # Many short solves, each from the last basis: exact edge weights cost more than they save.
    RESOLVES = auto()
    # As RESOLVES, and a MILP gets the whole tolerance, so that a missed optimum errs safely.
    VERDICTS = auto()
    # Solves of a scaled model from stored bases, which perturbed costs would lead away from.
    BASIS_POOL = auto()
    # Solves of a scaled model, each a few pivots from the last.
    SUBPROBLEM = auto()
    # One large LP, with crossover.
    INTERIOR_POINT = auto()
    # A MILP whose answer is verified afterwards, and which tight integrality would slow down.
    SEARCH = auto()


def _settings(tuning: Tuning, options: Options) -> dict[str, object]:
    devex = {"simplex_dual_edge_weight_strategy": 1}
    whole = {"mip_rel_gap": 1e-7, "mip_feasibility_tolerance": options.solver_tol}
    # Unperturbed, the method might stall for ever.
    unperturbed = {
        "dual_simplex_cost_perturbation_multiplier": 0.0,
        "simplex_iteration_limit": 10**6,
    }
    chosen: dict[Tuning, dict[str, object]] = {
        Tuning.PLAIN: {},
        Tuning.RESOLVES: {**devex},
        Tuning.VERDICTS: {**devex, **whole},
        Tuning.BASIS_POOL: {
            "simplex_dual_edge_weight_strategy": 0,
            "simplex_scale_strategy": 0,
            **unperturbed,
        },
        Tuning.SUBPROBLEM: {**devex, **unperturbed},
        Tuning.INTERIOR_POINT: {"solver": "ipm"},
        Tuning.SEARCH: {"mip_feasibility_tolerance": 1e-6},
    }
    return chosen[tuning]


class Session:
    def __init__(
        self,
        problem: Problem,
        options: Options,
        tuning: Tuning = Tuning.PLAIN,
        *,
        presolve: bool = False,
    ) -> None:
        import highspy  # only now, as `size` often needs no solver

        self.options = options
        self._highs: Any = highspy.Highs()
        self._presolve = presolve
        self._configure(
            output_flag=False,
            threads=1,
            primal_feasibility_tolerance=options.solver_tol,
            dual_feasibility_tolerance=DUAL_TOL,
            mip_feasibility_tolerance=options.mip_tol,
            mip_rel_gap=options.mip_gap,
            mip_abs_gap=options.solver_tol,
            small_matrix_value=SMALLEST_COEFFICIENT,
        )
        self.tune(tuning)
        if tuning is Tuning.SUBPROBLEM:
            self._configure(simplex_iteration_limit=_PIVOTS_A_ROW * (len(problem.row_lower) + 200))
        self._primal = False
        self._problem = problem
        self._matrix = sparse.csr_array(problem.matrix)
        self._integrality = problem.integer.astype(np.int32)
        self._choose_presolve(bool(problem.integer.any()))
        self._load(self._matrix.data, problem.row_lower)

    def tune(self, tuning: Tuning) -> None:
        self._configure(**_settings(tuning, self.options))

    def force_presolve(self) -> None:
        """For the next solve, also of a MILP that presolve does not suit."""
        self._configure(presolve="on")

    def set_mip_gap(self, gap: float) -> None:
        self._configure(mip_rel_gap=gap)

    def prefer_primal(self, primal: bool) -> None:
        """The primal simplex method suits a change that spoils dual feasibility."""
        if primal != self._primal:
            self._primal = primal
            self._configure(simplex_strategy=_PRIMAL_SIMPLEX if primal else _DUAL_SIMPLEX)

    def _configure(self, **settings: object) -> None:
        for name, value in settings.items():
            self._require(self._highs.setOptionValue(name, value))

    def _choose_presolve(self, integer: bool) -> None:
        wanted = suits_mip_presolve(self._problem) if integer else self._presolve
        self._configure(presolve="on" if wanted else "off")

    def _load(self, coefficients: Floats, row_lower: Floats) -> None:
        problem, matrix = self._problem, self._matrix
        sizes = (matrix.shape[1], matrix.shape[0], len(coefficients))
        columns = (problem.cost, problem.lower, problem.upper)
        rows = (row_lower, problem.row_upper, matrix.indptr, matrix.indices, coefficients)
        self._require(
            self._highs.passModel(
                *sizes, _ROWWISE, _MINIMISE, 0.0, *columns, *rows, self._integrality
            )
        )

    def reload(self, coefficients: Floats, row_lower: Floats, basis: Any) -> None:
        """The first problem again, with other numbers in the same places."""
        self._load(coefficients, row_lower)
        if basis is not None:
            self.start_from(basis)

    @staticmethod
    def _require(status: Any) -> None:
        if status.name == "kError":
            raise SolverError("HiGHS rejected the model.")

    def solve(self) -> Status:
        status = self._run()
        if status == "kInfeasible" and self._presolve and not self._integrality.any():
            # Presolve has been known to call an unbounded LP infeasible.
            status = "kUnboundedOrInfeasible"
        elif status not in _STATUSES or (self._primal and status != "kOptimal"):
            # A stale basis or presolve can leave the question open, and the primal method takes
            # a very long step for an endless one. A cold start of the dual method settles it.
            self._highs.clearSolver()
            self.prefer_primal(False)
            if status == "kIterationLimit":
                # The method has stalled among ties, which perturbed costs break.
                self._configure(
                    dual_simplex_cost_perturbation_multiplier=1.0, simplex_iteration_limit=10**8
                )
            self._configure(presolve="off" if status == "kUnboundedOrInfeasible" else "on")
            status = self._run()
            self._choose_presolve(bool(self._integrality.any()))
        if status == "kUnboundedOrInfeasible":
            trial = self.copy()
            trial.set_cost(np.zeros(self._highs.getNumCol()))
            status = "kUnbounded" if trial._run() == "kOptimal" else trial._status()
        if status not in _STATUSES:
            raise SolverError(f"HiGHS failed: {status.removeprefix('k')}.")
        return _STATUSES[status]

    def _status(self) -> str:
        return str(self._highs.getModelStatus().name)

    def _run(self) -> str:
        if self.options.time_limit is not None:
            # The clock of an LP keeps running from one solve to the next; a MILP's starts afresh.
            spent = 0 if self._integrality.any() else self._highs.getRunTime()
            self._configure(time_limit=spent + self.options.seconds_left())
        with stepping_aside():
            ending = self._highs.run()
        if ending.name == "kError" and self._status() == "kNotset":
            # The caller has already started HiGHS with another number of threads.
            self._configure(threads=0)
            self._highs.run()
            self._configure(threads=1)
        else:
            # Or else the caller's own solves would be held to our one thread.
            self._highs.resetGlobalScheduler(True)
        if (status := self._status()) == "kTimeLimit":
            raise self.options.out_of_time()
        return status

    @property
    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    @property
    def integer(self) -> Flags:
        """Which of the leading columns are integer."""
        return self._integrality.astype(bool)

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value, dtype=float)

    def row_duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual, dtype=float)

    def values_and_duals(self) -> tuple[Floats, Floats]:
        solution = self._highs.getSolution()
        values, duals = solution.col_value, solution.row_dual
        return np.fromiter(values, float, len(values)), np.fromiter(duals, float, len(duals))

    def column_duals(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual, dtype=float)

    def progress(self) -> tuple[float, float, int]:
        """A MILP's best value, its bound and its nodes, also after the time limit."""
        info = self._highs.getInfo()
        return info.objective_function_value, info.mip_dual_bound, info.mip_node_count

    def incumbent(self) -> Outcome:
        """What a MILP had found when its time ran out."""
        value, bound, _ = self.progress()
        if not (self._integrality.any() and self._highs.getSolution().value_valid):
            return Outcome(Status.TIME_LIMIT)
        return Outcome(Status.TIME_LIMIT, value, self.values(), bound=bound)

    def basis(self) -> Any:
        basis = self._highs.getBasis()
        return basis if basis.valid else None

    def repeated_basis(self, copies: int, columns: int) -> Any:
        """This basis, on the leading columns, once for each diagonal block of a stacked problem."""
        basis = self._highs.getBasis()
        # HiGHS completes an alien basis, which may lack the later columns.
        basis.alien = self._highs.getNumCol() > columns
        basis.col_status = basis.col_status[:columns] * copies
        basis.row_status = basis.row_status * copies
        return basis

    def suggest(self, values: Floats) -> None:
        """Offer a MILP values for its leading columns."""
        self._highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)

    def start_from(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def set_row_bounds(self, lower: Floats, upper: Floats, rows: Indices | None = None) -> None:
        where = np.arange(len(lower)) if rows is None else rows
        self._require(self._highs.changeRowsBounds(len(where), where, lower, upper))

    def set_bounds(self, lower: Floats, upper: Floats, columns: Indices | None = None) -> None:
        where = np.arange(len(lower)) if columns is None else columns
        self._require(self._highs.changeColsBounds(len(where), where, lower, upper))

    def set_cost(self, cost: Floats, start: int = 0) -> None:
        self._require(self._highs.changeColsCost(len(cost), start + np.arange(len(cost)), cost))

    def set_integer(self, integer: Flags) -> None:
        """Make the leading columns integer or continuous."""
        self._integrality = integer.astype(np.int32)
        kinds = integer.astype(np.uint8)
        self._highs.changeColsIntegrality(len(kinds), np.arange(len(kinds)), kinds)
        self._choose_presolve(bool(integer.any()))

    def add_rows(self, matrix: Sparse, lower: Floats, upper: Floats) -> None:
        rows = sparse.csr_array(matrix)
        require_solvable(rows.data, LARGEST_COEFFICIENT)
        require_solvable(lower[np.isfinite(lower)], LARGEST_BOUND)
        layout = (rows.nnz, rows.indptr, rows.indices, rows.data)
        self._require(self._highs.addRows(len(lower), lower, upper, *layout))

    def add_columns(self, matrix: Sparse, cost: Floats, lower: Floats, upper: Floats) -> None:
        columns = sparse.csc_array(matrix)
        layout = (columns.nnz, columns.indptr, columns.indices, columns.data)
        self._require(self._highs.addCols(len(cost), cost, lower, upper, *layout))

    def delete_rows(self, rows: Indices) -> None:
        self._require(self._highs.deleteRows(len(rows), rows))

    def problem(self) -> Problem:
        """The problem as it now stands."""
        self._highs.ensureColwise()
        lp = self._highs.getLp()
        cells = lp.a_matrix_
        integer = np.zeros(lp.num_col_, dtype=bool)
        integer[: len(self._integrality)] = self._integrality
        matrix = sparse.csc_array(
            (cells.value_, cells.index_, cells.start_), shape=(lp.num_row_, lp.num_col_)
        )
        ends = (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_)
        row_lower, row_upper, lower, upper = (np.array(end, dtype=float) for end in ends)
        return Problem(np.array(lp.col_cost_), matrix, row_lower, row_upper, lower, upper, integer)

    def copy(self) -> "Session":
        twin = Session(self.problem(), self.options, presolve=self._presolve)
        if (basis := self.basis()) is not None:
            twin.start_from(basis)
        return twin
