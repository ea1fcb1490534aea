"""The user's data, with their gaps, weights and offset, and the operator that acts last."""

import functools
import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit._foundations.arrays import as_floats, real_array
from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.labelled import aligned, in_order_of
from priorkit._foundations.pairs import as_pairs, is_complex
from priorkit._foundations.settings import check_flag
from priorkit._foundations.types import Array, Shape
from priorkit._model.arguments import ModelArguments
from priorkit._model.labels import check_alignment, check_same_labels, row_labels
from priorkit._operators.base import Operator
from priorkit._operators.complex_maps import on_complex
from priorkit._operators.context import Context
from priorkit._operators.fourier import Fourier
from priorkit._operators.identity import Identity
from priorkit._operators.mask import Mask
from priorkit._registry.components import as_table
from priorkit._registry.operators import ProductOf, StackOf, built_operator, named_operator
from priorkit.contracts import NamedOperator

Observed = NDArray[np.bool_] | None


@attrs.frozen(eq=False, slots=False)
class Data:
    #: With zeros where it is not observed.
    y: Array | None
    #: None for everywhere.
    observed: Observed
    context: Context
    #: The top-level operator, and its entry in the settings.
    operator: Operator
    operator_table: dict[str, Any]
    #: Of the entries of y, for results. Those of a batch have none.
    labels: tuple[Any, ...] | None
    #: Shaped like y, or None.
    weights: Array | None = None
    offset: Array | None = None
    #: Whether the last axis of y holds real and imaginary parts; and whether that of x does.
    is_complex: bool = False
    has_complex_x: bool = False
    #: Which entries of a y that is shaped like x were taken, if the operator gives only those.
    taken: Observed = None

    def seen(self, values: Array) -> Array:
        """Return those entries of an array shaped like y where y is observed."""
        return values if self.observed is None else values[self.observed]

    def of_signal(self, signal: Array) -> "Data":
        """Return the same for another signal of a batch, which may list just the observed data."""
        if self.is_complex:
            signal = as_pairs(_listed(signal, self.taken), "y")
        if self.observed is None:
            return attrs.evolve(self, y=signal)
        y = np.zeros(self.observed.shape)
        y[self.observed] = self.seen(signal) if signal.shape == y.shape else signal.ravel()
        return attrs.evolve(self, y=y)

    @functools.cached_property
    def with_gaps(self) -> Array | None:
        """Return y with NaN where it is not observed."""
        if self.y is None or self.observed is None:
            return self.y
        return np.where(self.observed, self.y, np.nan)

    @property
    def sets(self) -> NDArray[np.intp] | None:
        """Return the number of each observed datum's set, under a stack."""
        counts = self.operator.row_counts
        if counts is None or self.y is None:
            return None
        numbers = np.repeat(np.arange(len(counts)), counts)
        return numbers if self.observed is None else numbers[self.observed.ravel()]


def operator_table(given: Any, named: NamedOperator | None, built: Operator) -> dict[str, Any]:
    stored = {"type": type(given).__name__, "shape": [built.rows, built.columns]}
    return stored if named is None else as_table(named)


def check_rows(y: Any, operator: Any) -> None:
    """Refuse a y whose rows are labelled otherwise than those of the table that gives them."""
    while isinstance(named := named_operator(operator), ProductOf):
        operator = named.of[0]
    check_alignment(y, operator)


def read_data(given: ModelArguments, shape: Shape | None, labelled: bool) -> Data:
    """Check y and what goes with it. `shape` is what the top-level operator acts on."""
    y, missing = given.y, given.missing
    if not (isinstance(missing, str) and missing in ("refuse", "unobserved")):
        raise unknown("value of missing", missing, ["refuse", "unobserved"])
    named, sets = named_operator(given.operator), None
    if isinstance(named, StackOf) and _is_list_of_sets(y, len(named.of)):
        for each, member in zip(y, named.of, strict=True):
            check_rows(each, member)
        arrays = [np.atleast_1d(as_floats(each, "y")) for each in y]
        y, sets = np.concatenate(arrays, axis=None), tuple(array.shape for array in arrays)
    else:
        check_same_labels(y)
        check_rows(y, named or given.operator)
    complex_x = given.complex is not None and check_flag("complex", given.complex)
    paired = y is not None and (complex_x or is_complex(y))
    taken = _taken(y, named) if paired else None
    numbers = y
    if paired:
        gaps = missing == "unobserved" or isinstance(named, Mask)
        numbers = as_pairs(np.atleast_1d(_listed(y, taken)), "y", gaps)
    whole = (*shape, 2) if shape and complex_x else shape
    values, observed = _observations(numbers, named, whole, missing)
    data_shape = None if values is None else values.shape[: -1 if paired else None]
    labels = None if data_shape is None else row_labels(y, math.prod(data_shape))
    context = Context(labels, check_flag("intercept", given.intercept), sets)
    named = named and named_operator(named, context)
    if isinstance(named, Mask) and data_shape is not None:
        operator = Identity().build(data_shape, None)
    else:
        operator = built_operator(named or given.operator, data_shape, shape)
    table = operator_table(given.operator, named, operator)
    if complex_x:
        operator = on_complex(operator)
    elif paired and given.parts is not None and operator.is_identity:
        # Each part's own operator must then be complex.
        operator = Identity().build((*operator.input_shape, 2), None)
    elif y is not None:
        check_both_complex(paired, operator)
    data = Data(values, observed, context, operator, table, labels if labelled else None)
    data = attrs.evolve(data, is_complex=paired, has_complex_x=complex_x, taken=taken)
    weights = _like_y(aligned(given.weights, y), "weights", data, 1)
    if weights is not None and not (weights.min() > 1e-60 and weights.max() < 1e60):
        extreme = weights.min() if weights.min() <= 1e-60 else weights.max()
        raise InputError(
            f"weights must be positive, from 1e-60 to 1e60, not {extreme:g}. To leave a datum "
            'out, make it NaN and set missing="unobserved"'
        )
    return attrs.evolve(
        data, weights=weights, offset=_like_y(aligned(given.offset, y), "offset", data, 0)
    )


def check_both_complex(y_is_complex: bool, operator: Operator) -> None:
    """Refuse data and an operator on a real x of which just one is complex."""
    if y_is_complex and not operator.is_complex:
        raise InputError(
            "y is complex but the operator is real, so a real x cannot fit it: set complex=True, "
            "or give the real part or the modulus of y"
        )
    if operator.is_complex and not y_is_complex:
        raise InputError(
            "the operator is complex but y is real: make y complex if its imaginary parts are "
            "measured as 0, or else give the real part of the operator"
        )


def _taken(y: Any, named: NamedOperator | None) -> Observed:
    """Return the mask of a Fourier transform, if y has an entry for each frequency."""
    outermost = named.of[0] if isinstance(named, ProductOf) else named
    mask = outermost.mask if isinstance(outermost, Fourier) else None
    return mask if _is_shaped_like(y, mask) else None


def _is_shaped_like(values: Any, mask: Observed) -> bool:
    return mask is not None and np.shape(values)[: mask.ndim] == mask.shape


def _listed(values: Any, taken: Observed) -> Any:
    return np.asanyarray(values)[taken].ravel() if _is_shaped_like(values, taken) else values


def _is_list_of_sets(values: Any, count: int) -> bool:
    is_list = isinstance(values, list | tuple) and len(values) == count
    return is_list and any(hasattr(each, "__len__") for each in values)


def _like_y(given: Any, name: str, data: Data, neutral: float) -> Array | None:
    """Return one number for each datum, from a number, an array, or one of these for each set."""
    if given is None:
        return None
    if data.y is None:
        raise InputError(f"{name} needs data, but y is None")
    counts = data.operator.row_counts
    if counts and isinstance(given, list | tuple) and len(given) == len(counts):
        pieces = [np.ravel(as_floats(each, name)) for each in given]
        if any(piece.size not in (1, count) for piece, count in zip(pieces, counts, strict=True)):
            raise InputError(f"{name} needs a number or {list(counts)} values for the sets of y")
        given = np.concatenate(list(map(np.resize, pieces, counts))).reshape(data.y.shape)
    given = in_order_of(data.context.labels, given, name, "y")
    values = _as_pairs_like_y(given, name, data) if data.is_complex else as_floats(given, name)
    if data.observed is not None and values.shape == (np.count_nonzero(data.observed),):
        listed, values = values, np.full(data.y.shape, float(neutral))  # as y may be, under a mask
        values[data.observed] = listed
    if values.shape not in ((), data.y.shape):
        raise InputError(f"{name} has shape {values.shape}, but y has shape {data.y.shape}")
    seen = np.ones(data.y.shape, bool) if data.observed is None else data.observed
    usable = np.isfinite(values) & (values > 0 if neutral else True)
    return real_array(np.where(seen | usable, values, neutral), name)


def _as_pairs_like_y(given: Any, name: str, data: Data) -> Array:
    assert data.y is not None
    given = _listed(given, data.taken)
    if name == "weights":
        given = (1 + 1j) * as_floats(given, name)
    pairs = as_pairs(given, name, gaps=True)
    if pairs.shape[:-1] not in ((), data.y.shape[:-1]):
        raise InputError(
            f"{name} has shape {pairs.shape[:-1]}, but y has shape {data.y.shape[:-1]}"
        )
    return np.broadcast_to(pairs, data.y.shape)


def _observations(
    y: Any, named: NamedOperator | None, shape: Shape | None, missing: str
) -> tuple[Array | None, Observed]:
    """Return y, with zeros where it is not observed, and where it is (None for everywhere)."""
    if y is None:
        return None, None
    if missing == "refuse" and not isinstance(named, Mask):
        return np.atleast_1d(real_array(y, "y")), None
    values = np.atleast_1d(as_floats(y, "y"))
    observed = np.ones(values.shape, bool)
    if isinstance(named, Mask):
        observed = named.observed(values.shape, shape)
        if values.shape != observed.shape:
            values, listed = np.zeros(observed.shape), values
            values[observed] = listed.ravel()
    if missing == "unobserved":
        observed = observed & ~np.isnan(values)
    if values.size and not observed.any():
        raise InputError("y has no observed entry")
    return real_array(np.where(observed, values, 0), "y"), None if observed.all() else observed
