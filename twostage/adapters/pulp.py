"""Reading a PuLP problem, under the names that the user wrote."""

import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

import numpy as np

from twostage.adapters.deterministic import (
    Reading,
    indexed,
    matrix_of,
    not_linear,
    pairs,
    unlimited,
)
from twostage.adapters.tools import require
from twostage.base.errors import InputError

_ONE_AT_A_TIME = threading.RLock()
# Enough to see past PuLP's own calls and a helper of the user's.
_CALLS_KEPT = 6


class WrittenNames:
    """The names given to PuLP during a build, which it rewrites and does not keep.

    Afterwards `build_north` could be `build[north]` or a variable of its own, and a variable
    whose coefficients are all zero has left the problem. So the calls are watched instead.
    """

    def __init__(self) -> None:
        self.watched = False
        self.variables: dict[int, tuple[Any, str]] = {}
        self.origins: dict[int, int] = {}
        self.rows: dict[str, str] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        pulp = sys.modules.get("pulp")
        with ExitStack() as undo:
            if pulp is not None:
                self.watched = True
                undo.enter_context(_ONE_AT_A_TIME)
                for owner, method, listener in (
                    (pulp.LpVariable, "__init__", self._variable),
                    (pulp.LpVariable, "dicts", self._family),
                    (pulp.LpVariable, "dict", self._family),
                    (pulp.LpVariable, "matrix", self._family),
                    (pulp.LpConstraint, "name", self._row),
                ):
                    original = vars(owner)[method]
                    undo.callback(setattr, owner, method, original)
                    setattr(owner, method, _reporting(original, listener))
            yield

    def _variable(self, _: None, variable: Any, name: object = None, *__: Any, **___: Any) -> None:
        self.variables[id(variable)] = variable, str(name)
        calls = islice(traceback.walk_stack(sys._getframe()), _CALLS_KEPT)
        self.origins[id(variable)] = hash(tuple((frame.f_code, line) for frame, line in calls))

    def _row(self, _: None, constraint: Any, name: str | None) -> None:
        if name and name != constraint.name:
            self.rows[constraint.name] = name

    def _family(
        self, made: Any, _: type, name: str, indices: Any = None, *__: Any, **___: Any
    ) -> None:
        # The outermost of PuLP's recursive calls reports last, and alone has no % in its name.
        if "%" not in name:
            axes = indices if isinstance(indices, tuple) else (indices,)
            for index, variable in _members(made, axes):
                self.variables[id(variable)] = variable, indexed(name, index)


def _reporting(original: Any, listener: Callable[..., None]) -> Any:
    """A method, class method or property that also tells `listener` its result and arguments."""
    if isinstance(original, property):
        return original.setter(_reporting(original.fset, listener))
    if isinstance(original, classmethod):
        return classmethod(_reporting(original.__func__, listener))

    def call(*arguments: Any, **keywords: Any) -> Any:
        result = original(*arguments, **keywords)
        listener(result, *arguments, **keywords)
        return result

    return call


def _members(made: Any, axes: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    if not isinstance(made, dict | list):
        yield (), made
        return
    # An index that was a generator is spent, and its variables keep PuLP's names.
    for key, inner in made.items() if isinstance(made, dict) else zip(axes[0], made, strict=False):
        for index, variable in _members(inner, axes[1:]):
            yield (*(key if isinstance(key, tuple) else (key,)), *index), variable


def read_pulp(problem: Any, written: WrittenNames) -> Reading:
    pulp = require("pulp")
    if not isinstance(problem, pulp.LpProblem):
        raise InputError(f"a PuLP LpProblem is needed; got {type(problem).__name__}.")
    if problem.sos1 or problem.sos2:
        raise not_linear(f"'{problem.name}'", "it has a special ordered set")
    if problem.objective is None:
        raise InputError(f"the PuLP problem '{problem.name}' has no objective.")
    variables = list(problem.variables())
    taken = {variable.name for variable in variables}
    idle = {one.name: one for one, _ in written.variables.values() if one.name not in taken}
    variables = sorted([*variables, *idle.values()], key=lambda variable: str(variable.name))
    position = {id(variable): column for column, variable in enumerate(variables)}
    names = [written.variables.get(id(one), (one, one.name))[1] for one in variables]

    def terms(expression: Any) -> list[tuple[int, float]]:
        return [(position[id(variable)], value) for variable, value in expression.items()]

    constraints = dict(problem.constraints.items())
    objective = pulp.LpAffineExpression(problem.objective)
    return Reading(
        name="model" if problem.name == "NoName" else problem.name,
        columns=names,
        rows=[written.rows.get(name, name) for name in constraints],
        cost=matrix_of([terms(objective)], len(names)).toarray()[0],
        constant=float(objective.constant),
        maximise=problem.sense == pulp.LpMaximize,
        bounds=pairs((variable.lowBound, variable.upBound) for variable in variables),
        domain=unlimited(len(names)),
        integer=np.array([variable.cat == pulp.LpInteger for variable in variables], dtype=bool),
        matrix=matrix_of([terms(row) for row in constraints.values()], len(names)),
        ends=pairs((row.getLb(), row.getUb()) for row in constraints.values()),
        aliases={name: variable.name for name, variable in zip(names, variables, strict=True)},
        origins={
            name: written.origins.get(id(one), id(one))
            for name, one in zip(names, variables, strict=True)
        },
    )
