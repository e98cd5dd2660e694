"""Spreading the scenarios of a large second stage over the cores."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Floats
from twostage.base.parallel import Workers
from twostage.base.parallel.residents import Residents
from twostage.models.model import Model
from twostage.solver.problem import Options

# A smaller LP spends its time in Python, where threads take turns, and gains most from long runs.
_LARGE_ROWS = 1000
# Rows times scenarios in a chunk.
_CHUNK_ROWS = 2**19


def in_chunks(
    work: Callable[[Floats], NDArray[Any]], model: Model, scenarios: Floats, options: Options
) -> NDArray[Any]:
    """`work(scenarios)`, which must start afresh in each call, on a thread for each job.

    The chunks do not depend on the number of jobs, so neither does the round-off.
    """
    height = len(model.second.rows)
    count = min(-(-len(scenarios) * height // _CHUNK_ROWS), len(scenarios))
    if height < _LARGE_ROWS or count < 2:
        return work(scenarios)
    chunks = np.array_split(scenarios, count)
    threads = Residents(chunks, Workers(options.workers.jobs))
    return np.concatenate(threads.map(lambda own, k: work(own[k]), [(k,) for k in range(count)]))
