"""Work that stays where it was begun, so that what it has learnt, such as a basis, stays too."""

import os
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from twostage.base.parallel.payloads import Packer, Payload
from twostage.base.parallel.turns import stepping_aside, taking
from twostage.base.parallel.workers import Workers, cluster_failures, connected

Host = TypeVar("Host")
Result = TypeVar("Result")
# A place, and the arguments that follow it.
Call = tuple[Any, ...]


class Residents(Generic[Host]):
    """Runs `method(host, place, *arguments)`, always with the same host for the same place.

    With `jobs` there is one host, called from that many threads, which run side by side only where
    they are `stepping_aside`. On a cluster each worker holds a copy. The calls of one `map` must be
    for different places, and a place's results must not depend on the other places of its host.
    """

    def __init__(self, host: Host, workers: Workers) -> None:
        self._runner: _Threads | _Cluster
        if workers.scheduler is None:
            self._runner = _Threads(host, workers.jobs)
        else:
            self._runner = _Cluster(host, workers.scheduler)

    def map(self, method: Callable[..., Result], calls: Sequence[Call]) -> list[Result]:
        """The results in the order of the calls."""
        return self._runner.map(method, calls)

    def everywhere(self, method: Callable[..., Result], *arguments: object) -> Result:
        """Run `method(host, *arguments)` on every copy of the host, which must all answer alike."""
        result: Result = self._runner.everywhere(method, arguments)
        return result


class _Threads:
    def __init__(self, host: object, jobs: int) -> None:
        self._host = host.open() if isinstance(host, Payload) else host
        self._count = os.cpu_count() or 1 if jobs == -1 else jobs
        self._pool = ThreadPoolExecutor(self._count - 1) if self._count > 1 else None

    def map(self, method: Callable[..., Any], calls: Sequence[Call]) -> list[Any]:
        if self._pool is None or len(calls) < 2:
            return [method(self._host, *call) for call in calls]
        turn, waiting, results = threading.Lock(), deque(enumerate(calls)), {}

        def work() -> None:
            with taking(turn):
                try:
                    while waiting:
                        position, call = waiting.popleft()
                        results[position] = method(self._host, *call)
                finally:
                    waiting.clear()

        helpers = [self._pool.submit(work) for _ in range(min(self._count, len(calls)) - 1)]
        # This thread may itself be taking turns in an outer `map`.
        with stepping_aside():
            try:
                work()
            finally:
                wait(helpers)
        for helper in helpers:
            helper.result()
        return [results[position] for position in range(len(calls))]

    def everywhere(self, method: Callable[..., Any], arguments: Call) -> Any:
        return method(self._host, *arguments)


class _Cluster:
    """One Dask actor on each worker that is there at the start."""

    def __init__(self, host: object, address: str) -> None:
        self._address, payload = address, Packer().pack(host)
        self._client = client = connected(address)
        weakref.finalize(self, client.close)
        with self._calling():
            started = [
                client.submit(_Threads, payload, threads, actor=True, workers=[name], pure=False)
                for name, threads in sorted(client.nthreads().items())
            ]
            self._actors = [future.result() for future in started]

    @contextmanager
    def _calling(self) -> Iterator[None]:
        # An actor looks for the current client, and ours is not the user's default.
        with cluster_failures(self._address), self._client.as_current():
            yield

    def map(self, method: Callable[..., Any], calls: Sequence[Call]) -> list[Any]:
        homes = [call[0] % len(self._actors) for call in calls]
        with self._calling():
            asked = {
                home: self._actors[home].map(
                    method, [call for call, at in zip(calls, homes, strict=True) if at == home]
                )
                for home in set(homes)
            }
            answers = {home: iter(future.result()) for home, future in asked.items()}
        return [next(answers[home]) for home in homes]

    def everywhere(self, method: Callable[..., Any], arguments: Call) -> Any:
        with self._calling():
            asked = [actor.everywhere(method, arguments) for actor in self._actors]
            return [future.result() for future in asked].pop()
