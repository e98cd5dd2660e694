"""Every bound, by name."""

from bounds import chen_luedtke, scenario_approach
from bounds.bound import Bound
from bounds.errors import BoundError, suggestion

BOUNDS: tuple[Bound, ...] = chen_luedtke.BOUNDS + scenario_approach.BOUNDS

_BY_NAME = {name: bound for bound in BOUNDS for name in (bound.name, *bound.aliases)}


def get(name: str) -> Bound:
    """The bound with this name or alias."""
    if name not in _BY_NAME:
        raise BoundError(
            f"No bound is named '{name}'.{suggestion(str(name), _BY_NAME)} "
            f"The bounds are {', '.join(bound.name for bound in BOUNDS)}."
        )
    return _BY_NAME[name]
