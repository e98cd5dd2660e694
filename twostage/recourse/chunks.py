"""Spreading the scenarios of a large second stage over the cores, or over a cluster."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Floats
from twostage.base.parallel.residents import Residents
from twostage.models.scaling.scaled import ScaledModel
from twostage.scenarios.history.observed import History
from twostage.solver.problem import Options

# A smaller LP spends its time in Python, where threads take turns, and gains most from long runs.
_LARGE_ROWS = 600
# Rows times scenarios in a chunk.
_CHUNK_ROWS = 2**19


def chunk_count(model: ScaledModel, scenarios: Floats, finer: int = 1) -> int:
    height = len(model.second.rows)
    count = -(-len(scenarios) * height * finer // _CHUNK_ROWS)
    if height < _LARGE_ROWS or count < 2:
        return 1
    # An odd chunk would leave one of two cores idle.
    return min(count + count % 2, len(scenarios))


def in_chunks(
    work: Callable[[ScaledModel, Floats], NDArray[Any]],
    model: ScaledModel,
    scenarios: Floats,
    options: Options,
    finer: int = 1,
) -> NDArray[Any]:
    """`work(model, scenarios)`, on the workers. No chunk's result may depend on another's.

    The chunks do not depend on the workers, so neither does the round-off. Work that loses little
    by starting afresh may ask for chunks that are `finer` by some factor.
    """
    if (count := chunk_count(model, scenarios, finer)) == 1:
        return work(model, scenarios)
    chunks, workers = np.array_split(scenarios, count), options.workers
    if workers.scheduler is None:
        threads = Residents(model, workers)
        return np.concatenate(threads.map(work, [(chunk,) for chunk in chunks]))
    if model.distribution.observed is not None:
        # A history would otherwise travel with every chunk.
        model = replace(model, distribution=History(scenarios[:1]))
    found = dict(workers.run(partial(work, model), chunks))
    return np.concatenate([found[position] for position in range(len(chunks))])
