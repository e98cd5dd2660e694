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
    work: Callable[[Floats], NDArray[Any]],
    model: Model,
    scenarios: Floats,
    options: Options,
    finer: int = 1,
) -> NDArray[Any]:
    """`work(scenarios)` on a thread for each job. No chunk's result may depend on another's.

    The chunks do not depend on the number of jobs, so neither does the round-off. Work that loses
    little by starting afresh may ask for chunks that are `finer` by some factor.
    """
    height = len(model.second.rows)
    count = -(-len(scenarios) * height * finer // _CHUNK_ROWS)
    if height < _LARGE_ROWS or min(count, len(scenarios)) < 2:
        return work(scenarios)
    # An odd chunk would leave one of two cores idle.
    chunks = np.array_split(scenarios, min(count + count % 2, len(scenarios)))
    threads = Residents(chunks, Workers(options.workers.jobs))
    calls = [(k,) for k in range(len(chunks))]
    return np.concatenate(threads.map(lambda own, k: work(own[k]), calls))
