"""A bound's parameters, with whatever they add to its assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Filled:
    parameters: Mapping[str, object] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
