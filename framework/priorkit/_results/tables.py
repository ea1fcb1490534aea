"""Estimates that list places in a series, as tables under its own labels."""

import numpy as np
import pandas as pd

from priorkit._foundations.errors import unknown
from priorkit._results.parts import own_entries
from priorkit._results.record import Record

_PLACES = ("lower", "upper")


def listing_keys(result: Record) -> list[str]:
    """Return the keys of the estimates that are positions, each with an interval."""
    return [
        key
        for key, array in result.estimates.items()
        if array.ndim == 1 and array.dtype.kind == "i"
        if all(f"{key}.{name}" in result.estimates for name in _PLACES)
    ]


def table(result: Record, key: str) -> pd.DataFrame:
    if key not in listing_keys(result):
        raise unknown("estimate that lists positions", key, listing_keys(result))
    positions, columns = result.estimates[key], own_entries(result.estimates, key)
    labels = result.data_labels

    def named(places: np.ndarray) -> list[object]:
        return [place if labels is None else labels[place] for place in places.tolist()]

    found = {name: named(each) if name in _PLACES else each for name, each in columns.items()}
    return pd.DataFrame({"position": positions, **found}, index=named(positions))
