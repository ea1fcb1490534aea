"""Refuses work that cannot fit in this machine."""

import functools
import math
import os

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Shape


@functools.cache
def _memory() -> int:
    import psutil

    return int(psutil.virtual_memory().total)


def check_fits(size: float, what: str, alternative: str) -> None:
    """Refuse `what` if its `size` in bytes is over half of the machine's memory."""
    memory = _memory()
    if size > memory / 2:
        raise InputError(
            f"{what} would take {size / 1e9:,.1f} GB, over half of this machine's "
            f"{memory / 1e9:.1f} GB: {alternative}"
        )


def check_chain_fits(shape: Shape) -> None:
    check_fits(80 * math.prod(shape), f"a chain for x of shape {shape}", "make x smaller")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
