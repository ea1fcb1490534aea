"""The progress bar, which stays quiet outside a terminal or a live notebook."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from priorkit._run.runner import Runner


def _is_watched() -> bool:
    if "ipykernel" in sys.modules:
        # A notebook that a script executes has nobody to answer prompts.
        kernel = getattr(sys.modules["IPython"].get_ipython(), "kernel", None)
        return bool(getattr(kernel, "_allow_stdin", False))
    return sys.stderr is not None and sys.stderr.isatty()


@contextlib.contextmanager
def progress_bar(runners: Sequence[Runner], wanted: bool | None) -> Iterator[Callable[[], None]]:
    """Yield a function that redraws the bar. Unless `wanted`, quick runs never show one."""
    if not (_is_watched() if wanted is None else wanted):
        yield lambda: None
        return
    plan = runners[0].plan
    bar: Any = None

    def redraw() -> None:
        nonlocal bar
        if bar is None:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=not wanted,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            bar.add_task("", total=plan.iterations * len(runners))
            bar.start()
        warming_up = min(runner.iteration for runner in runners) < plan.warmup
        bar.update(
            bar.task_ids[0],
            completed=sum(runner.iteration for runner in runners),
            description="Warming up" if warming_up else "Sampling",
            refresh=True,
        )

    try:
        yield redraw
    finally:
        if bar is not None or wanted:
            redraw()
            bar.stop()
