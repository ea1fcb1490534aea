"""Finds the matrix of a local operator, such as a blur, from a few of its products.

Entries of x that lie far apart reach different data, so one product shows all their columns
(Curtis, Powell and Reid 1974). A second, in which they are numbered, tells whose each datum is.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from priorkit._foundations.types import Shape
from priorkit._operators.base import Operator

#: Of a product's largest entry, as a Fourier transform leaves it.
ROUNDING = 1e-14
_AGREEMENT = 1e-10
_FIRST_SPACING, _MOST_COMBS, _FEWEST_TEETH = 4, 4096, 8


def _combs(shape: Shape, spacing: int) -> list[NDArray[np.intp]]:
    """Divide the entries into sets that are this far apart on every axis, around its ends too."""
    places = [
        np.concatenate([np.arange(len(block)) for block in blocks])
        for length in shape
        for blocks in [np.array_split(np.arange(length), max(length // spacing, 1))]
    ]
    numbers = np.ravel_multi_index(np.ix_(*places), shape).ravel()
    order = np.argsort(numbers, kind="stable")
    return np.split(order, 1 + np.flatnonzero(np.diff(numbers[order])))


def _finer_and_finer(shape: Shape) -> Iterator[list[NDArray[np.intp]]]:
    spacing, most = _FIRST_SPACING, min(_MOST_COMBS, math.prod(shape) // _FEWEST_TEETH)
    while len(combs := _combs(shape, spacing)) <= most:
        yield combs
        spacing *= 2


class _TooManyEntriesError(Exception):
    """Finer combs would only find more."""


def _through(operator: Operator, combs: list[NDArray[np.intp]], most_entries: int) -> Any:
    native, rng = operator.native(), np.random.default_rng(0)
    rows, columns, entries, count = [], [], [], 0
    for done, teeth in enumerate(combs):
        probes, trial = np.zeros((3, operator.columns)), rng.uniform(1, 2, len(teeth))
        probes[:, teeth] = np.ones(len(teeth)), np.arange(len(teeth)), trial
        plain, numbered, tried = (native.apply(probe) for probe in probes)
        seen = np.flatnonzero(np.abs(plain) > ROUNDING * np.abs(plain).max(initial=0))
        owners = np.rint(numbered[seen] / plain[seen]).clip(0, len(teeth) - 1).astype(np.intp)
        tried[seen] -= plain[seen] * trial[owners]
        is_apart = np.abs(tried).max(initial=0) <= _AGREEMENT * np.abs(plain).max(initial=0)
        if not is_apart:
            return None
        # Each comb is spread over all of x, so the first few speak for the rest.
        if (count := count + len(seen)) > most_entries * min((done + 8) / len(combs), 1):
            raise _TooManyEntriesError
        rows.append(seen)
        columns.append(teeth[owners])
        entries.append(plain[seen])
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csc_array((np.concatenate(entries), places), (operator.rows, operator.columns))


def local_matrix(operator: Operator, most_entries: int) -> Any:
    """Return it as a sparse matrix, or None if its columns reach too far or hold too much."""
    with contextlib.suppress(_TooManyEntriesError):
        for combs in _finer_and_finer(operator.input_shape):
            if (matrix := _through(operator, combs, most_entries)) is not None:
                return matrix
    return None
