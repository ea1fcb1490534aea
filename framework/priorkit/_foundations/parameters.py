"""Parameters: the fields of components that can be inferred."""

from __future__ import annotations

import enum
import math
from typing import Any, Literal, TypeVar

import attrs

C = TypeVar("C")
Support = Literal["real", "positive", "unit"]
BOUNDS = {"real": (-math.inf, math.inf), "positive": (0.0, math.inf), "unit": (0.0, 1.0)}
#: The quantity that a parameter is measured in, and its power.
UNITS: dict[str | None, tuple[str | None, float]] = {
    None: (None, 1),
    "1": (None, 1),
    "x": ("x", 1),
    "x^2": ("x", 2),
    "1/x": ("x", -1),
    "1/x^2": ("x", -2),
    "y": ("y", 1),
    "y^2": ("y", 2),
    "1/y": ("y", -1),
    "1/y^2": ("y", -2),
}


class _Auto(enum.Enum):
    AUTO = "auto"

    def __repr__(self) -> str:
        return "auto"


#: The value of a parameter that is left to its data-scaled default.
AUTO: Any = _Auto.AUTO


@attrs.frozen
class Declaration:
    """What `parameter` was told."""

    support: Support
    units: str | None
    vector: bool
    default: Any


def is_hyperprior(value: object) -> bool:
    return hasattr(value, "log_density")


def declarations(component: object) -> dict[str, Declaration]:
    """Return the parameters of a component or its class, in order."""
    cls = component if isinstance(component, type) else type(component)
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    return {
        field.name: field.metadata["parameter"] for field in fields if "parameter" in field.metadata
    }


def with_fields(component: C, /, **values: object) -> C:
    """Return a copy of a component in which these fields have other values."""
    return attrs.evolve(component, **values) if values else component  # type: ignore[misc]


def parameter_names(component: object) -> list[str]:
    """Return the fields that `parameter` declared, in the order in which a native term has them."""
    return list(declarations(component))
