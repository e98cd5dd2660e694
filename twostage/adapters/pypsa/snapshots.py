"""Whether blocks of dated history keep step with a network's snapshots and with its own series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twostage.adapters.tools import require
from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.scenarios.laws.labels import listed
from twostage.scenarios.series.clocks import HOUR, Times, duration_text

# In hours.
_DAY, _WEEK, _YEAR = 24, 168, 8760
_SHORTEST_MONTH, _LONGEST_MONTH = 28 * _DAY, 31 * _DAY


def is_a_year(hours: float) -> bool:
    return bool(_YEAR - _DAY <= hours <= _YEAR + _DAY)


def year_start(network: Any) -> np.datetime64 | None:
    """The date on which years are cut, if the snapshots are a year from another than 1 January."""
    times = _times(network)
    if (
        times is None
        or _steps(times).sum() < _YEAR - _WEEK
        or times[0].item().strftime("%m%d") == "0101"
    ):
        return None
    return np.datetime64(times[0])


def block_hours(network: Any, stamps: Times) -> Floats:
    """How long each step of a block lasts. Steps other than the snapshots' are refused."""
    weights = network.snapshot_weightings["generators"].to_numpy(dtype=float)
    if stamps.shape[1] == 1:
        apart = _steps(np.unique(stamps))
        return np.asarray(np.minimum(weights, apart.min(initial=np.inf)))
    theirs, times = _steps(stamps), _times(network)
    ours = _steps_by_weight(network, theirs) if times is None else _steps(times)
    if ours is not None:
        _require_same_steps(ours, theirs, stamps, dated=times is not None)
    steps = np.median(theirs, axis=0)
    if np.allclose(steps, weights[:-1]):
        return np.asarray(weights)
    usual = np.median(steps)
    if steps.sum() > _YEAR - _WEEK and usual <= _DAY:  # 29 February is no long step.
        return np.full(len(weights), usual)
    # Uneven steps share out the whole day.
    return np.append(steps, usual if np.ptp(steps) == 0 else -steps.sum() % _DAY or usual)


def require_in_phase(network: Any, stamps: Times, hours: Floats, own: Mapping[str, Floats]) -> None:
    """The network's `own` series follow the day, the week or the year, and so must the blocks."""
    # Set points at a few snapshots, such as a store's last level, go with the block.
    own = {name: values for name, values in own.items() if not np.isnan(values).any()}
    if (times := _times(network)) is None or not own:
        return
    starts, first = require("pandas").DatetimeIndex(stamps[:, 0]), times[0].item()
    span = hours.sum()
    beyond_days = [name for name, values in own.items() if not _repeats(values, hours, _DAY)]
    weekly = [name for name in beyond_days if _repeats(own[name], hours, _WEEK)]
    seasonal = [name for name in beyond_days if name not in weekly]
    whole_year = span > _YEAR - _WEEK
    for names, spelling in (
        (list(own) if hours.min() < _DAY else [], "at %H:%M"),
        (weekly if whole_year else beyond_days if span >= _WEEK else [], "on a %A"),
        (seasonal if whole_year else [], "on %d %B"),
    ):
        ours, theirs = first.strftime(spelling), starts.strftime(spelling) if names else []
        for odd in [each for each in theirs if each != ours][:1]:
            moved = f"Start the history {ours} or the snapshots {odd}, or give"
            raise InputError(
                f"history: a block starts {odd} and the network's snapshots {ours}, so it would "
                f"be out of step with its own {listed(names)}. "
                f"{moved if len(set(theirs)) == 1 else 'Give'} those series in the history too."
            )


def _times(network: Any) -> Times | None:
    snapshots = network.snapshots
    if not isinstance(snapshots, require("pandas").DatetimeIndex):
        return None
    return np.asarray(snapshots.tz_localize(None), dtype="datetime64[s]")


def _steps(times: Times) -> Floats:
    return np.asarray(np.diff(times) / np.timedelta64(1, "h"))


def _steps_by_weight(network: Any, theirs: Floats) -> Floats | None:
    """Numbered snapshots last as long as their weights say, unless those are PyPSA's default of 1
    or only scale a day or a week up to a year."""
    weights = network.snapshot_weightings["stores"].to_numpy(dtype=float)
    typical = np.median(theirs) * len(weights) in (_DAY, _WEEK)
    scaled = typical and is_a_year(weights.sum())
    return None if scaled or (weights == 1).all() else np.asarray(weights[:-1])


def _require_same_steps(ours: Floats, theirs: Floats, stamps: Times, dated: bool) -> None:
    apart = np.abs(theirs - ours)
    agree = apart < 1 / HOUR
    shorter, longer = np.minimum(theirs, ours), np.maximum(theirs, ours)
    agree |= (shorter >= _SHORTEST_MONTH) & (longer <= _LONGEST_MONTH)
    if ours.sum() > _YEAR - _WEEK:
        # A year has two changes of the clock, and either side may lack 29 February.
        calendar = np.isin(apart, (1, _DAY))
        agree |= calendar & (calendar.sum(axis=1, keepdims=True) <= 6)
    for block, step in np.argwhere(~agree)[:1]:
        when = str(stamps[block, step]).replace("T", " ")[:16]
        row, snapshot = (
            duration_text(round(HOUR * each)) for each in (theirs[block, step], ours[step])
        )
        how = "" if dated else ", by its weight"
        raise InputError(
            f"history: the row of {when} is followed by the next after {row}, and the network's "
            f"snapshot by the next after {snapshot}{how}. Resample the history to the network's "
            f"snapshots{'' if dated else ', or give those timestamps'}."
        )


def _repeats(values: Floats, hours: Floats, period: int) -> bool:
    """Whether the series is the same from one period to the next, as it is in a shorter block."""
    lag = int(np.searchsorted(np.cumsum(hours), period - 1 / HOUR)) + 1
    return bool(np.array_equal(values[lag:], values[:-lag]))
