"""How threads share out chains."""

import threading

import pytest

from priorkit._execution import threads as _threads


class Paced:
    """A chain that makes `pace` iterations a turn."""

    def __init__(self, pace):
        self.pace, self.iteration, self.busy = pace, 0, threading.Lock()

    def advance(self, stop, seconds):
        assert self.busy.acquire(blocking=False), "two threads hold one chain"
        threading.Event().wait(0.0005)
        self.iteration = min(self.iteration + self.pace, stop)
        self.busy.release()


@pytest.mark.parametrize(("chains", "cores"), [(1, 2), (2, 2), (3, 3), (5, 2), (6, 6)])
def test_every_chain_ends_and_has_one_thread_at_a_time(chains, cores):
    runners = [Paced(1 + place) for place in range(chains)]
    _threads.run_chains(runners, 200, cores, lambda: None)
    assert [runner.iteration for runner in runners] == [200] * chains
