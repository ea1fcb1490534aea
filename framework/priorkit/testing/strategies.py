"""Hypothesis strategies for vectors, operators, targets and components."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from hypothesis import reject
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.settings import check_integer
from priorkit._foundations.types import Array, Shape
from priorkit._registry.components import spec_fields
from priorkit.testing._targets import Target

__all__ = [
    "OPERATOR_KINDS",
    "TARGET_KINDS",
    "Target",
    "components",
    "operators",
    "parameter_values",
    "targets",
    "vectors",
]

OPERATOR_KINDS = ("square", "wide", "tall", "rank-deficient", "zero-column", "badly-scaled")
TARGET_KINDS = ("correlated", "badly-scaled", "heavy-tailed", "bounded")


def _decimals(low: float, high: float) -> st.SearchStrategy[float]:
    """Return thousandths, which shrink to readable numbers and never underflow."""
    return st.integers(math.ceil(1000 * low), math.floor(1000 * high)).map(lambda k: k / 1000)


def vectors(shape: int | Shape, largest: float = 10) -> st.SearchStrategy[Array]:
    """Return arrays with entries up to `largest` in size, often with zeros and ties."""
    round_numbers = st.sampled_from([0.0, 0.1, -0.1, 0.2, -0.2])
    entries = round_numbers | _decimals(-1, 1)
    # Drawing every entry of a long array is slow, so most of those share one value.
    fill = entries if np.prod(shape) > 12 else st.nothing()
    scales = st.sampled_from([largest, largest / 10, largest / 100])
    return st.builds(np.multiply, arrays(float, shape, elements=entries, fill=fill), scales)


@st.composite
def operators(
    draw: st.DrawFn, kinds: Sequence[str] = OPERATOR_KINDS, columns: int | None = None
) -> Array:
    """Return small matrices of these kinds, with 2 to 6 columns unless `columns` says otherwise.

    The columns of a badly scaled one range over twelve orders of magnitude.
    """
    for kind in set(kinds) - set(OPERATOR_KINDS):
        raise unknown("kind of operator", kind, OPERATOR_KINDS)
    kind = draw(st.sampled_from(list(kinds)))
    columns = draw(st.integers(2, 6)) if columns is None else check_integer("columns", columns)
    limits = {
        "square": (columns, columns),
        "wide": (1, max(columns - 1, 1)),
        "tall": (columns + 1, columns + 3),
    }
    rows = draw(st.integers(*limits.get(kind, (2, columns + 3))))
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    matrix = rng.standard_normal((rows, columns))
    if kind == "rank-deficient":
        rank = draw(st.integers(min(1, columns - 1), min(rows, columns) - 1))
        matrix = matrix[:, :rank] @ rng.standard_normal((rank, columns))
    elif kind == "zero-column":
        matrix[:, draw(st.integers(0, columns - 1))] = 0
    elif kind == "badly-scaled":
        matrix *= rng.permutation(np.logspace(-6, 6, columns))
    return matrix


def targets(kinds: Sequence[str] = TARGET_KINDS, largest: int = 4) -> st.SearchStrategy[Target]:
    """Return targets for `check_kernel` of up to `largest` entries, with any of these difficulties.

    They shrink towards a standard normal in one dimension.
    """
    for kind in set(kinds) - set(TARGET_KINDS):
        raise unknown("kind of target", kind, TARGET_KINDS)
    return st.builds(
        Target,
        size=st.integers(1, check_integer("largest", largest)),
        correlation=st.sampled_from([0.0, 0.5, 0.9, -0.99] if "correlated" in kinds else [0.0]),
        scale_ratio=st.sampled_from([1.0, 10.0, 1e-3] if "badly-scaled" in kinds else [1.0]),
        law=st.sampled_from(["light-tailed", *(law for law in TARGET_KINDS[2:] if law in kinds)]),
    )


def parameter_values(support: str) -> st.SearchStrategy[float]:
    """Return values for a parameter: within a factor 10 of 1, up to 3 in size, or a fraction."""
    if support == "positive":
        return _decimals(-1, 1).map(lambda exponent: float(f"{10**exponent:.3g}"))
    if support not in ("real", "unit"):
        raise unknown("support", support, ["real", "positive", "unit"])
    return _decimals(-3, 3) if support == "real" else _decimals(-0.45, 0.45).map((0.5).__add__)


def _field_values(field: Any) -> st.SearchStrategy[Any] | None:
    metadata = field.metadata
    if "parameter" in metadata:
        return parameter_values(metadata["parameter"].support)
    if "options" in metadata:
        return st.sampled_from(metadata["options"])
    if "integers" in metadata:
        least, most = metadata["integers"]
        return st.integers(least, int(min(most, least + 8)))
    if "between" not in metadata:
        return None
    above, below = metadata["between"]
    low = max(above, min(below, 10) - 20)
    high = min(below, max(low, 0) + 10)
    return parameter_values("unit").map(lambda share: low + share * (high - low))


@st.composite
def components(draw: st.DrawFn, /, cls: type, **settings: Any) -> Any:
    """Return instances of an attrs component, each declared field a fixed value in its range.

    `settings` fixes fields. Optional fields are often left out, and combinations that the class
    refuses are discarded.
    """
    values = dict(settings)
    for name, field in spec_fields(cls).items():
        strategy = None if name in settings else _field_values(field)
        if strategy is not None:
            values[name] = draw(st.none() | strategy if field.default is None else strategy)
        elif name not in settings and field.default is attrs.NOTHING:
            raise InputError(f"{name} of {cls.__name__} has no declared range: give it a value")
    try:
        return cls(**values)
    except InputError:
        reject()
