"""Refuses work that cannot fit in this machine."""

import os

from priorkit._errors import InputError


def check_fits(size: float, what: str, alternative: str) -> None:
    """Refuse `what` if its `size` in bytes is over half of the machine's memory."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if size > memory / 2:
        raise InputError(
            f"{what} would take {size / 1e9:,.1f} GB, over half of this machine's "
            f"{memory / 1e9:.1f} GB: {alternative}"
        )


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
