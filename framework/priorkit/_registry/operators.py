"""From what the user gave as an operator to an `Operator`, and the named ones made of others."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import attrs

from priorkit._foundations.errors import InputError
from priorkit._foundations.labelled import as_pandas
from priorkit._foundations.types import Shape
from priorkit._operators.algebra import multiply, stack
from priorkit._operators.base import Operator
from priorkit._operators.complex_maps import giving_pairs, on_complex
from priorkit._operators.context import Context, UsesContext
from priorkit._operators.foreign import as_operator
from priorkit._operators.identity import Identity
from priorkit._registry.components import build, label
from priorkit.contracts import NamedOperator, offers


def named_operator(given: Any, context: Context | None = None) -> NamedOperator | None:
    """Return the operator component that `given` stands for, or None if it is a matrix."""
    if given is None:
        return Identity()
    # A dictionary-of-keys sparse matrix is a Mapping too, and a table may have any attribute.
    by_name = isinstance(given, str | Mapping) and not hasattr(given, "shape")
    if not (by_name or hasattr(type(given), "build")):
        return None
    named = build("operator", given)
    return named.in_context(context) if context and offers(named, UsesContext) else named


def built_operator(given: Any, data_shape: Shape | None, shape: Shape | None) -> Operator:
    """Return the operator from x to y. Either shape may be unknown."""
    named = named_operator(given)
    if named is None:
        return as_operator(given, data_shape, shape)
    try:
        operator = named.build(data_shape, shape)
    except InputError as error:
        if not offers(named, UsesContext):
            raise
        raise InputError(f"{label('operator', named)}: {error}") from None
    if data_shape is not None and math.prod(_data_shape(operator)) != math.prod(data_shape):
        raise InputError(
            f"y has shape {data_shape} but the operator gives shape {_data_shape(operator)}"
        )
    return operator


def _data_shape(operator: Operator) -> Shape:
    return operator.output_shape[:-1] if operator.is_complex else operator.output_shape


def resolve_operator(given: Any, shape: Shape) -> Operator:
    """Return the operator on x of this shape that a name, a table or a matrix stands for."""
    return built_operator(given, None, shape)


def _members(given: Any) -> tuple[Any, ...]:
    if not (isinstance(given, list | tuple) and given):
        raise InputError(f"of must be a list of operators, not {given!r:.80}")
    return tuple(named_operator(member) or as_pandas(member) for member in given)


def _names_of(members: Sequence[Any]) -> tuple[str, ...] | None:
    """Return the names that the tables among these operators give their columns."""
    names = {tuple(map(str, each.columns)) for each in members if hasattr(each, "iloc")}
    if len(names) > 1:
        raise InputError("its tables have different columns, or have them in different orders")
    return next(iter(names), None)


def _named(operator: Operator, names: tuple[str, ...] | None) -> Operator:
    operator.column_names = names
    return operator


@attrs.frozen(eq=False)
class ProductOf:
    """Several operators in a row, multiplied as matrices are: the last acts on x first.

    A blurred square wave is a convolution after a cumulative sum.
    """

    of: tuple[Any, ...] = attrs.field(converter=_members, metadata={"doc": "A list of operators."})

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        blur = {"name": "convolution", "kernel": [1.0, -2.0, 0.5]}
        return [{"operator": {"of": [blur, inner]}, "shape": (6,)} for inner in (blur, "ramps")]

    def in_context(self, context: Context) -> Self:
        return attrs.evolve(self, of=[named_operator(each, context) or each for each in self.of])

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        factors: list[Operator] = []
        if data_shape is None:
            for member in reversed(self.of):
                factors.insert(0, built_operator(member, None, shape))
                shape = _data_shape(factors[0])
        else:
            for place, member in enumerate(self.of, 1):
                own = shape if place == len(self.of) else None
                factors.append(built_operator(member, data_shape, own))
                data_shape = factors[-1].input_shape
        product = factors.pop()
        names = _names_of(self.of[-1:]) or product.column_names
        for factor in reversed(factors):
            outer = on_complex(factor) if product.is_complex else factor
            product = multiply(outer, product)
            product = giving_pairs(product) if outer.is_complex else product
        return _named(product, names)


@attrs.frozen(eq=False)
class StackOf:
    """Several sets of data about the same x, each with its own operator.

    y is a list with an array for each, or these arrays flattened and joined.
    """

    of: tuple[Any, ...] = attrs.field(converter=_members, metadata={"doc": "A list of operators."})
    _sets: tuple[Shape, ...] | None = attrs.field(default=None, repr=False)

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        others = ("cumulative-sum", [[1.0, 2.0, 0.0, -1.0]])
        return [{"operator": {"of": ["identity", other]}, "shape": (4,)} for other in others]

    def in_context(self, context: Context) -> Self:
        each_own = Context(intercept=context.intercept)
        members = [named_operator(each, each_own) or each for each in self.of]
        return attrs.evolve(self, of=members, sets=context.sets)

    def members(self, data_shape: Shape | None, shape: Shape | None) -> list[Operator]:
        sets = self._sets or [None] * len(self.of)
        if shape is None and self._sets is None:
            matrices = [each for each in self.of if named_operator(each) is None]
            if matrices:
                shape = built_operator(matrices[0], None, None).input_shape
            elif data_shape is not None and math.prod(data_shape) % len(self.of) == 0:
                shape = (math.prod(data_shape) // len(self.of),)
        found = []
        for member, own in zip(self.of, sets, strict=True):
            found.append(built_operator(member, own, shape))
            shape = found[-1].input_shape
            if found[-1].is_complex:
                raise InputError("it takes only real operators: join complex ones into one matrix")
        return found

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        members = self.members(data_shape, shape)
        stacked = _named(stack(members), _names_of(self.of))
        stacked.row_counts = tuple(member.rows for member in members)
        return stacked
