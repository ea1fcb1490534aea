"""The progress bar, which stays quiet outside a terminal or a live notebook."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from priorkit._run.chains import Chains
from priorkit._run.verdict import mixing

_FEWEST_JUDGED = 8


def _is_watched() -> bool:
    if "ipykernel" in sys.modules:
        # A notebook that a script executes has nobody to answer prompts.
        kernel = getattr(sys.modules["IPython"].get_ipython(), "kernel", None)
        return bool(getattr(kernel, "_allow_stdin", False))
    return sys.stderr is not None and sys.stderr.isatty()


class _Figures:
    """R-hat and ESS of the draws so far, renewed as often as a twentieth of the time allows."""

    def __init__(self, chains: Chains) -> None:
        self._chains, self._text, self._due = chains, "", 0.0

    def text(self) -> str:
        began, drawn = time.monotonic(), self._chains.drawn
        if drawn >= _FEWEST_JUDGED and (began >= self._due or drawn == self._chains.plan.draws):
            rhat, ess = mixing(self._chains.plan, *self._chains.so_far())
            self._text = "" if math.isnan(ess) else f": R-hat {rhat:.2f}, ESS {ess:.0f}"
            self._due = began + 20 * (time.monotonic() - began)
        return self._text


@contextlib.contextmanager
def progress_bar(signals: Sequence[Chains], wanted: bool | None) -> Iterator[Callable[[], None]]:
    """Yield a function that redraws the bar. Unless `wanted`, quick runs never show one."""
    if not (_is_watched() if wanted is None else wanted):
        yield lambda: None
        return
    plan, runners = signals[0].plan, [runner for chains in signals for runner in chains.runners]
    figures = _Figures(signals[0])
    doing = f"Sampling {plan.thin} times as long" if plan.earlier else "Sampling"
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
            description=("Warming up" if warming_up else doing) + figures.text(),
            refresh=True,
        )

    try:
        yield redraw
    finally:
        if bar is not None or wanted:
            redraw()
            bar.stop()
