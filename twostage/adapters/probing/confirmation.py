"""Holding a probed model to the user's own, at scenarios that were not probed."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

from twostage.base.arrays import Floats
from twostage.models.model import Affine, Model
from twostage.models.unmet import with_unmet
from twostage.scenarios.laws.distributions import Distribution

_ASSUMPTION = (
    "The model is affine in its random values, as it was wherever it was built. That was tested, "
    "and is not proved."
)
# A map that is wrong in 1% of the scenarios is caught with 95% probability by this many.
_LEAST_CONFIRMED = 299
_SECONDS_FOR_MORE = 10.0


class _Origin(NamedTuple):
    law: Distribution
    refit: Callable[[Distribution], Model]
    confirm: Callable[[Floats], None] | None
    least: int
    confirmed: set[bytes]


# Kept beside the model, which then pickles without the user's function or the modelling tool.
# The key is a part that a model keeps when its distribution is replaced.
_ORIGINS: WeakKeyDictionary[Affine, _Origin] = WeakKeyDictionary()


def probed(
    model: Model,
    refit: Callable[[Distribution], Model],
    confirm: Callable[[Floats], None] | None,
    least: int = _LEAST_CONFIRMED,
) -> Model:
    """The model, remembered with the ways to find its map for another law and to confirm it.

    `confirm` raises an `InputError` where the map is wrong at a point. It is None if no code of
    the user's sees the values, so that nothing can branch on them. `confirm_on` builds at `least`
    so many scenarios, however long that takes.
    """
    _ORIGINS[model.shift] = _Origin(model.distribution, refit, confirm, least, set())
    if confirm is None:
        return model
    return replace(model, probed=True, assumptions=(*model.assumptions, _ASSUMPTION))


def confirmed_again(model: Model) -> Model:
    """The model for data that have replaced its law, and may lie where it was never built."""
    origin = _ORIGINS.get(model.shift)
    if origin is None or origin.law is model.distribution:
        return model
    patterns = None if model.unmet is None else model.unmet.patterns
    return with_unmet(origin.refit(model.distribution), patterns)


def confirm_on(model: Model, scenarios: Floats) -> None:
    """Build the user's model at the scenarios that a claim rests on, and refuse one that differs.

    The first that a model is given are always built, and the others while that is quick.
    """
    origin = _ORIGINS.get(model.shift)
    if origin is None or origin.confirm is None:
        return
    deadline = time.process_time() + _SECONDS_FOR_MORE
    for scenario in scenarios:
        if len(origin.confirmed) >= origin.least and time.process_time() > deadline:
            return
        if (key := scenario.tobytes()) not in origin.confirmed:
            origin.confirm(scenario[None])
            origin.confirmed.add(key)
