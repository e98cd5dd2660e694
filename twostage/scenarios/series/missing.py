"""The numbers that data services write where they have no value."""

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices

# Nines, as in −999, 9999.9 and −99.99, and the ends of a 16-bit integer.
_NINES = [
    float("9" * whole + "." + "9" * decimals) for whole in range(2, 9) for decimals in range(4)
]
_CUSTOMARY = np.sort([*_NINES, *(-code for code in _NINES), -32768, -32767, 32767])
# Fewer values do not show that 99 or 999 is out of their reach.
_ENOUGH = 20
_NEIGHBOURS = 10


def is_customary(values: Floats) -> Flags:
    nearest = np.minimum(np.searchsorted(_CUSTOMARY, values), len(_CUSTOMARY) - 1)
    return np.asarray(_CUSTOMARY[nearest] == values)


def likely_codes(column: Floats) -> list[float]:
    """The customary codes in a column that its other values make implausible as measurements."""
    if not (suspect := is_customary(column)).any():
        return []
    codes, counts = np.unique(column[suspect], return_counts=True)
    rest = column[~suspect & ~np.isnan(column)]
    values, ties = np.unique(rest, return_counts=True)
    found = []
    for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
        if len(rest) < _ENOUGH:
            apart = code <= -999 if not len(rest) else code < min(0, 5 * values[0])
        elif code < 0 <= values[0]:
            apart = True
        else:
            apart = _distance(code, values) > (values[-1] - values[0]) / (2 if code < 0 else 1)
            apart |= abs(code) >= 999 and _stands_out(code, count, values, ties)
        if apart:
            found.append(code)
    return found


def _distance(code: float, values: Floats) -> float:
    return float(max(values[0] - code, code - values[-1]))


def _stands_out(code: float, count: int, values: Floats, ties: Indices) -> bool:
    """Among values on both sides of it, a code shows by being far more frequent than they are."""
    at = int(np.searchsorted(values, code))
    near = ties[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
    return len(values) >= _ENOUGH and count >= 3 + 5 * int(near.max())
