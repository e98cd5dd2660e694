"""From exact numbers to doubles and printed digits, always toward the weaker claim."""

import math
import sys
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

SMALLEST = math.ulp(0.0)
LARGEST = sys.float_info.max


def echo(value: Fraction) -> float:
    """The least double whose shortest decimal is not below `value`: 3/10 stays 0.3."""
    number = float(max(-Fraction(LARGEST), min(value, Fraction(LARGEST))))
    if Fraction(repr(number)) < value and number < LARGEST:
        return math.nextafter(number, math.inf)
    return number


def float_up(value: Fraction) -> float:
    """The least double that is not below `value`, whether read in binary or as it prints."""
    number = echo(value)
    if Fraction(number) < value and number < LARGEST:
        return math.nextafter(number, math.inf)
    return number


def round_up(value: float | Fraction, digits: int = 4) -> str:
    """Print an ε or a β to so many significant digits, never below its value."""
    return _text(_decimal(value, digits, ROUND_CEILING))


def complement_percent(risk: float) -> str:
    """1 − risk as a percentage, never above its value, keeping three digits of the risk."""
    rest = 1 - Fraction(_decimal(risk, 3, ROUND_CEILING))
    if rest < Fraction(1, 100):
        return _text(_decimal(100 * (1 - Fraction(str(risk))), 2, ROUND_FLOOR)) + "%"
    return _text(_decimal(100 * rest, 20, ROUND_FLOOR)) + "%"


def describe(value: int | Fraction) -> str:
    """A count in full, or any other number to twelve digits, however large or small it is."""
    if value.denominator == 1 and abs(value.numerator) < 10**40:
        return f"{value.numerator:,}"
    return round_up(Fraction(value), 12)


def _decimal(value: float | Fraction, digits: int, rounding: str) -> Decimal:
    ratio = value if isinstance(value, Fraction) else Fraction(str(value))
    context = Context(prec=digits, rounding=rounding, Emin=MIN_EMIN, Emax=MAX_EMAX)
    return context.normalize(context.divide(ratio.numerator, ratio.denominator))


def _text(number: Decimal) -> str:
    return format(number, "f" if -5 < number.adjusted() < 12 else "e")
