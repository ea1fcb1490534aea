"""Runs chains on threads, in short turns, so that they advance together and can be stopped."""

import contextlib
import functools
import threading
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

    def __init__(self, runners: Sequence[Runner], stop: int) -> None:
        self.stop = stop
        self._idle = list(runners)
        self._lock = threading.Lock()

    def work(self) -> None:
        runner = None
        while True:
            with self._lock:
                if runner is not None:
                    self._idle.append(runner)
                runner = min(self._idle, key=lambda idle: idle.iteration, default=None)
                if runner is None or runner.iteration >= self.stop:
                    return
                self._idle.remove(runner)
            try:
                runner.advance(self.stop, TURN_SECONDS)
            except BaseException:
                self.stop = 0
                raise


def run_chains(runners: Sequence[Runner], stop: int, cores: int, watch: Callable[[], None]) -> None:
    """Advance every chain to iteration `stop`, calling `watch` now and then.

    Whatever a chain or Ctrl-C raises is raised here, once every thread has finished its turn.
    """
    turns = _Turns(runners, stop)
    with futures.ThreadPoolExecutor(cores, thread_name_prefix="priorkit") as pool:
        try:
            workers = [pool.submit(turns.work) for _ in range(min(cores, len(runners)))]
            while futures.wait(workers, timeout=0.1).not_done:
                watch()
        finally:
            turns.stop = 0
    for worker in workers:
        worker.result()
