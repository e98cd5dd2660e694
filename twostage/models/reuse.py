"""Rows of data that are not fresh, as a decision was solved on them."""

import hashlib
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from twostage.base.arrays import Floats
from twostage.models.model import Model
from twostage.scenarios.history.observed import History
from twostage.scenarios.streams import Purpose, Stream

_DIGEST_BYTES = 6
_MOST_DIGESTS = 20_000
# How often fresh rows may be taken for reused ones.
_FALSE_REUSE = 0.01


def _digests(rows: Floats) -> list[str]:
    canonical = (rows + 0.0).astype("<f8")
    return [hashlib.blake2b(r.tobytes(), digest_size=_DIGEST_BYTES).hexdigest() for r in canonical]


def row_digests(rows: Floats) -> str:
    return "".join(_digests(rows[:: math.ceil(len(rows) / _MOST_DIGESTS) or 1]))


def reused_rows(
    model: Model, stored: Mapping[str, Any], stream: Stream, samples: int | None
) -> int:
    """How many of the rows to be tested the decision was solved on; an estimate in another file."""
    law, digests = model.distribution, stored.get("row_digests")
    if law.observed is None or not isinstance(digests, str):
        return 0
    numbered = History(np.arange(len(law.observed)))
    tested = stream.draw(numbered, Purpose.TEST, samples or len(law.observed)).ravel().astype(int)
    count, seed = stored.get("scenarios_used", stored.get("samples")), stored.get("seed")
    same_data = str(stored.get("fingerprint")).endswith(model.fingerprint.partition("-")[2])
    # Thinned rows, and whole cycles, are dealt in another order than the seed alone gives.
    plain = not (stored.get("every") or stored.get("cycle"))
    if same_data and plain and isinstance(count, int) and isinstance(seed, int):
        return int(np.isin(tested, Stream(seed).draw(numbered, Purpose.DESIGN, count)).sum())
    width, rows = 2 * _DIGEST_BYTES, law.observed[tested]
    used = Counter(digests[start : start + width] for start in range(0, len(digests), width))
    tried = Counter(_digests(rows))
    found, shared = _recognised(used, tried, rows), (used & tried).total()
    if found or not shared or len(rows) == len(law.observed):
        return found
    # Coarse rows may show as reused only in the whole file, of which the test then has its share.
    in_file = _recognised(used, Counter(_digests(law.observed)), law.observed)
    return min(in_file * len(rows) // len(law.observed), shared)


def _recognised(used: Counter[str], tested: Counter[str], rows: Floats) -> int:
    """In another file, rows are known by their values, which may also be equal by chance."""
    if (shared := (used & tested).total()) == min(used.total(), tested.total()):
        return shared
    # Among fresh rows, a value that occurs just twice falls on any two of them alike.
    twice = [digest for digest, count in (used + tested).items() if count == 2]
    across = sum(used[digest] == 1 for digest in twice)
    within, pairs_across = len(twice) - across, used.total() * len(rows)
    if not within and pairs_across < _FALSE_REUSE * _possible_rows(rows):
        return across
    from scipy.special import bdtrc

    share = pairs_across / math.comb(used.total() + len(rows), 2)
    if not across or bdtrc(across - 1, len(twice), share) > _FALSE_REUSE:
        return 0
    return max(round(across - within * share / (1 - share)), 1)


def _possible_rows(rows: Floats) -> float:
    """Roughly how many rows could be written with this spread, and this many decimals."""
    count = 1.0
    for column in rows.T:
        decimals = next((k for k in range(12) if (column.round(k) == column).all()), 12)
        count *= max(float(np.ptp(np.quantile(column, [0.25, 0.75]))) * 10**decimals, 1)
    return count
