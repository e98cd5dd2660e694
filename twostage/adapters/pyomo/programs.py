"""Reading a Pyomo model."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from twostage.adapters.deterministic import Reading, matrix_of, not_linear, pairs
from twostage.adapters.tools import require
from twostage.base.errors import InputError
from twostage.base.files.text import warn
from twostage.scenarios.laws.labels import listed

OBJECTIVE = -1


class Linear(NamedTuple):
    constant: float
    terms: list[tuple[int, float]]


class PyomoParts:
    """The variables, the active rows and the objective of a concrete model."""

    def __init__(self, model: Any) -> None:
        self.pyomo = pyomo = require("pyomo.environ")
        self._standard = require("pyomo.repn").generate_standard_repn
        if not isinstance(model, pyomo.Block) or model.is_indexed():
            raise InputError(f"a Pyomo ConcreteModel is needed; got {type(model).__name__}.")
        if not model.is_constructed():
            raise InputError("the Pyomo model is abstract. Give its create_instance(data).")
        self.model = model
        self._refuse_other_components()
        objectives = list(model.component_data_objects(pyomo.Objective, active=True))
        if len(objectives) != 1:
            found = "".join(f" '{objective.name}' is active." for objective in objectives[:3])
            raise InputError(
                f"the model must have one active objective, and has {len(objectives)}.{found}"
            )
        self.objective = objectives[0]
        self.constraints = list(model.component_data_objects(pyomo.Constraint, active=True))
        self.variables: list[Any] = []
        self._positions: dict[int, int] = {}
        for variable in model.component_data_objects(pyomo.Var):
            self.position(variable)

    def position(self, variable: Any) -> int:
        if id(variable) not in self._positions:
            self._positions[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._positions[id(variable)]

    def place(self, row: int) -> str:
        if row == OBJECTIVE:
            return f"the objective '{self.objective.name}'"
        return f"row '{self.constraints[row].name}'"

    def sides(self, row: int) -> tuple[Any, Any, Any]:
        """The lower end, the body and the upper end, with their parameters still in them."""
        try:
            lower, body, upper = self.constraints[row].to_bounded_expression()
        except ValueError as error:
            raise InputError(f"{self.place(row)}: {error} Write it as two rows.") from error
        return lower, body, upper

    def standard(self, expression: Any, place: Callable[[], str]) -> Any:
        try:
            return self._standard(expression, quadratic=True)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise InputError(f"{place()} cannot be evaluated: {error}") from error

    def linear(self, expression: Any, row: int) -> Linear:
        form = self.standard(expression, lambda: self.place(row))
        for (one, other), value in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            if value:
                raise not_linear(self.place(row), f"it multiplies '{one.name}' by '{other.name}'")
        if form.nonlinear_expr is not None:
            raise not_linear(self.place(row), f"it holds {str(form.nonlinear_expr)[:200]}")
        columns = map(self.position, form.linear_vars)
        return Linear(form.constant, list(zip(columns, form.linear_coefs, strict=True)))

    def number(self, expression: Any, place: Callable[[], str]) -> float | None:
        if expression is None or isinstance(expression, int | float):
            return expression
        return float(self.standard(expression, place).constant)

    def declared_bounds(self, column: int) -> tuple[Any, Any]:
        variable = self.variables[column]
        if variable.fixed:
            if variable.value is None:
                raise InputError(f"variable '{variable.name}' is fixed, and has no value.")
            return variable.value, variable.value
        # The public `lower` and `upper` have the domain's ends merged into them.
        return variable._lb, variable._ub

    def reading(
        self,
        objective: Linear,
        bodies: list[Linear],
        ends: list[tuple[float | None, float | None]],
        bounds: list[tuple[float | None, float | None]],
    ) -> Reading:
        width = len(self.variables)
        domains = [self._domain(variable) for variable in self.variables]
        return Reading(
            name="model" if self.model.name == "unknown" else self.model.name.strip("'"),
            columns=[variable.name for variable in self.variables],
            rows=[constraint.name for constraint in self.constraints],
            cost=matrix_of([objective.terms], width).toarray()[0],
            constant=float(objective.constant),
            maximise=self.objective.sense == self.pyomo.maximize,
            bounds=pairs(bounds),
            domain=pairs(domain[:2] for domain in domains),
            integer=np.array([domain[2] for domain in domains], dtype=bool),
            matrix=matrix_of([body.terms for body in bodies], width),
            ends=pairs(ends) - np.array([body.constant for body in bodies], dtype=float),
        )

    def _domain(self, variable: Any) -> tuple[float | None, float | None, bool]:
        low, high, step = variable.domain.get_interval() or (None, None, None)
        if variable.fixed:
            return None, None, False
        if step not in (0, 1) or (step == 1 and (low or 0) % 1):
            raise InputError(
                f"variable '{variable.name}' has the domain {variable.domain}, which is neither "
                "an interval nor consecutive whole numbers. Write it with binary variables."
            )
        return low, high, step == 1

    def _refuse_other_components(self) -> None:
        """A disjunction or an SOS constrains the model, and would be lost without a word."""
        pyomo = self.pyomo
        read = (pyomo.Constraint, pyomo.Objective, pyomo.Block, pyomo.Suffix)
        active = require("pyomo.core.base.component").ActiveComponent
        for component in self.model.component_objects(active=True):
            kind = component.ctype
            constrains = isinstance(component, active) and kind not in read
            if constrains and any(member.active for member in component.values()):
                raise not_linear(f"'{component.name}'", f"it is a {kind.__name__}")
            if kind.__name__ in ("DerivativeVar", "Integral"):
                raise not_linear(f"'{component.name}'", "it has not been discretised")


def read_pyomo(model: Any) -> Reading:
    """The model at its parameters' present values."""
    parts = PyomoParts(model)
    objective = parts.linear(parts.objective.expr, OBJECTIVE)
    bodies, ends = [], []
    for row in range(len(parts.constraints)):
        lower, body, upper = parts.sides(row)
        bodies.append(parts.linear(body, row))
        ends.append(_numbers(parts, lower, upper, partial(parts.place, row)))
    return parts.reading(objective, bodies, ends, list(_bounds(parts)))


def _numbers(
    parts: PyomoParts, lower: Any, upper: Any, place: Callable[[], str]
) -> tuple[float | None, float | None]:
    return parts.number(lower, place), parts.number(upper, place)


def _bounds(parts: PyomoParts) -> Iterator[tuple[float | None, float | None]]:
    outside = []
    for column, variable in enumerate(parts.variables):
        yield _numbers(parts, *parts.declared_bounds(column), variable.getname)
        if variable.fixed:
            low, high = pairs([_numbers(parts, variable._lb, variable._ub, variable.getname)])[:, 0]
            outside += [] if low <= variable.value <= high else [variable]
    warn_of_fixed(outside)


def warn_of_fixed(variables: list[Any]) -> None:
    """For fixed variables whose bounds may exclude their values."""
    if variables:
        names = listed([f"'{variable.name}'" for variable in variables])
        warn(
            f"Pyomo ignores the bounds of a fixed variable, and so does saaplan: {names} may lie "
            "outside them. If that should leave a scenario without a recourse, write a row that "
            "sets the value in place of fix()."
        )
