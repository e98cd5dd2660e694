"""Rules that used a Param's value where they should have used the Param.

What such a rule made no longer depends on the Param, and nothing in the expressions shows it. So
the rules that mention a random Param are called again, on a copy of the model, at other values.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from numbers import Real
from types import CodeType, FunctionType
from typing import Any

from twostage.adapters.tools import require, tool_of
from twostage.base.errors import InputError

_INDICES_TRIED = 25
_OTHER_VALUES = (0.0, 1.2345e9)


def refuse_frozen_values(model: Any, members: Sequence[Any]) -> None:
    """`members` are the random members of the model's Params."""
    _refuse_ranges(model, members)
    _refuse_fixed_variables(model, members)
    families = _by_name(model, members)
    if not any(_mentioned(rule) & families.keys() for _, rule in _rules(model)):
        return
    copies: dict[int, Any] = {}
    twin = model.clone(copies)
    for component, rule in _rules(twin):
        for name in sorted(_mentioned(rule) & families.keys()):
            # A rule may reach the Param through its argument, or through the user's own variable.
            random = [*(copies[id(member)] for member in families[name]), *families[name]]
            if random[0].parent_component() is not component and _reads(component, rule, random):
                raise InputError(
                    f"the rule of '{component.name}' reads the present value of Param "
                    f"'{random[0].parent_component().local_name}', so the result would stay the "
                    "same in every scenario. Use the Param itself, without value(), and an "
                    "Expression in place of a Param that is worked out from it; or use "
                    "from_function."
                )


def _by_name(model: Any, members: Sequence[Any]) -> dict[str, list[Any]]:
    """The random members under their Param's name, and under each Expression's that holds them."""
    random, found = set(map(id, members)), dict[str, dict[int, Any]]()
    for member in members:
        found.setdefault(member.parent_component().local_name, {})[id(member)] = member
    for named in model.component_data_objects(require("pyomo.environ").Expression):
        # One with variables has no value to read while the model is built.
        if is_expression(named.expr) and not named.expr.is_potentially_variable():
            for member in (each for each in params_in(named.expr) if id(each) in random):
                found.setdefault(named.parent_component().local_name, {})[id(member)] = member
    return {name: list(inside.values()) for name, inside in found.items()}


def _refuse_ranges(model: Any, members: Sequence[Any]) -> None:
    """A RangeSet takes its ends once, and keeps the arguments that it was given."""
    pyomo, random = require("pyomo.environ"), set(map(id, members))
    for component in model.component_objects(active=True):
        for owned in [component, *(getattr(component, "_anonymous_sets", None) or ())]:
            ends = owned._init_data[0] if owned.ctype is pyomo.RangeSet else ()
            for param in [p for end in ends if is_expression(end) for p in params_in(end)]:
                if id(param) in random:
                    raise InputError(
                        f"'{component.name}' has a RangeSet that ends at Param '{param.name}', and "
                        "a set stays the same in every scenario. Put the Param in a bound or a row."
                    )


def _refuse_fixed_variables(model: Any, members: Sequence[Any]) -> None:
    """fix(Param) keeps only the value. That is a sign unless it is 0 or 1, which are common."""
    present = {
        m._value: m for m in members if isinstance(m._value, Real) and m._value not in (0, 1)
    }
    for variable in model.component_data_objects(require("pyomo.environ").Var):
        if variable.fixed and variable.value in present:
            name = present[variable.value].name
            raise InputError(
                f"variable '{variable.name}' is fixed at the present value of Param '{name}', and "
                "would stay there in every scenario. Unfix it, and set both its bounds to the "
                "Param if it should follow it, or to the number if it should not."
            )


def is_expression(value: object) -> bool:
    return hasattr(value, "is_expression_type")


def params_in(expression: Any) -> list[Any]:
    """The mutable Params in an expression. Pyomo counts units among them, and they are left out."""
    found = require("pyomo.core.expr").identify_mutable_parameters(expression)
    return [each for each in found if hasattr(each, "parent_component")]


def _rules(model: Any) -> Iterator[tuple[Any, Any]]:
    pyomo = require("pyomo.environ")
    kinds = pyomo.Param, pyomo.Var, pyomo.Expression, pyomo.Constraint, pyomo.Objective
    for component in model.component_objects(kinds, active=True):
        # Older releases of Pyomo keep a constraint's rule as `rule`.
        for attribute in ["_rule_bounds"] if component.ctype is pyomo.Var else ["_rule", "rule"]:
            if (rule := vars(component).get(attribute)) is not None:
                yield component, rule
        if component.ctype is pyomo.Param and component.default() is not pyomo.Param.NoValue:
            yield component, require("pyomo.core.base.initializer").Initializer(component.default())


def _mentioned(rule: Any) -> set[str]:
    """The names in a rule's code and in that of the functions it calls from its own file, and the
    names of the components that it holds, or that the values which stand for a rule hold."""
    inner = getattr(rule, "_initializer", rule)
    table = getattr(inner, "_dict", None)
    pending: list[Any] = list(table.values()) if isinstance(table, dict) else [table]
    pending += [getattr(inner, "val", None), getattr(inner, "_fcn", None)]
    names, seen = set[str](), set[int]()
    while pending:
        item = pending.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, CodeType):
            names.update(item.co_names)
            pending += item.co_consts
        elif isinstance(item, FunctionType):
            pending += [item.__code__, *_reached(item)]
        elif tool_of(item) == "pyomo" and hasattr(type(item), "parent_component"):
            names.add(str(item.parent_component().local_name))
        elif tool_of(item) == "pyomo" and is_expression(item):
            pending += params_in(item)
    return names


def _reached(function: FunctionType) -> list[Any]:
    """What a function takes from outside, without the functions of other modules."""
    values = [function.__globals__.get(name) for name in function.__code__.co_names]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The cell is empty.
            values.append(cell.cell_contents)
    return [
        value
        for value in (*values, *(function.__defaults__ or ()))
        if not isinstance(value, FunctionType) or value.__globals__ is function.__globals__
    ]


def _holds_expression(param: Any, index: Any) -> bool:
    member = param[index]
    return is_expression(member._value if param.mutable or member is param else member)


def _reads(component: Any, rule: Any, members: Sequence[Any]) -> bool:
    pyomo = require("pyomo.environ")
    indices = list(component.index_set()) if component.index_set().isfinite() else list(component)
    spread = list(islice(indices, 0, None, len(indices) // _INDICES_TRIED + 1))

    def text(index: Any) -> str:
        try:
            made = rule(component.parent_block(), index)
            if component.ctype is pyomo.Param and not _holds_expression(component, index):
                return repr(pyomo.value(made))
            return " ".join(map(str, made if isinstance(made, tuple) else [made]))
        except Exception as error:
            return type(error).__name__

    before = list(map(text, spread))
    if before != list(map(text, spread)):
        return False  # The rule draws at random, so a difference would show nothing.
    # Set past the Param's own check of its domain.
    values = [member._value for member in members]
    try:
        for value in _OTHER_VALUES:
            for member in members:
                member._value = value
            if before != list(map(text, spread)):
                return True
        return False
    finally:
        for member, value in zip(members, values, strict=True):
            member._value = value
