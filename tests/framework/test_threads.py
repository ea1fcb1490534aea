"""How threads share out chains."""

import math
import threading
from types import SimpleNamespace

import pytest

from priorkit import _threads


class Paced:
    """A chain that makes `pace` iterations a turn, and notes which threads ran it."""

    def __init__(self, pace):
        self.pace, self.iteration, self.threads, self.busy = pace, 0, set(), threading.Lock()

    def advance(self, stop, seconds):
        assert self.busy.acquire(blocking=False), "two threads hold one chain"
        self.threads.add(threading.get_ident())
        threading.Event().wait(0.0005)
        self.iteration = min(self.iteration + self.pace, stop)
        self.busy.release()


@pytest.mark.parametrize(("chains", "cores"), [(1, 2), (2, 2), (3, 3), (5, 2), (6, 6)])
def test_every_chain_ends_and_has_one_thread_at_a_time(chains, cores):
    runners = [Paced(1 + place) for place in range(chains)]
    _threads.run_chains(runners, 200, cores, lambda: None)
    assert [runner.iteration for runner in runners] == [200] * chains


def test_chains_that_drift_apart_trade_threads(monkeypatch):
    monkeypatch.setattr(_threads, "_PATIENCE_SECONDS", 0.5)
    runners = [Paced(1), Paced(3)]
    _threads.run_chains(runners, 200, 2, lambda: None)
    assert [len(runner.threads) for runner in runners] == [2, 2]


@pytest.mark.parametrize(
    ("reached", "tolerated", "traders"),
    [((10, 20, 50), 30, [0, 2]), ((10, 20, 50), 40, []), ((10, 20, 200), 30, [])],
)
def test_only_the_outermost_chains_trade_and_only_while_the_gap_grows(reached, tolerated, traders):
    runners = [SimpleNamespace(iteration=iteration) for iteration in reached]
    turns = _threads._Turns(runners, 200, math.inf)
    assert [place for place in range(3) if turns._is_drifting(place, tolerated)] == traders


def test_a_batch_is_not_scanned_while_chains_wait(monkeypatch):
    scans = []
    monkeypatch.setattr(_threads._Turns, "_spread", lambda turns: scans.append(turns) or (0, 0))
    _threads.run_chains([Paced(100) for _ in range(20)], 200, 2, lambda: None)
    assert not scans
