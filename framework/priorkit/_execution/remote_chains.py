"""Runs chains on an executor, a stretch at a time, so that little is lost with a worker."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from priorkit._execution.remote import Workers
from priorkit._run.plan import Plan
from priorkit._run.runner import Runner, Snapshot
from priorkit._run.trace import Trace

SHORTEST_STRETCH, LONGEST_STRETCH = 1.0, 20.0  # seconds


def _stretch(
    plans: Mapping[int, Plan], signal: int, index: int, state: Snapshot, seconds: float
) -> Snapshot:
    began, plan = time.perf_counter(), plans[signal]
    runner = Runner(plan, index, Trace(plan, chains=1), row=0)
    runner.restore(state)
    since = runner.drawn
    # Building the chain must stay a small part of the stretch.
    runner.advance(plan.iterations, max(seconds, 10 * (time.perf_counter() - began)))
    return runner.snapshot(since)


def run_remotely(runners: Sequence[Runner], executor: Any, watch: Callable[[], None]) -> None:
    """Advance the runners to their end, calling `watch` now and then."""
    plans = {runner.plan.signal: runner.plan for runner in runners}
    workers, began = Workers(executor, plans, _stretch), time.perf_counter()

    def send(runner: Runner) -> None:
        if runner.iteration < runner.plan.iterations:
            seconds = min(max((time.perf_counter() - began) / 4, SHORTEST_STRETCH), LONGEST_STRETCH)
            state = attrs.evolve(runner.snapshot(), rows={})
            workers.add(runner, runner.plan.signal, runner.index, state, seconds)

    for runner in runners:
        send(runner)
    for answer in workers.answers():
        if answer is None:
            watch()
        else:
            runner, snapshot = answer
            runner.restore(snapshot)
            send(runner)
