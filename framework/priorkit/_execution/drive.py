"""Drives chains to their end, through progress, checkpoints, Ctrl-C and SIGTERM."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from priorkit._execution.checkpoint import Writer
from priorkit._execution.progress import progress_bar
from priorkit._execution.remote_chains import run_remotely
from priorkit._execution.threads import run_chains
from priorkit._foundations.errors import InputError, warn
from priorkit._run.runner import Runner


class _Terminated(BaseException):
    pass


@contextlib.contextmanager
def _saving_on_sigterm(writer: Writer | None) -> Iterator[None]:
    """On SIGTERM, save, then let the signal do what it would have done."""
    previous = signal.getsignal(signal.SIGTERM)
    main = threading.current_thread() is threading.main_thread()
    if writer is None or not main or previous in (None, signal.SIG_IGN):
        yield
        return

    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise _Terminated

    signal.signal(signal.SIGTERM, terminate)
    try:
        try:
            yield
        except _Terminated:
            _save(writer)
            raise
        finally:
            signal.signal(signal.SIGTERM, previous)
    except _Terminated:
        signal.raise_signal(signal.SIGTERM)
        raise KeyboardInterrupt from None  # a handler let the process live: stop as on Ctrl-C


def _save(writer: Writer | None) -> None:
    """Save if possible. A full disk is no reason to throw away the draws in memory."""
    if writer is not None:
        try:
            writer.save()
        except InputError as error:
            writer.due = time.monotonic() + 60
            warn(f"The checkpoint was not updated: {error}. The last one is still whole.")


def _finish(
    runners: Sequence[Runner],
    cores: int,
    executor: Any,
    writer: Writer | None,
    redraw: Callable[[], None],
) -> None:
    def save_if_due() -> None:
        redraw()
        if writer is not None and time.monotonic() >= writer.due:
            _save(writer)

    if executor is not None:
        run_remotely(runners, executor, save_if_due)
    stop = runners[0].plan.iterations
    while any(runner.iteration < stop for runner in runners):
        save_if_due()
        run_chains(runners, stop, cores, redraw, math.inf if writer is None else writer.due)


def drive(
    runners: Sequence[Runner],
    cores: int,
    executor: Any,
    progress: bool | None,
    writer: Writer | None,
) -> None:
    """Return when the chains are done, or after Ctrl-C if each has a draw by then."""
    plan = runners[0].plan
    if writer is not None:
        writer.save()
    try:
        with _saving_on_sigterm(writer), progress_bar(runners, progress) as redraw:
            _finish(runners, cores, executor, writer, redraw)
    except KeyboardInterrupt:
        _save(writer)
        furthest = max(runner.iteration for runner in runners)
        # Local chains are at most a turn apart. Levelling them keeps draws and estimates in step.
        level = executor is None and not any(runner.torn for runner in runners)
        if level and furthest > plan.warmup and plan.signals == 1:
            with contextlib.suppress(KeyboardInterrupt):
                run_chains(runners, furthest, cores, lambda: None)
        if not all(runner.drawn for runner in runners):
            raise
    else:
        _save(writer)
