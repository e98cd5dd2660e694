"""A two-stage model from the user's function that builds a deterministic one."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from twostage.adapters.deterministic import Reading
from twostage.adapters.linopy import read_linopy
from twostage.adapters.probing.confirmation import probed
from twostage.adapters.probing.fitting import BuildError, Fit, values_text
from twostage.adapters.probing.points import region_of
from twostage.adapters.pulp import WrittenNames, read_pulp
from twostage.adapters.pyomo.programs import read_pyomo
from twostage.adapters.staging import matching_columns, two_stage_model
from twostage.adapters.tools import cause_of, quietly, tool_of
from twostage.adapters.vectors import (
    add_members,
    add_once,
    member_labels,
    member_name,
    one_law_for_many,
)
from twostage.base.arrays import Floats
from twostage.base.errors import InputError, suggestion
from twostage.base.files.text import warn
from twostage.base.names import family_of
from twostage.base.signatures import checked
from twostage.models.builders.entries import named_law
from twostage.models.builders.headers import PROBABILITY
from twostage.models.model import Model
from twostage.models.unmet import with_unmet
from twostage.scenarios.laws.distributions import Distribution
from twostage.scenarios.laws.labels import listed
from twostage.scenarios.series.treatment import Growth, Missing, Treatment

# Leaves room, under 40, for PuLP's first build and for tails that the function refuses.
_BUILDS = 35


@checked
def from_function(
    build: Callable[..., Any],
    *,
    first_stage: str | Sequence[str],
    random: Any,
    unmet: str | Sequence[str] | None = None,
    incomplete: str | None = "refuse",
    missing: Missing = None,
    growth: Growth = None,
    growth_to: int | None = None,
) -> Model:
    """Make a two-stage model from a function that builds a Pyomo, PuLP or linopy model.

    `build` is called at a few dozen points to find how the model's numbers depend on the random
    values, and to confirm that they are affine in them. A product of two random values, a `max`
    or a structure that changes is refused. `certify` builds it again at the scenarios that certify,
    and lists the map among its assumptions. That is a test, not a proof: for a Pyomo model
    with mutable Params, `from_pyomo` reads the dependence exactly.

    Parameters
    ----------
    build : callable
        `build(**values)` returns the model of one scenario, with both stages in it.
    first_stage : str or list of str
        The variables that are chosen before the values are known: names, or patterns with * and ?.
        An indexed variable's name stands for all its members.
    random : dict, data frame, Discrete or sampler
        The arguments of `build` that are random: a dict of laws or of columns, a data frame of
        history, or a `Discrete` or a sampler with named columns. A law of several numbers under
        one name arrives as an array, or as a dict if its columns have labels.
    unmet : str or list of str, optional
        The variables that hold what is not served, named as in `first_stage`, or with a weight as
        in "shed=0.5". A scenario then fails if it needs them.
    incomplete, missing, growth, growth_to : optional
        What to do with history that lacks values, and how to bring it to a later year, as in
        `build_model`.

    Returns
    -------
    Model
        Its variables and rows have the user's names, such as `build[north]`.

    Examples
    --------
    >>> import saaplan, pulp
    >>> def build(demand):
    ...     problem = pulp.LpProblem("shop")
    ...     stock, rush = problem.add_variable("stock", 0), problem.add_variable("rush", 0, 5)
    ...     problem += 2 * stock + 3 * rush
    ...     problem += stock + rush >= 1.1 * demand, "serve"
    ...     return problem
    >>> model = saaplan.from_function(build, first_stage="stock", random={"demand": [10, 20]})
    >>> round(saaplan.solve(model, exact=True).x["stock"], 6)
    17.0
    """
    patterns = [first_stage] if isinstance(first_stage, str) else list(first_stage)
    members: dict[str, tuple[str, object]] = {}
    if isinstance(random, Mapping):
        random = _with_members_named(random, members)
    parameters = _defaults(build)
    treatment = Treatment.of(incomplete, missing, growth, growth_to)
    names, law = named_law(
        random, knows=lambda name: family_of(name) in parameters, treatment=treatment
    )
    return with_unmet(_probed(_Calls(build, names, members), patterns, law), unmet)


def _defaults(build: Callable[..., Any]) -> dict[str, Any]:
    """The function's named arguments, with their default values."""
    try:
        parameters = inspect.signature(build).parameters.values()
    except (TypeError, ValueError):  # Some callables have no signature.
        return {}
    return {p.name: p.default for p in parameters if p.kind != p.VAR_KEYWORD}


def _with_members_named(
    random: Mapping[Any, Any], members: dict[str, tuple[str, object]]
) -> dict[Any, Any]:
    named: dict[Any, Any] = {}
    for key, value in random.items():
        labels = member_labels(value) if isinstance(key, str) else None
        if labels is None or list(labels) == [key]:
            add_once(named, key, value)
        else:
            members.update({member_name(key, label): (key, label) for label in labels})
            add_members(named, [member_name(key, label) for label in labels], value)
    return named


def _probed(calls: "_Calls", patterns: Sequence[str], law: Distribution) -> Model:
    region, names = region_of(law), calls.names
    widened, fit = region.widened(), None
    if widened is not region:
        # A value that never varies needs no slope, but has one if the function allows.
        with suppress(InputError):
            fit = Fit(calls.read, widened, names, _BUILDS)
    fit = fit or Fit(calls.read, region, names, _BUILDS)
    first = matching_columns(fit.program.grid, patterns)
    fit.confirm_more()

    used = set(fit.program.loading.indices.tolist())
    idle = [k for k in np.flatnonzero(np.ptp(region.box, axis=0)).tolist() if k not in used]
    calls.refuse_stray_members(set(range(len(names))) - used)
    if not used:
        raise InputError(
            f"the model is the same whatever {listed(names)} may be. Build it from the function's "
            "arguments, and return a new model from each call."
        )
    if idle:
        partly = {family_of(names[k]) for k in used}
        shown = {names[k] if family_of(names[k]) in partly else family_of(names[k]) for k in idle}
        warn(f"nothing in the model changes with {listed(sorted(shown))}.")
    notes = [
        "The function fails far out in the law's tails, so the model is assumed to go on affinely "
        f"beyond {values_text(names, end)}."
        for end in fit.cut_short
    ]
    model = two_stage_model(fit.program, first, law, names, notes)
    return probed(model, lambda other: _probed(calls, patterns, other), fit.require_at)


class _Calls:
    """Calls the user's function with a point's values, and reads what it returns."""

    def __init__(
        self,
        build: Callable[..., Any],
        names: Sequence[str],
        members: Mapping[str, tuple[str, object]],
    ) -> None:
        self.build, self.names = build, names
        self.title = str(getattr(build, "__name__", "build"))
        self.defaults = _defaults(build)
        self.warned: set[object] = set()
        self.scalars: dict[str, int] = {}
        self.vectors: dict[str, dict[object, int]] = {}
        for position, name in enumerate(names):
            family = family_of(name)
            if name in members:
                self.vectors.setdefault(members[name][0], {})[members[name][1]] = position
            elif family != name and family in self.defaults:
                self.vectors.setdefault(family, {})[_label(name[len(family) + 1 : -1])] = position
            else:
                self.scalars[name] = position
        for name in self.scalars.keys() & self.vectors.keys():
            raise InputError(f"random: '{name}' is given both whole and by its members.")

    def refuse_stray_members(self, unused: set[int]) -> None:
        """A member that the function never reads may be weights, or a misspelt key."""
        for name, positions in self.vectors.items():
            default: Any = self.defaults.get(name)
            keys = list(dict(default)) if _is_keyed(default) else []
            for label in (label for label, at in positions.items() if at in unused):
                if str(label).strip().lower() == PROBABILITY:
                    raise InputError(
                        f"random['{name}'] has a column '{label}', which would weight nothing "
                        f"there. Move it beside the rest: {{'{name}': ..., 'probability': ...}}."
                    )
                if keys and label not in keys and any(key not in positions for key in keys):
                    raise InputError(
                        f"random: {self.title}() never uses {name}[{label!r}], and would keep the "
                        f"default for {listed([repr(k) for k in keys if k not in positions])}. "
                        "Spell the member as the default does, or leave it out."
                    )

    def read(self, points: Floats) -> Iterator[Reading]:
        for point in points:
            written = WrittenNames()
            model = self._call(point, written)
            if tool_of(model) == "pulp" and not written.watched:
                model = self._call(point, written)  # The first call imported PuLP.
            with quietly(self.warned):
                reading = self._reading(model, written)
            yield replace(reading, name=self.title) if reading.name == "model" else reading

    def _reading(self, model: Any, written: WrittenNames) -> Reading:
        match tool_of(model):
            case "pyomo":
                return read_pyomo(model)
            case "pulp":
                return read_pulp(model, written)
            case "linopy":
                return read_linopy(model)
            case tool:
                way_out = " For a network, use from_pypsa." if tool == "pypsa" else ""
                raise InputError(
                    f"{self.title}() returned {type(model).__name__}, and must return a Pyomo, "
                    f"PuLP or linopy model.{way_out}"
                )

    def _call(self, point: Floats, written: WrittenNames) -> Any:
        values = point.tolist()
        arguments = {name: values[position] for name, position in self.scalars.items()}
        for name, positions in self.vectors.items():
            given = {label: values[position] for label, position in positions.items()}
            arguments[name] = _vector(given, self.defaults.get(name))
        try:
            with quietly(self.warned), written.watching():
                return self.build(**arguments)
        except Exception as error:
            for name in self.scalars if isinstance(error, TypeError | IndexError) else ():
                default: Any = self.defaults.get(name)
                if _is_keyed(default) or isinstance(default, list | tuple | np.ndarray):
                    labels = dict(default) if _is_keyed(default) else range(len(default))
                    members = [member_name(name, label) for label in labels]
                    raise one_law_for_many(f"the argument '{name}'", name, members) from error
            unknown = [name for name in arguments if name not in self.defaults]
            hint = suggestion(unknown[0], self.defaults) if unknown else ""
            raise BuildError(
                f"{self.title}({values_text(self.names, point)}) raised {cause_of(error)}{hint}"
            ) from error


def _label(text: str) -> object:
    parts = [part.strip() for part in text.split(",")]
    index = tuple(int(part) if re.fullmatch(r"0|-?[1-9]\d*", part) else part for part in parts)
    return index if len(index) > 1 else index[0]


def _is_keyed(default: Any) -> bool:
    return isinstance(default, Mapping) or hasattr(default, "iloc")


def _vector(given: dict[Any, float], default: Any) -> Any:
    """The random members, over those of the argument's default value if it has one."""
    if _is_keyed(default):
        keys = list(dict(default))
        if list(given) == list(range(len(keys))) and not given.keys() <= set(keys):
            given = dict(zip(keys, given.values(), strict=True))  # A list, in the default's order.
        return {**default, **given}
    listed_too = isinstance(default, list | tuple | np.ndarray) and np.ndim(default) == 1
    whole = {**dict(enumerate(default)), **given} if listed_too else given
    if whole.keys() == set(range(len(whole))):
        return np.array([whole[position] for position in range(len(whole))])
    return given
