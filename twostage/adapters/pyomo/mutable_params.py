"""A two-stage model from a Pyomo model whose random numbers are mutable Params."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from twostage.adapters.coefficients import FIRST_COLUMN, FIRST_ROW, End, Grid, Line, key_of
from twostage.adapters.deterministic import not_linear
from twostage.adapters.pyomo.programs import OBJECTIVE, Linear, PyomoParts, warn_of_fixed
from twostage.adapters.pyomo.rules import is_expression, params_in, refuse_frozen_values
from twostage.adapters.staging import AffineProgram, matching_columns, two_stage_model
from twostage.adapters.tools import quietly, require, tool_of
from twostage.adapters.vectors import (
    add_members,
    add_once,
    member_labels,
    member_name,
    one_law_for_many,
)
from twostage.base.errors import InputError
from twostage.base.names import Names, family_of
from twostage.base.signatures import checked
from twostage.models.builders.entries import named_law
from twostage.models.builders.headers import PROBABILITY
from twostage.models.model import Model
from twostage.models.unmet import with_unmet
from twostage.scenarios.laws.labels import are_positions, listed
from twostage.scenarios.series.treatment import Growth, Missing, Treatment


@checked
def from_pyomo(
    model: Any,
    *,
    first_stage: Any,
    random: Any,
    unmet: Any = None,
    incomplete: str | None = "refuse",
    missing: Missing = None,
    growth: Growth = None,
    growth_to: int | None = None,
) -> Model:
    """Make a two-stage model from a Pyomo model whose random numbers are mutable Params.

    The dependence on the Params is read from the model's expressions, so it is exact, and one
    that is not affine is refused. The model is left as it was. A number that was worked out from
    a Param while the model was built, as by `value(model.demand)`, no longer depends on it. A
    rule that does so is refused. Elsewhere it leaves no trace: use `from_function` then.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        The model of one scenario, with both stages in it.
    first_stage : str, Var, or a list of them
        The variables that are chosen before the Params are known: components, names, or patterns
        with * and ?. An indexed variable stands for all its members.
    random : dict, data frame, Discrete or sampler
        Laws or history, keyed by Param or by its name, such as "demand" or "price[gas]". An
        indexed Param takes a law of several numbers, a dict of laws or a data frame.
    unmet : str, Var, or a list of them, optional
        The variables that hold what is not served, named as in `first_stage`, or with a weight as
        in "shed=0.5". A scenario then fails if it needs them.
    incomplete, missing, growth, growth_to : optional
        What to do with history that lacks values, and how to bring it to a later year, as in
        `build_model`.

    Returns
    -------
    Model
        Its variables and rows have the model's names, such as `build[north]`.

    Examples
    --------
    >>> import saaplan, pyomo.environ as pyo
    >>> shop = pyo.ConcreteModel()
    >>> shop.demand = pyo.Param(mutable=True, initialize=15)
    >>> shop.stock, shop.rush = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 5))
    >>> shop.cost = pyo.Objective(expr=2 * shop.stock + 3 * shop.rush)
    >>> shop.serve = pyo.Constraint(expr=shop.stock + shop.rush >= 1.1 * shop.demand)
    >>> model = saaplan.from_pyomo(shop, first_stage=shop.stock, random={"demand": [10, 20]})
    >>> round(saaplan.solve(model, exact=True).x["stock"], 6)
    17.0
    """
    treatment = Treatment.of(incomplete, missing, growth, growth_to)
    with quietly():
        parts = PyomoParts(model)
        params = _Params(parts)
        names, law = named_law(
            params.keyed(random), spell=params.spell, knows=params.knows, treatment=treatment
        )
        members = [params.member(name) for name in names]
        refuse_frozen_values(model, members)
        program = _Symbolic(parts, members).program()
    used = {family_of(names[k]) for k in program.loading.indices}
    for idle in sorted({family_of(name) for name in names} - used):
        raise InputError(
            f"Param '{idle}' is in no active row, bound or objective. If it was turned into a "
            "number while the model was built, as by value(), use from_function."
        )
    first = matching_columns(program.grid, list(_patterns(first_stage, "first_stage")))
    marked = [] if unmet is None else list(_patterns(unmet, "unmet"))
    return with_unmet(two_stage_model(program, first, law, names), marked)


def _patterns(given: Any, argument: str) -> Iterator[str]:
    if isinstance(given, str):
        yield given
    elif tool_of(given) == "pyomo" and hasattr(type(given), "ctype"):
        if given.ctype is not require("pyomo.environ").Var:
            raise InputError(f"`{argument}=` takes variables, and '{given.name}' is not one.")
        if given.is_indexed() and given.is_reference():
            yield from (member.name for member in given.values())
        else:
            yield given.name
    elif np.iterable(given):
        for item in given:
            yield from _patterns(item, argument)
    else:
        raise InputError(f"`{argument}=` takes variables or their names; got {given!r}.")


class _Params:
    """The model's Params and their members, looked up as the user names them."""

    def __init__(self, parts: PyomoParts) -> None:
        self.found: dict[str, tuple[Any, Any]] = {}
        self.families: dict[str, Any] = {}
        for param in parts.model.component_objects(parts.pyomo.Param):
            if param.is_indexed():
                self.families[param.name] = param
                self.found.update({member_name(param.name, k): (param, k) for k in param})
            else:
                self.found[param.name] = param, None
        self.names = Names([*self.found, *self.families])

    def knows(self, name: str) -> bool:
        return self.names.find(name) is not None

    def spell(self, key: Any) -> str:
        name = self._known(key)
        if name in self.families:
            members = [member_name(name, index) for index in self.families[name]]
            if len(members) == 1:
                return members[0]
            raise one_law_for_many(f"Param '{name}'", name, members)
        return name

    def member(self, name: str) -> Any:
        param, index = self.found[name]
        if not param.mutable:
            raise InputError(
                f"Param '{param.name}' is not mutable, so Pyomo has replaced it by its value. "
                "Declare it with mutable=True, or use from_function."
            )
        return param[index]

    def keyed(self, random: Any) -> Any:
        """`random` with names for keys, and an indexed Param's law under its members' names."""
        if not isinstance(random, Mapping):
            return random
        named: dict[Any, Any] = {}
        for key, value in random.items():
            if isinstance(key, tuple):
                add_once(named, tuple(map(self.spell, key)), value)
            elif isinstance(key, str) and key.lower() == PROBABILITY:
                add_once(named, key, value)
            elif (name := self._known(key)) in self.families and (labels := member_labels(value)):
                add_members(named, self._members(name, labels, value), value)
            else:
                add_once(named, self.spell(name), value)
        return named

    def _members(self, name: str, labels: Sequence[object], value: Any) -> list[str]:
        members = [member_name(name, index) for index in self.families[name]]
        written = [str(x) if str(x) in members else member_name(name, x) for x in labels]
        by_place = are_positions(labels) and not isinstance(value, Mapping)
        if not by_place or (not isinstance(labels, range) and set(written) <= set(members)):
            return [self.spell(member) for member in written]
        if len(labels) != len(members):
            raise InputError(
                f"random: Param '{name}' has {len(members):,} members, and its law has "
                f"{len(labels):,} numbers."
            )
        return members

    def _known(self, key: Any) -> str:
        written = str(key.name if tool_of(key) == "pyomo" else key)
        position = self.names.find(written)
        if position is None:
            hint = self.names.suggest(written)
            raise InputError(f"random: the model has no Param named '{written}'.{hint}")
        return self.names.names[position]


class _Symbolic:
    """Reads each expression with a stand-in variable for each random Param.

    The expression is then affine in the Params if its only products are of one stand-in and one
    variable of the model.
    """

    def __init__(self, parts: PyomoParts, members: Sequence[Any]) -> None:
        self.parts, self.members = parts, members
        self.expressions = require("pyomo.core.expr")
        self.stand_ins = parts.pyomo.Var(range(len(members)))
        self.stand_ins.construct()
        self.component = {id(variable): k for k, variable in self.stand_ins.items()}
        self.replacer = self.expressions.ExpressionReplacementVisitor(
            substitute={id(member): self.stand_ins[k] for k, member in enumerate(members)},
            descend_into_named_expressions=True,
            remove_named_expressions=True,
        )
        for param in parts.model.component_objects(parts.pyomo.Param):
            for member in param.sparse_values() if param.mutable else ():
                self._see_through(member)
        self.slopes: list[tuple[int, int, int, float]] = []  # Line, field, component and slope.

    def program(self) -> AffineProgram:
        parts = self.parts
        objective = self._linear(parts.objective.expr, OBJECTIVE, Line.COST, {0: 1.0})
        bodies, ends, bounds = [], [], []
        for row in range(len(parts.constraints)):
            lower, body, upper = parts.sides(row)
            line, place = row + FIRST_ROW, partial(parts.place, row)
            pair = (
                self._end(lower, place, line, End.LOWER),
                self._end(upper, place, line, End.UPPER),
            )
            sides = {int(end): -1.0 for end in End if pair[end] is not None}
            bodies.append(self._linear(body, row, line, sides))
            ends.append(pair)
        for column, variable in enumerate(parts.variables):
            lower, upper = parts.declared_bounds(column)
            field, place = column + FIRST_COLUMN, partial(_bound_of, variable)
            bounds.append(
                (
                    self._end(lower, place, Line.LOWER, field),
                    self._end(upper, place, Line.UPPER, field),
                )
            )
        warn_of_fixed([one for one in parts.variables if one.fixed and self._bounds_move(one)])
        reading = parts.reading(objective, bodies, ends, bounds)
        fixed = Grid(reading).numbers(reading)
        slopes = np.array(self.slopes).reshape(-1, 4)
        if not np.isfinite(slopes).all():
            raise InputError("a random Param is multiplied by a number that is not finite.")
        lines, fields, components = slopes[:, :3].T.astype(np.int64)
        keys, entries = np.unique(key_of(lines, fields), return_inverse=True)
        shape = len(keys), len(self.members)
        loading = sparse.csr_array((slopes[:, 3], (entries, components)), shape)
        loading.eliminate_zeros()
        moves = (np.diff(loading.indptr) > 0) & np.isfinite(fixed.at(keys))
        return AffineProgram(fixed, keys[moves], fixed.at(keys[moves]), loading[moves])

    def _bounds_move(self, variable: Any) -> bool:
        ends = [end for end in (variable._lb, variable._ub) if is_expression(end)]
        return any(
            id(param) in self.replacer.substitute for end in ends for param in params_in(end)
        )

    def _see_through(self, member: Any) -> None:
        """After `model.peak = 2 * model.demand`, the Param holds the expression, not its value."""
        held, substitutes = member._value, self.replacer.substitute
        if id(member) not in substitutes and is_expression(held):
            for inner in params_in(held):
                self._see_through(inner)
            substitutes[id(member)] = self.replacer.walk_expression(held)

    def _end(self, end: Any, place: Callable[[], str], line: int, field: int) -> float | None:
        if end is None or isinstance(end, int | float):
            return end
        return self._affine(end, place, line, {field: 1.0}).constant

    def _linear(self, expression: Any, row: int, line: int, sides: dict[int, float]) -> Linear:
        return self._affine(expression, partial(self.parts.place, row), line, sides)

    def _affine(
        self, expression: Any, place: Callable[[], str], line: int, sides: dict[int, float]
    ) -> Linear:
        """The expression at ξ = 0. The slopes of its constant go to the fields in `sides`."""
        form = self.parts.standard(self.replacer.walk_expression(expression), place)
        if form.nonlinear_expr is not None:
            inside = self.expressions.identify_variables(form.nonlinear_expr, include_fixed=False)
            raise self._refusal(list(inside), place())
        terms = []
        for variable, value in zip(form.linear_vars, form.linear_coefs, strict=True):
            if (component := self.component.get(id(variable))) is None:
                terms.append((self.parts.position(variable), value))
            else:
                self.slopes += [(line, f, component, sign * value) for f, sign in sides.items()]
        for pair, value in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            variable, param = sorted(pair, key=lambda one: id(one) in self.component)
            if id(variable) not in self.component and id(param) in self.component:
                field = self.parts.position(variable) + FIRST_COLUMN
                self.slopes.append((line, field, self.component[id(param)], value))
            elif value:
                raise self._refusal(list(pair), place())
        return Linear(float(form.constant), terms)

    def _refusal(self, inside: list[Any], place: str) -> InputError:
        components = dict.fromkeys(self.component[id(v)] for v in inside if id(v) in self.component)
        variables = [f"'{one.name}'" for one in inside if id(one) not in self.component]
        if not components:
            return not_linear(place, f"it has a nonlinear term in {listed(variables)}")
        params = [f"'{self.members[k].name}'" for k in components]
        return InputError(
            f"{place} is not affine in {listed(params)}: it holds a product, a power, a division "
            f"or another function of {listed(params + variables)}. Compute that quantity "
            "beforehand, and make it a random Param of its own."
        )


def _bound_of(variable: Any) -> str:
    return f"a bound of '{variable.name}'"
