"""`parameter`: declares a field that can be inferred, and checks its values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.parameters import (
    AUTO,
    BOUNDS,
    UNITS,
    Declaration,
    Support,
    is_hyperprior,
)
from priorkit._foundations.settings import is_number


def parameter(
    *,
    support: Support = "real",
    units: str | None = None,
    default: Any = AUTO,
    vector: bool = False,
    doc: str = "",
) -> Any:
    """Declare a field that is a number (fixed) or a hyperprior (inferred).

    The component's `log_density` must be normalised in it, and always sees a number.

    support: "real", "positive", or "unit" for the interval (0, 1).
    units: "x", "y", "x^2", "1/x" and so on, or None. They scale the default to the data.
    default: a number, a hyperprior, a function of the `Problem` that returns one, or None for a
        parameter that is absent unless given. Without it, a weakly informative hyperprior.
    vector: whether a fixed array is allowed too.
    """
    if support not in BOUNDS:
        raise unknown("support", support, BOUNDS)
    if units not in UNITS:
        raise unknown("units", units, filter(None, UNITS))
    declaration = Declaration(support, units, vector, default)

    low, high = BOUNDS[support]

    def validate(_: Any, field: attrs.Attribute[Any], value: Any) -> None:
        if type(value) is float and low < value < high:
            return
        if value is not AUTO and not (value is None and default is None):
            _check_parameter(field.name, declaration, value)

    return attrs.field(
        default=default if default is None or is_number(default) else AUTO,
        converter=_convert_parameter,
        validator=validate,
        metadata={"parameter": declaration, "doc": doc},
    )


def _convert_parameter(value: Any) -> Any:
    if type(value) is float:  # a chain passes these at every change, so they go first
        return value
    if is_number(value):
        return float(value)
    if isinstance(value, str | Mapping):
        from priorkit._registry.components import build

        return build("hyperprior", value)
    if isinstance(value, Sequence) or hasattr(value, "__array__"):
        from priorkit._foundations.arrays import real_array
        from priorkit._foundations.labelled import Labelled, labels_of

        array = real_array(value, "a parameter")
        if labels := labels_of(value):  # to be matched with those of x, once they are known
            labelled = array.view(Labelled)
            labelled.labels = labels
            return labelled
        return array if array.ndim else float(array)
    return value


def _check_parameter(name: str, declaration: Declaration, value: Any) -> None:
    low, high = BOUNDS[declaration.support]
    wanted = {"real": "finite", "positive": "positive and finite", "unit": "between 0 and 1"}
    if is_hyperprior(value):
        from priorkit._registry.components import checked

        start, stop = checked("hyperprior", value).bounds
        if hasattr(value, "bounds") and (start < low or stop > high):
            raise InputError(
                f"{name} must be {wanted[declaration.support]}, but its hyperprior ranges "
                f"from {start:g} to {stop:g}"
            )
        return
    if hasattr(value, "ndim") and declaration.vector:
        extremes = (float(value.min()), float(value.max()))
    elif is_number(value):
        extremes = (value, value)
    else:
        raise InputError(f"{name} must be one number or a hyperprior, not {value!r}")
    for extreme in extremes:
        if not low < extreme < high:
            raise InputError(f"{name} must be {wanted[declaration.support]}, not {extreme:g}")
