"""The numbers that data services write where they have no value."""

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices

# Nines, as in −999, 9999.9 and −99.99; the ends of a 16-bit integer; and those of weather
# services and data loggers.
_NINES = [
    float("9" * whole + "." + "9" * decimals) for whole in range(2, 9) for decimals in range(4)
]
_OTHERS = [-32768, -32767, 32767, -9998, -9900, -8888, -7999, -7777, -6999]
_CUSTOMARY = np.sort([*_NINES, *(-code for code in _NINES), *_OTHERS])
# Fewer values do not show that 99 or 999 is out of their reach.
_ENOUGH = 20
_NEIGHBOURS = 10
_FREQUENT = 8


def is_customary(values: Floats) -> Flags:
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    found = np.zeros_like(values, dtype=bool)
    for code in _CUSTOMARY[(low <= _CUSTOMARY) & (high >= _CUSTOMARY)]:
        found |= values == code
    return found


def likely_codes(column: Floats) -> list[float]:
    """The customary codes in a column that its other values make implausible as measurements."""
    if not (suspect := is_customary(column)).any():
        return []
    codes, counts = np.unique(column[suspect], return_counts=True)
    rest = column[~suspect & ~np.isnan(column)]
    low, high = (rest.min(), rest.max()) if len(rest) else (0.0, 0.0)
    if (counts < _FREQUENT).all() and low < codes[0] and codes[-1] < high:
        return []
    values, ties = np.unique(rest, return_counts=True)
    found = []
    for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
        if len(rest) < _ENOUGH:
            apart = code <= -999 if not len(rest) else code < min(0, 5 * low)
        elif code < 0 <= low:
            apart = True
        else:
            apart = max(low - code, code - high) > (high - low) / (2 if code < 0 else 1)
            apart |= abs(code) >= 999 and _stands_out(code, count, values, ties)
        if apart:
            found.append(code)
    return found


def _stands_out(code: float, count: int, values: Floats, ties: Indices) -> bool:
    """Among values on both sides of it, a code shows by being far more frequent than they are."""
    at = int(np.searchsorted(values, code))
    near = ties[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
    return len(values) >= _ENOUGH and count >= _FREQUENT + 5 * (int(near.max()) - 1)
