"""Naming the variables that hold what is not served."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.base.errors import InputError, suggestion
from twostage.base.names import Names, families, family, family_of, fitting, time_steps
from twostage.models.model import Model, Unmet
from twostage.scenarios.history.observed import History
from twostage.scenarios.laws.labels import listed


def with_unmet(model: Model, unmet: str | Sequence[str] | None) -> Model:
    """The model with the variables of each 'PATTERN' or 'PATTERN=WEIGHT' marked as unmet demand.

    Where two patterns fit one variable, the later one gives its weight.
    """
    patterns = (unmet,) if isinstance(unmet, str) else tuple(unmet or ())
    if not patterns:
        return model
    variables, weights = _Variables(model), np.zeros(model.n2)
    for text in patterns:
        pattern, weight = _weighted(text)
        weights[variables.named(pattern)] = weight
    columns = np.flatnonzero(weights)
    _require_amounts(model, columns)
    dispatch = model.dispatch
    if dispatch is not None and (dispatch.steps[columns] >= 0).all():
        energy = (weights * dispatch.energy)[columns]
        marked = Unmet(patterns, columns, energy, dispatch.steps[columns], dispatch.hours, True)
        return replace(model, unmet=marked, notes=(*dict.fromkeys(model.notes + dispatch.notes),))
    length, hours = _block_of(model)
    steps = time_steps([model.second.columns[k] for k in columns], length)
    marked = Unmet(
        patterns,
        columns,
        weights[columns],
        np.arange(len(columns)) if steps is None else np.array(steps, dtype=np.intp),
        None if steps is None else hours,
        timed=steps is not None,
    )
    return replace(model, unmet=marked)


def _block_of(model: Model) -> tuple[int | None, Floats | None]:
    """How many rows of a time series make a scenario, and the hours of each, where known."""
    law = model.distribution
    if not isinstance(law, History) or (length := law.preparation.block) is None:
        return None, None
    hours = law.preparation.step_hours
    return length, None if hours is None else np.full(length, hours)


def _weighted(text: str) -> tuple[str, float]:
    pattern, sign, written = text.rpartition("=")
    if not sign or "]" in written:
        return text.strip(), 1.0
    try:
        weight = float(written)
    except ValueError:
        weight = math.nan
    if not 0 < weight < math.inf:
        raise InputError(f"`unmet=`: the weight in '{text}' must be a positive number.")
    return pattern.strip(), weight


class _Variables:
    """Both stages' variables, looked up by the tool's groups, by name and by family."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.names = Names((*model.first.columns, *model.second.columns))

    def named(self, pattern: str) -> Indices:
        """The second-stage variables that a name or a pattern stands for."""
        model, found = self.model, np.array(self._fitting(pattern), dtype=np.intp)
        if not len(found):
            known = list(model.groups if model.dispatch else families(model.second.columns))
            hint = suggestion(pattern, known) or self.names.suggest(pattern)
            kind = "generator, link, carrier or " if model.dispatch else ""
            raise InputError(
                f"`unmet=`: no {kind}second-stage variable fits '{pattern}'."
                f"{hint or f' The model has {listed(known)}.'}"
            )
        for k in found[found < model.n1][:1]:
            raise InputError(
                f"`unmet=`: '{pattern}' fits '{model.first.columns[k]}', which is in the first "
                "stage. What is not served is known only in a scenario, so name second-stage "
                "variables alone."
            )
        return found - model.n1

    def _fitting(self, pattern: str) -> list[int]:
        exact = self.names.exact
        if pattern in exact:
            return [exact[pattern]]
        grouped = [exact[name] for name in fitting(pattern, self.model.groups) if name in exact]
        # In a network, *shed* means components, and not their capacities or states as well.
        if grouped and self.model.dispatch is not None:
            return grouped
        for stem in (family_of, family):
            spellings: dict[str, list[int]] = {}
            for position, name in enumerate(self.names.names):
                for spelling in {name, stem(name)}:
                    spellings.setdefault(spelling, []).append(position)
            if found := fitting(pattern, spellings):
                return found + grouped
        return grouped or self.names.matching(pattern)


def _require_amounts(model: Model, columns: Indices) -> None:
    lower, upper = _limits(model)
    for k in columns[(lower[columns] > 0) | (upper[columns] < 0)][:1]:
        limit = f"at least {lower[k]:g}" if lower[k] > 0 else f"at most {upper[k]:g}"
        raise InputError(
            f"`unmet=`: '{model.second.columns[k]}' is {limit}, so it cannot be zero and every "
            "scenario would fail. Name variables that are zero when all demand is served."
        )
    for k in columns[lower[columns] < 0][:1]:
        way_out = "p_min_pu of 0" if model.dispatch else "lower bound of 0"
        raise InputError(
            f"`unmet=`: '{model.second.columns[k]}' can be negative, so it is no amount of unmet "
            f"demand. Give it a {way_out}, or name another variable."
        )


def _limits(model: Model) -> tuple[Floats, Floats]:
    """The second stage's bounds, with the fixed rows of one variable, as in y ≥ 0."""
    second, recourse = model.second, model.recourse
    terms = np.bincount(np.append(recourse.row, model.technology.row), minlength=len(second.rows))
    alone = ((terms == 1) & ~model.random_rows)[recourse.row] & (recourse.base != 0)
    row, column = recourse.row[alone], recourse.column[alone]
    ends = np.sort(np.array([second.row_lower, second.row_upper])[:, row] / recourse.base[alone], 0)
    lower, upper = second.lower.copy(), second.upper.copy()
    np.maximum.at(lower, column, ends[0])
    np.minimum.at(upper, column, ends[1])
    return lower, upper
