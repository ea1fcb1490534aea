"""Runs chains on threads, in short turns, so that they advance together and can be stopped."""

import heapq
import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent import futures

from priorkit._run.runner import Runner

TURN_SECONDS = 0.04


class _Turns:
    """Hands each free thread the idle chain that is furthest behind."""

    def __init__(self, runners: Sequence[Runner], stop: int, deadline: float) -> None:
        self.stop, self._runners, self._deadline = stop, runners, deadline
        self._idle = sorted((runner.iteration, place) for place, runner in enumerate(runners))
        self._lock = threading.Lock()

    def work(self) -> None:
        with self._lock:
            iteration, place = heapq.heappop(self._idle)
        while iteration < self.stop:
            try:
                self._runners[place].advance(self.stop, TURN_SECONDS)
            except BaseException:
                self.stop = 0
                raise
            if time.monotonic() > self._deadline:
                return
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
