"""Drives chains to their end, through progress, checkpoints, Ctrl-C and SIGTERM."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from priorkit._execution.checkpoint import Writer
from priorkit._execution.options import RunOptions
from priorkit._execution.progress import progress_bar
from priorkit._execution.remote_chains import run_remotely
from priorkit._execution.threads import run_chains
from priorkit._foundations.errors import InputError, warn
from priorkit._run.chains import Chains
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


class OutOfTime(Exception):
    pass


def _finish(
    runners: Sequence[Runner], options: RunOptions, writer: Writer | None, watch: Callable[[], None]
) -> None:
    def save_if_due() -> None:
        watch()
        if writer is not None and time.monotonic() >= writer.due:
            _save(writer)

    if options.executor is not None:
        run_remotely(runners, options.executor, save_if_due)
    stop = runners[0].plan.iterations
    while any(runner.iteration < stop for runner in runners):
        save_if_due()
        run_chains(runners, stop, options.cores, watch, math.inf if writer is None else writer.due)


def drive(
    signals: Sequence[Chains], options: RunOptions, writer: Writer | None, deadline: float
) -> None:
    """Run signals that are at one stage to its end, saving what is done whatever stops them."""
    runners = [runner for chains in signals for runner in chains.runners]
    plan = runners[0].plan
    try:
        with _saving_on_sigterm(writer), progress_bar(signals, options.progress) as redraw:

            def watch() -> None:
                redraw()
                if time.perf_counter() > deadline:
                    raise OutOfTime

            _finish(runners, options, writer, watch)
    except OutOfTime:
        _save(writer)
        raise
    except KeyboardInterrupt:
        _save(writer)
        furthest = max(runner.iteration for runner in runners)
        # Local chains are at most a turn apart. Levelling them keeps draws and estimates in step.
        level = options.executor is None and not any(runner.torn for runner in runners)
        if level and furthest > plan.warmup and plan.signals == 1:
            with contextlib.suppress(KeyboardInterrupt):
                run_chains(runners, furthest, options.cores, lambda: None)
        raise
    _save(writer)
