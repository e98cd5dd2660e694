"""Every bound, by name."""

import copyreg

from bounds.errors import BoundError
from bounds.statements.bound import Bound
from bounds.theorems import arrangement, chen_luedtke, clustered, scenario_approach
from twostage.base.errors import suggestion
from twostage.base.signatures import checked

BOUNDS: tuple[Bound, ...] = (
    chen_luedtke.BOUNDS + arrangement.BOUNDS + scenario_approach.BOUNDS + clustered.BOUNDS
)

_BY_NAME = {name: bound for bound in BOUNDS for name in (bound.name, *bound.aliases)}


@checked
def get(name: str) -> Bound:
    """The bound with this name or alias.

    Parameters
    ----------
    name : str
        Such as "two-stage-lp" or "theorem-3".

    Returns
    -------
    Bound
        Its formula, source and assumptions.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.get("theorem-3").parameters
    ('n1', 'n2', 'm1', 'm2')
    """
    if name not in _BY_NAME:
        raise BoundError(
            f"No bound is named '{name}'.{suggestion(str(name), _BY_NAME)} "
            f"The bounds are {', '.join(bound.name for bound in BOUNDS)}."
        )
    return _BY_NAME[name]


# A bound is pickled by its name, since some formulas are lambdas.
copyreg.pickle(Bound, lambda bound: (get, (bound.name,)))
