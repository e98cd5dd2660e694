"""Give a bound two of N, ε and β, and get the third."""

import math
from collections.abc import Iterable
from fractions import Fraction

from mpmath import libmp

from bounds.errors import BoundError
from bounds.numerics.arithmetic import Numeric
from bounds.numerics.enclosure import Enclosure, Value, at_most, enclose, log, rational
from bounds.numerics.rationals import probability
from bounds.numerics.rounding import LARGEST, SMALLEST, describe, echo, float_up
from bounds.questions.answer import Answer
from bounds.questions.inverse import closed_form_samples, smallest_eps, smallest_samples
from bounds.statements.bound import Bound
from bounds.statements.parameters import PARAMETERS, SAMPLES
from bounds.theorems.catalogue import get
from twostage.base.signatures import checked

_BITS = 64  # a double, and some to spare


@checked
def evaluate(
    name: str,
    *,
    samples: object = None,
    eps: object = None,
    beta: object = None,
    **parameters: object,
) -> Answer:
    """Solve a bound for whichever of `samples`, `eps` and `beta` is left out.

    A bound without ε takes one of `samples` and `beta`. Numbers are read as `exact` reads them,
    and a parameter that is None counts as left out. The answer holds only for the procedure in
    its `covers`, which for several bounds is not plain SAA.

    Parameters
    ----------
    name : str
        The bound's name or alias; `BOUNDS` lists them.
    samples : int or str, optional
        The number of scenarios, N.
    eps : str, float or Fraction, optional
        The risk that a scenario has no recourse, such as 0.01 or "1%".
    beta : str, float or Fraction, optional
        The risk that the claim itself is wrong.
    **parameters
        The bound's own, from `PARAMETERS`.

    Returns
    -------
    Answer
        All three numbers, with the one solved for rounded to the safe side.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.evaluate("two-stage-cells", n1=10, rays=50, eps="1%", beta="5%").samples
    16105
    """
    bound = get(name)
    values = bound.read(parameters) | bound.read_eps(eps)
    unknown = _unknown(bound, samples=samples, eps=eps, beta=beta)
    if samples is not None:
        values["N"] = SAMPLES.read(samples)
        tested = values["N"] * values.get("rows", 1)
        if values.get("failures", 0) > math.ceil(tested):
            raise BoundError(
                f"failures is {describe(values['failures'])}, more than the "
                f"{describe(tested)} samples tested. Check that the two are not swapped."
            )

    closed_form = None
    if unknown == "beta":
        risk = bound.tight_risk(values, _BITS)
        shown_beta = _probability_up(risk)
    else:
        risk = probability(beta, "beta")
        shown_beta = echo(risk)
        if unknown == "eps":
            values["eps"] = smallest_eps(bound, values, risk)
        else:
            closed_form = closed_form_samples(bound, values, risk)
            values["N"] = Fraction(smallest_samples(bound, values, risk, closed_form))
    shown_eps = (float_up if unknown == "eps" else echo)(values["eps"]) if bound.has_eps else None

    if bound.fallback and not bound.fallback.needs:
        values = dict(bound.complete(Numeric(_BITS), values))
    used = {key: values[key] for key in bound.parameters if key in values}
    return Answer(
        bound=bound.name,
        samples=int(values["N"]),
        eps=shown_eps,
        beta=shown_beta,
        log10_beta=_log10_up(risk),
        vacuous={"beta": shown_beta, "eps": shown_eps}.get(unknown) == 1,
        closed_form_samples=closed_form,
        parameters={key: _plain(key, value) for key, value in used.items()},
        covers=bound.covers,
        assumptions=bound.assumptions,
        solved_for=unknown,
        exact_parameters=used,
    )


@checked
def sweep(
    name: str, parameter: str, values: Iterable[object], **fixed: object
) -> tuple[Answer, ...]:
    """`evaluate` at each value of one parameter, which may also be samples, eps or beta.

    Parameters
    ----------
    name : str
        The bound's name or alias.
    parameter : str
        The argument of `evaluate` that varies.
    values : iterable
        Its values.
    **fixed
        The other arguments of `evaluate`.

    Returns
    -------
    tuple of Answer
        One for each value, in order.

    Examples
    --------
    >>> import saaplan
    >>> answers = saaplan.sweep("holdout", "failures", range(3), eps="1%", beta="5%")
    >>> [answer.samples for answer in answers]
    [299, 473, 628]
    """
    if fixed.get(parameter) is not None:
        raise BoundError(f"`{parameter}=` is both swept and fixed. Leave its fixed value out.")
    if not (points := list(values)):
        raise BoundError(f"The sweep over {parameter} needs a list of one or more values.")
    return tuple(evaluate(name, **(fixed | {parameter: value})) for value in points)


def _unknown(bound: Bound, **three: object) -> str:
    keys = [key for key in three if key != "eps" or bound.has_eps]
    left_out = [key for key in keys if three[key] is None]
    if len(left_out) != 1:
        wanted = (
            "two of `samples=`, `eps=` and `beta=`"
            if bound.has_eps
            else "one of `samples=` and `beta=`"
        )
        given = ", ".join(key for key in keys if key not in left_out) or "none"
        raise BoundError(
            f"{bound.name} takes exactly {wanted}, and works out the other. Given: {given}."
        )
    return left_out[0]


def _plain(key: str, value: Fraction) -> int | float:
    if PARAMETERS[key].whole:
        return int(value)
    return max(float(min(value, Fraction(LARGEST))), SMALLEST if value else 0.0)


def _probability_up(risk: Value) -> float:
    if not at_most(risk, Fraction(1)):
        return 1.0
    if at_most(risk, Fraction(SMALLEST)):
        return 0.0 if at_most(risk, Fraction(0)) else SMALLEST
    return float_up(rational(risk.high) if isinstance(risk, Enclosure) else Fraction(risk))


def _log10_up(risk: Value) -> float:
    if at_most(risk, Fraction(0)):
        return -math.inf
    high = enclose(risk, 2 * _BITS).high
    if high == libmp.fone:
        return 0.0
    if isinstance(risk, Fraction) and risk.numerator == 1:
        power = round(math.log10(risk.denominator))
        if risk.denominator == 10**power:  # so that β = 0.01 gives −2 and not its neighbour
            return float(-power)
    point = Enclosure(high, high, 2 * _BITS)
    return float_up(rational((log(point, 2 * _BITS) / log(10, 2 * _BITS)).high))
