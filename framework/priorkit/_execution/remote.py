"""Sends work to a concurrent.futures.Executor or to Dask, and what it shares once a worker."""

import pickle
import secrets
import threading
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from concurrent import futures
from typing import Any

from priorkit._execution.blas import one_blas_thread
from priorkit._foundations.errors import InputError, PriorkitError, SamplingError

# In a worker: the shared parts of the latest runs, by token.
_HELD: OrderedDict[str, Any] = OrderedDict()
_HELD_LOCK = threading.Lock()
_MOST_HELD = 2


class _NotHeld:
    """The answer of a worker that was sent a task without the shared part, and lacks it."""


def _work(token: str, packed: bytes | None, function: Callable[..., Any], *arguments: Any) -> Any:
    with _HELD_LOCK:
        if token not in _HELD:
            if packed is None:
                return _NotHeld()
            _HELD[token] = pickle.loads(packed)
            if len(_HELD) > _MOST_HELD:
                _HELD.popitem(last=False)
        shared = _HELD[token]
    with one_blas_thread():
        return function(shared, *arguments)


def _pack(shared: Any) -> bytes:
    try:
        from cloudpickle import dumps  # also takes classes defined in a notebook
    except ImportError:
        dumps = pickle.dumps
    try:
        return bytes(dumps(shared))
    except Exception as error:
        raise InputError(f"the model cannot be sent to the executor: {error}") from None


def check_executor(executor: Any) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r:.80}"
        )


class Workers:
    """Runs `function(shared, *arguments)` on an executor, for as many tasks as are added."""

    def __init__(self, executor: Any, shared: Any, function: Callable[..., Any]) -> None:
        self._token, self._function = secrets.token_hex(16), function
        self._packed: Any = _pack(shared)
        self._waiting: deque[tuple[Any, tuple[Any, ...]]] = deque()
        self._running: dict[futures.Future[Any], tuple[Any, tuple[Any, ...]]] = {}
        client = (
            executor if hasattr(executor, "get_executor") else getattr(executor, "_client", None)
        )
        self._is_dask = hasattr(client, "get_executor")
        #: How many tasks can run at once, if the executor tells.
        self.count: int = getattr(executor, "_max_workers", 64)
        if client is not None and self._is_dask:
            # A task's result, unlike scattered data, is made again if its worker dies.
            self._packed = client.submit(bytes, self._packed, key=f"priorkit-{self._token}")
            self.count = max(1, sum(client.nthreads().values()))
            executor = client.get_executor(pure=False) if executor is client else executor
        self._executor = executor

    def add(self, key: Any, *arguments: Any) -> None:
        self._waiting.append((key, arguments))

    def _submit(self, task: tuple[Any, tuple[Any, ...]], with_shared: bool) -> None:
        # Dask sends a future's value once a worker. Other workers ask for it when they lack it.
        packed = self._packed if with_shared or self._is_dask else None
        try:
            future = self._executor.submit(_work, self._token, packed, self._function, *task[1])
        except RuntimeError as error:
            raise SamplingError(f"the executor takes no more work: {error}") from error
        self._running[future] = task

    def answers(self) -> Iterator[tuple[Any, Any] | None]:
        """Yield (key, answer) as tasks end, and None every tenth of a second meanwhile."""
        try:
            while self._waiting or self._running:
                while self._waiting and len(self._running) < self.count:
                    self._submit(self._waiting.popleft(), with_shared=False)
                done = futures.wait(self._running, 0.1, futures.FIRST_COMPLETED).done
                for future in done:
                    task, answer = self._running.pop(future), _answer(future)
                    if isinstance(answer, _NotHeld):
                        self._submit(task, with_shared=True)
                    else:
                        yield task[0], answer
                yield None
        finally:
            for future in self._running:
                future.cancel()


def _answer(future: futures.Future[Any]) -> Any:
    try:
        return future.result()
    except PriorkitError:
        raise
    except Exception as error:
        raise SamplingError(f"a worker failed: {type(error).__name__}: {error}") from error
