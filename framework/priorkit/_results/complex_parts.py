"""Results with complex arrays, from the pairs that samplers see and back to those for tables."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs

from priorkit._foundations.pairs import from_pairs, parts_last
from priorkit._foundations.types import Array, Shape
from priorkit._results.record import FIT, Record, coordinate_name

R = TypeVar("R", bound=Record)
PARTS = ("real", "imag")


def _joined(table: Mapping[str, Array], shapes: Mapping[str, Shape | None]) -> dict[str, Array]:
    """Join the pairs of each array that ends in the shape which is listed for it."""
    joined = dict(table)
    for key, array in table.items():
        if (shape := shapes.get(key)) and array.shape[-len(shape) :] == shape:
            is_log = key.endswith(".log_likelihood")
            joined[key] = array.sum(axis=-1) if is_log else from_pairs(array)
    return joined


def with_complex_y(result: R, of_y: set[str]) -> R:
    """`of_y` has the labels of the estimates that are of the data or of the fit."""
    assert result.y is not None
    keys = [key for key in result.estimates if not {FIT, *of_y}.isdisjoint(key.split("."))]
    changes: dict[str, Any] = {
        "y": from_pairs(result.y),
        "fit": None if result.fit is None else from_pairs(result.fit),
        "estimates": _joined(result.estimates, dict.fromkeys(keys, result.y.shape)),
    }
    return attrs.evolve(result, **changes)


def with_complex_x(result: R) -> R:
    changes: dict[str, Any] = {
        kind: _joined(table, {key: result.shape for key in table if table[key].dtype.kind != "c"})
        for kind in ("draws", "estimates", "columns")
        for table in [getattr(result, kind)]
    }
    changes["labels"] = result.labels and tuple(
        name[: -len(".real")] for name in result.labels[::2]
    )
    changes["settings"] = result.settings | {"shape": list(result.shape[:-1]), "complex": True}
    return attrs.evolve(result, **changes)


def with_real_x(result: R) -> R:
    """Return the result with an entry for the real and for the imaginary part of each of x's."""
    if not result.settings.get("complex"):
        return result
    changes: dict[str, Any] = {
        kind: {
            key: parts_last(array) if array.dtype.kind == "c" else array
            for key, array in getattr(result, kind).items()
        }
        for kind in ("draws", "estimates", "columns")
    }
    shape = result.shape
    names = (coordinate_name(index, shape, result.labels) for index in range(math.prod(shape)))
    changes["labels"] = tuple(f"{name}.{part}" for name in names for part in PARTS)
    changes["settings"] = result.settings | {"shape": [*shape, 2], "complex": False}
    return attrs.evolve(result, **changes)
