"""Splits y into the signals of a batch."""

from typing import Any

import numpy as np

from priorkit._foundations.arrays import real_array
from priorkit._foundations.errors import InputError
from priorkit._foundations.pairs import as_pairs, from_pairs, is_complex
from priorkit._foundations.settings import check_integer
from priorkit._foundations.types import Array
from priorkit._model.labels import check_same_labels


def split(y: Any, batch_axis: Any) -> tuple[list[Array], int]:
    """Return the signals, and their axis: counted from the front, or -1 for the last."""
    if y is None:
        raise InputError("batch_axis needs data, but y is None")
    check_same_labels(y)
    name = "the batch y"
    data = from_pairs(as_pairs(y, name)) if is_complex(y) else real_array(y, name)
    if data.ndim < 2:
        raise InputError(f"batch_axis needs y with at least two axes, not shape {data.shape}")
    axis = check_integer("batch_axis", batch_axis, -data.ndim, data.ndim - 1) % data.ndim
    signals = np.ascontiguousarray(np.moveaxis(data, axis, 0))
    signals.flags.writeable = False
    return list(signals), -1 if axis == data.ndim - 1 else axis
