"""Limits the threads of the linear algebra libraries."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, for the controller to find)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _BlasUsers:
    count = 0
    limit: Any = None
    lock = threading.Lock()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread: more would oversubscribe, and make draws depend on `cores`."""
    with _BlasUsers.lock:
        if _BlasUsers.count == 0:
            _BlasUsers.limit = _thread_pools().limit(limits=1)
        _BlasUsers.count += 1
    try:
        yield
    finally:
        with _BlasUsers.lock:
            _BlasUsers.count -= 1
            if _BlasUsers.count == 0:
                _BlasUsers.limit.restore_original_limits()
