"""Codes two labels, such as "no" and "yes", as 0 and 1."""

from typing import Any

import numpy as np

from priorkit._foundations.arrays import place_in
from priorkit._foundations.errors import InputError


def coded(y: Any) -> tuple[Any, list[Any] | None]:
    """Return y with 1 for the later of its two labels, and the labels; or y as it is, and None.

    Categories have their own order, and other labels are sorted.
    """
    try:
        values = np.asarray(y)
    except (ValueError, TypeError):  # reading y will say what is wrong
        return y, None
    if values.dtype.kind not in "iufOUS" or not values.ndim or np.ma.is_masked(y):
        return y, None
    if values.dtype.kind in "iuf" and np.isin(values, (0, 1)).all():
        return y, None
    import pandas as pd

    if values.dtype.kind == "U":  # one string in a list makes strings of NaN too
        values = np.asarray(y, dtype=object)
    codes, found = pd.factorize(values.ravel())
    labels = [label.item() if isinstance(label, np.generic) else label for label in found]
    is_text = any(isinstance(label, str | bytes) for label in labels)
    if not is_text and (len(labels) != 2 or {*labels} == {0, 1} or not all(map(_is_whole, labels))):
        return y, None
    if len(labels) != 2:
        raise _not_two(y, labels, codes.reshape(values.shape))
    order = list(getattr(getattr(y, "dtype", None), "categories", ()))
    ranked = sorted(labels, key=order.index if order else str if is_text else float)
    ones = np.where(codes < 0, np.nan, codes == labels.index(ranked[1])).reshape(values.shape)
    if hasattr(y, "iloc"):
        ones = pd.Series(ones, y.index) if y.ndim == 1 else pd.DataFrame(ones, y.index, y.columns)
    return ones, [str(label) if is_text else label for label in ranked]


def _is_whole(label: Any) -> bool:
    return isinstance(label, int | float) and label % 1 == 0


def _not_two(y: Any, labels: list[Any], codes: Any) -> InputError:
    if len(labels) < 2:
        return InputError(f"y must have two labels, but has only {labels[0]!r:.80}")
    first, second, *_, rarest = np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")
    place = place_in(y, tuple(np.argwhere(codes == rarest)[0]))
    return InputError(
        f"y must have two labels, but beside {labels[first]!r:.80} and {labels[second]!r:.80} it "
        f"has {labels[rarest]!r:.80} at {place}"
    )
