"""Joins the part of the kept columns with that of the others, in the order of the table."""

from collections.abc import Mapping

import attrs
import numpy as np

from priorkit import Result
from priorkit.plugin import Array

FREE, KEPT = "free", "kept"
#: What a kept column has where its flat prior gives no estimate.
_OF_KEPT = {"inclusion": 1, "credible-sets": -1, "set": -1}


def _unknown(like: Array) -> float:
    return np.nan if like.dtype.kind == "f" else 0


def joined(result: Result) -> Result:
    free, kept = result.parts[FREE], result.parts[KEPT]
    is_kept = np.zeros(free.shape[-1] + kept.shape[-1], bool)
    is_kept[result.settings["kept"]] = True
    names = {table["label"]: table["name"] for table in free.settings["estimators"]}

    def both(own: Array, other: Array | float) -> Array:
        whole = np.empty((*own.shape[:-1], is_kept.size), own.dtype)
        whole[..., ~is_kept], whole[..., is_kept] = own, other
        return whole

    def by_column(own: Mapping[str, Array], other: Mapping[str, Array]) -> dict[str, Array]:
        return {
            key: both(array, other.get(key, _OF_KEPT.get(names.get(key, key), _unknown(array))))
            if array.shape[-1:] == free.shape and "." not in key
            else array
            for key, array in own.items()
        }

    def shared(table: Mapping[str, Array]) -> dict[str, Array]:
        return {key: table[key] for key in table if not key.startswith((f"{FREE}.", f"{KEPT}."))}

    draws = {key: array for key, array in free.draws.items() if key != "x"}
    if "x" in free.draws and "x" in kept.draws:
        stride, length = result.settings["stored_every"], result.stats["lp"].shape[1]
        pair = [part.draws["x"] for part in (free, kept)]
        draws["x"] = both(*(x[:, ::stride] if x.shape[1] == length else x for x in pair))
    labels = None
    if free.labels is not None and kept.labels is not None:
        labels = tuple(both(np.array(free.labels, object), np.array(kept.labels, object)))
    operator = {**free.settings["operator"], "shape": [result.shape[0], is_kept.size]}
    settings = {key: value for key, value in free.settings.items() if key != "part"}
    return attrs.evolve(
        result,
        draws=draws | shared(result.draws),
        stats=free.stats,
        estimates=by_column(free.estimates, kept.estimates) | shared(result.estimates),
        columns=by_column(free.columns, kept.columns),
        labels=labels,
        settings={**settings, "shape": [is_kept.size], "operator": operator},
    )
