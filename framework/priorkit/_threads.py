"""Runs chains on threads, in short turns, so that they advance together and can be stopped."""

import contextlib
import functools
import heapq
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from typing import Any

from priorkit._runner import Runner

TURN_SECONDS = 0.04


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, for the controller to find)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _BlasUsers:
    count = 0
    limit: Any = None
    lock = threading.Lock()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread: more would oversubscribe, and make draws depend on `cores`."""
    with _BlasUsers.lock:
        if _BlasUsers.count == 0:
            _BlasUsers.limit = _thread_pools().limit(limits=1)
        _BlasUsers.count += 1
    try:
        yield
    finally:
        with _BlasUsers.lock:
            _BlasUsers.count -= 1
            if _BlasUsers.count == 0:
                _BlasUsers.limit.restore_original_limits()


class _Turns:
    """Hands each free thread the idle chain that is furthest behind."""

    def __init__(self, runners: Sequence[Runner], stop: int, deadline: float) -> None:
        self.stop, self._deadline = stop, deadline
        self._idle = sorted(
            (runner.iteration, place, runner) for place, runner in enumerate(runners)
        )
        self._lock = threading.Lock()

    def work(self) -> None:
        while True:
            with self._lock:
                if not self._idle or self._idle[0][0] >= self.stop:
                    return
                _, place, runner = heapq.heappop(self._idle)
            try:
                runner.advance(self.stop, TURN_SECONDS)
            except BaseException:
                self.stop = 0
                raise
            with self._lock:
                heapq.heappush(self._idle, (runner.iteration, place, runner))
            if time.monotonic() > self._deadline:
                return


def run_chains(
    runners: Sequence[Runner],
    stop: int,
    cores: int,
    watch: Callable[[], None],
    deadline: float = math.inf,
) -> None:
    """Advance every chain to iteration `stop` or until `deadline`, calling `watch` now and then.

    Whatever a chain or Ctrl-C raises is raised here, once every thread has finished its turn.
    """
    turns = _Turns(runners, stop, deadline)
    with futures.ThreadPoolExecutor(cores, thread_name_prefix="priorkit") as pool:
        try:
            workers = [pool.submit(turns.work) for _ in range(min(cores, len(runners)))]
            while futures.wait(workers, timeout=0.1).not_done:
                watch()
        finally:
            turns.stop = 0
    for worker in workers:
        worker.result()
