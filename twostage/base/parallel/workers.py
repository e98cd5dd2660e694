"""Running independent tasks here, on several cores, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

from twostage.base.errors import InputError, InputWarning, SolverError
from twostage.base.parallel.payloads import Packer, Payload

Task = TypeVar("Task")
Result = TypeVar("Result")
# Told how much is done, and how much there is in all.
Progress = Callable[[int, int], None]

_MOST_JOBS = 1024
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120


@dataclass(frozen=True)
class Workers:
    """`jobs` processes (-1 for one a core), or the workers of a Dask scheduler."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        jobs = self.jobs
        if not isinstance(jobs, Integral) or not (jobs == -1 or 1 <= jobs <= _MOST_JOBS):
            raise InputError(f"`jobs=` is from 1 to {_MOST_JOBS}, or -1 for all; got {jobs!r}.")
        if not isinstance(self.scheduler, str | None):
            raise InputError(f"`scheduler=` is an address, as text; got {self.scheduler!r}.")

    @property
    def alone(self) -> bool:
        return self.jobs == 1 and self.scheduler is None

    def run(
        self, function: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Result]]:
        """Each task's position and result, in the order in which they end.

        A worker first reproduces a few draws of every distribution that it is sent.
        """
        if not tasks or (self.scheduler is None and (self.jobs == 1 or len(tasks) == 1)):
            return (_call(function, position, task) for position, task in enumerate(tasks))
        packer = Packer()
        call = partial(_call_payloads, packer.pack(function))
        payloads = list(enumerate(map(packer.pack, tasks)))
        if self.scheduler is not None:
            return _on_cluster(self.scheduler, call, payloads)
        return _on_cores(self.jobs, call, payloads)


def _call(function: Callable[[Task], Result], position: int, task: Task) -> tuple[int, Result]:
    from threadpoolctl import threadpool_limits

    # One thread everywhere gives the same rounding everywhere.
    with threadpool_limits(1):
        return position, function(task)


def _call_payloads(function: Payload, numbered: tuple[int, Payload]) -> tuple[int, Any]:
    return _call(function.open(), numbered[0], numbered[1].open())


def _on_cores(jobs: int, call: Callable[[Any], Result], tasks: list[Any]) -> Iterator[Result]:
    from joblib import Parallel, delayed, effective_n_jobs

    count = min(effective_n_jobs(jobs), len(tasks))
    pool = Parallel(count, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    # joblib renews a worker whose memory has grown, and warns although no task is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    try:
        yield from pool(delayed(call)(task) for task in tasks)
    except BrokenExecutor as error:
        raise SolverError("a worker process died, perhaps for lack of memory.") from error


def _on_cluster(address: str, call: Callable[[Any], Result], tasks: list[Any]) -> Iterator[Result]:
    with connected(address) as client:
        from distributed import as_completed

        with cluster_failures(address, " A study goes on from here with the same command."):
            for future in as_completed(client.map(call, tasks, pure=False), loop=client.loop):
                yield future.result()


def connected(address: str) -> Any:
    """A client of a Dask scheduler that has a worker."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("`scheduler=` needs Dask: install the extra, saaplan[dask].") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"`scheduler=`: none answers at {address}: {error}") from error
    with ExitStack() as stack, cluster_failures(address):
        stack.enter_context(client)
        if not client.nthreads():
            text = f"{address} has no workers. Waiting up to {_WORKER_SECONDS} s for one."
            warnings.warn(text, InputWarning, stacklevel=1)
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        stack.pop_all()
    return client


class ClusterError(SolverError):
    """A scheduler or a worker was lost, which says nothing about the problem."""


@contextmanager
def cluster_failures(address: str, way_out: str = "") -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except (KilledWorker, CancelledError, OSError) as error:
        cause = "its scheduler was lost" if isinstance(error, CancelledError) else error
        text = f"the cluster at {address} failed: {str(cause).rstrip('.')}.{way_out}"
        raise ClusterError(text) from error
