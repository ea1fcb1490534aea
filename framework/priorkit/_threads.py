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
_PATIENCE_SECONDS = 0.001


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


class _Trade:
    """Where two threads that come at about the same time exchange what they bring."""

    def __init__(self) -> None:
        self._offer: list[int] | None = None
        self._taken = threading.Condition()

    def exchange(self, mine: int) -> int:
        with self._taken:
            if self._offer is not None:
                theirs, self._offer[0] = self._offer[0], mine
                self._offer = None
                self._taken.notify()
                return theirs
            offer = self._offer = [mine]
            if not self._taken.wait_for(lambda: self._offer is not offer, _PATIENCE_SECONDS):
                self._offer = None
            return offer[0]


class _Turns:
    """Hands each free thread the idle chain that is furthest behind.

    When none is idle, the first and the last chain trade threads if they keep drifting apart,
    since one core may be the slower. Trading more often would only empty the cores' caches.
    """

    def __init__(self, runners: Sequence[Runner], stop: int, deadline: float) -> None:
        self.stop, self._runners, self._deadline = stop, runners, deadline
        self._idle = sorted((runner.iteration, place) for place, runner in enumerate(runners))
        self._lock, self._trade = threading.Lock(), _Trade()

    def _spread(self) -> tuple[int, int]:
        reached = [runner.iteration for runner in self._runners]
        return min(reached), max(reached)

    def _is_drifting(self, place: int, tolerated: float) -> bool:
        last, first = self._spread()
        outermost = not last < self._runners[place].iteration < first
        return outermost and last + tolerated < first < self.stop

    def work(self) -> None:
        with self._lock:
            iteration, place = heapq.heappop(self._idle)
        while iteration < self.stop:
            # While chains wait none will trade, and a batch has too many to scan at every turn.
            last, first = (0, 0) if self._idle else self._spread()
            tolerated = max(first - last, self.stop / 200)
            try:  # turns end on a common beat, so that threads can meet
                beat = TURN_SECONDS - time.monotonic() % TURN_SECONDS
                self._runners[place].advance(self.stop, beat)
            except BaseException:
                self.stop = 0
                raise
            if time.monotonic() > self._deadline:
                return
            if not self._idle and self._is_drifting(place, tolerated):
                place = self._trade.exchange(place)
            with self._lock:
                mine = (self._runners[place].iteration, place)
                iteration, place = heapq.heappushpop(self._idle, mine)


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
