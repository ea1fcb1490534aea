"""From the data, an operator and its options to the Problem of one prior."""

import attrs
import numpy as np

from priorkit._foundations.arrays import as_shape, check_magnitude
from priorkit._foundations.errors import InputError
from priorkit._foundations.limits import check_chain_fits
from priorkit._foundations.settings import check_flag
from priorkit._foundations.types import Array, Shape
from priorkit._model.arguments import PartArguments
from priorkit._model.columns import column_gains, has_uneven_columns, with_adjusted_columns
from priorkit._model.data import Data, check_both_complex, operator_table
from priorkit._model.labels import column_labels
from priorkit._model.model import Problem
from priorkit._model.settling import may_standardize
from priorkit._operators.algebra import multiply
from priorkit._operators.base import Operator
from priorkit._operators.derived import adjust_columns, compose, select_rows
from priorkit._operators.mask import Mask
from priorkit._operators.matrices import DenseOperator, DiagonalOperator, SparseOperator
from priorkit._operators.stored_columns import with_cheap_columns
from priorkit._registry.components import as_table, build
from priorkit._registry.operators import built_operator, named_operator
from priorkit._registry.validation import traits_of
from priorkit.contracts import Prior

_FEW_COLUMNS = 100


def shape_of_x(given: PartArguments) -> Shape | None:
    basis = None if given.basis is None else build("basis", given.basis)
    of_basis = getattr(basis, "shape", None)
    shape = of_basis if given.shape is None else as_shape(given.shape)
    if of_basis not in (None, shape):
        raise InputError(f"shape is {shape} but the basis has shape {of_basis}")
    if shape is not None:
        check_chain_fits(shape)
    return shape


def _own_operator(given: PartArguments, data: Data) -> tuple[Operator, dict[str, object]]:
    """Return the operator from a part's x to y, and the entry of its own in the settings."""
    if not given.name:
        return data.operator, data.operator_table
    named = named_operator(given.operator, data.context)
    if isinstance(named, Mask):
        raise InputError("a mask says where y is observed, so it must be the top-level operator")
    gives_pairs = data.is_complex and not data.operator.is_complex
    inner = data.operator.input_shape[: -1 if gives_pairs else None]
    own = built_operator(named or given.operator, inner, shape_of_x(given))
    if data.operator.is_complex and own.is_complex:
        raise InputError("under a complex top-level operator, that of a part must be real")
    check_both_complex(gives_pairs, own)
    whole = multiply(data.operator, own)
    if whole is not data.operator:
        whole.column_names = own.column_names
    return whole, operator_table(given.operator, named, own)


def build_problem(
    given: PartArguments, data: Data, prior: Prior, rows: Operator | None, centred: bool
) -> Problem:
    """Set one prior's operator up. The problem has no data yet.

    rows: the matrix through which the samplers see all of y, if they do not see it as it is.
    centred: the problem holds the intercept itself.
    """
    intercept, standardize = data.context.intercept, given.standardize
    standardize = None if standardize is None else check_flag("standardize", standardize)
    positive = check_flag("positive", given.positive)
    if data.y is None and (intercept or standardize):
        raise InputError("intercept and standardize need data, but y is None")
    if given.basis is not None and standardize:
        raise InputError("standardize rescales the entries of x, so it cannot go with a basis")
    if given.basis is not None and positive:
        raise InputError("positive bounds the entries of x, so it cannot go with a basis")
    basis = None if given.basis is None else build("basis", given.basis)
    physical, table = _own_operator(given, data)
    labels = column_labels(given.operator, physical, "name" in table, data.labels)
    if data.has_complex_x and hasattr(given.operator, "iloc") and len(physical.input_shape) == 2:
        labels = tuple(f"{n}.{part}" for n in given.operator.columns for part in ("real", "imag"))
    if intercept and "intercept" in (labels or ()):
        raise InputError("the operator has a column named 'intercept': drop it, or intercept=True")

    linear = physical
    if data.y is None:
        linear = SparseOperator((0, linear.columns), linear.input_shape, (0,))
    elif data.observed is not None:
        linear = select_rows(linear, data.observed)
    if standardize is None:
        free = (
            may_standardize(prior) and data.y is not None and basis is None and "name" not in table
        )
        standardize = free and has_uneven_columns(linear, intercept)
    gains = column_gains(linear, intercept) if standardize and not centred else None
    if rows is not None:
        linear = multiply(rows, physical)
    report = synthesis = None if basis is None else basis.build(physical.input_shape)
    if synthesis is not None:
        linear = compose(linear, synthesis)
    if traits_of(prior, "prior").exact_zeros and linear.columns > _FEW_COLUMNS:
        linear = with_cheap_columns(linear)  # its entries come and go one at a time
    if gains is not None:
        linear = adjust_columns(linear, np.zeros(linear.columns), gains)
        report = DiagonalOperator(gains, linear.input_shape, linear.input_shape)

    problem = Problem(
        y=None,
        operator=linear,
        physical=physical,
        observed=data.observed,
        report=report,
        basis=synthesis,
        positive=positive,
        is_complex=data.has_complex_x,
        labels=labels,
        data_labels=data.context.labels,
        sets=data.sets if data.weights is None else None,
        settings={
            "operator": table,
            "basis": None if basis is None else as_table(basis),
            "shape": list(physical.input_shape),
            "intercept": intercept,
            "standardize": standardize,
            **({"positive": True} if positive else {}),
        },
    )
    problem = with_adjusted_columns(problem, standardize) if centred else problem
    if centred and isinstance(physical, DenseOperator):
        physical.give_up_copy()  # if gaps or a basis came between, it still has one
    return problem


def with_data(problem: Problem, data: Array, largest: float) -> Problem:
    """Return the problem for these observations, with its scales.

    x is scaled so that H x is as large as y when all its entries contribute alike. `largest` is
    the largest magnitude in the data before anything was taken from them.
    """
    check_magnitude(largest, "y")
    problem = attrs.evolve(problem, y=data)
    spread = np.sqrt(np.mean(problem.centred_y**2))
    y_scale = float(spread if spread > 1e-14 * largest else largest or 1)  # else y is constant
    energy = problem.operator.mean_column_square() * problem.size
    x_scale = y_scale * float(np.sqrt(data.size / energy)) if energy else y_scale
    return attrs.evolve(problem, y_scale=y_scale, x_scale=x_scale)
