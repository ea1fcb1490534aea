"""From a name or a table to a component, and back."""

from collections.abc import Mapping
from typing import Any, Literal, overload

import attrs
import numpy as np

from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.types import Choice
from priorkit._registry.registry import registry
from priorkit._registry.validation import REQUIRED_METHOD, Malformed, validate
from priorkit.contracts import (
    Basis,
    Estimator,
    Hyperprior,
    Likelihood,
    NamedOperator,
    Prior,
    Proposal,
    Recipe,
    Traits,
)

#: Longer arrays are recorded by their shape alone.
_LONGEST_RECORDED = 10_000


@overload
def build(kind: Literal["prior"], choice: Choice) -> Prior: ...
@overload
def build(kind: Literal["likelihood"], choice: Choice) -> Likelihood: ...
@overload
def build(kind: Literal["hyperprior"], choice: Choice) -> Hyperprior: ...
@overload
def build(kind: Literal["proposal"], choice: Choice) -> Proposal: ...
@overload
def build(kind: Literal["estimator"], choice: Choice) -> Estimator: ...
@overload
def build(kind: Literal["operator"], choice: Choice) -> NamedOperator: ...
@overload
def build(kind: Literal["basis"], choice: Choice) -> Basis: ...
@overload
def build(kind: Literal["recipe"], choice: Choice) -> Recipe: ...
@overload
def build(kind: str, choice: Choice) -> object: ...
def build(kind: str, choice: Choice) -> object:
    """Return the checked component that a name, a table with "name", or an instance stands for."""
    component = _instance(kind, choice)
    checked(kind, component)
    return component


def checked(kind: str, component: object) -> Traits:
    """Return a component's flags, or name the member with which it breaks its contract."""
    try:
        return validate(component, kind)
    except Malformed as error:
        raise InputError(f"{label(kind, component)}: {error}") from None


def _instance(kind: str, choice: Choice) -> object:
    if isinstance(choice, str):
        choice = {"name": choice}
    if not isinstance(choice, Mapping):
        if isinstance(choice, type):
            raise InputError(f"the {kind} must be an instance: write {choice.__name__}()")
        if getattr(choice, REQUIRED_METHOD[kind], None) is None:
            raise InputError(
                f"the {kind} must be a name, a table with a name, or an object with a "
                f"{REQUIRED_METHOD[kind]} method, not {choice!r:.80}"
            )
        return choice
    keys = dict(choice)
    if "name" not in keys:
        raise InputError(f'the table of a {kind} needs a "name"; it has {list(keys)}')
    entry = registry().get(kind, keys.pop("name"))
    fields = spec_fields(entry.component)
    try:
        for key in keys:
            if key not in fields:
                raise unknown("key", key, fields)
        for key, field in fields.items():
            if field.default is attrs.NOTHING and key not in keys:
                raise InputError(f"{key} must be given")
        return entry.component(**keys)
    except (ValueError, TypeError) as error:
        raise InputError(f"{kind} {entry.name!r}: {error}") from None


def spec_fields(cls: object) -> dict[str, "attrs.Attribute[Any]"]:
    """Return the attrs fields that are keys of a spec: the public ones."""
    fields = attrs.fields(cls) if isinstance(cls, type) and attrs.has(cls) else ()
    return {field.name: field for field in fields if field.init and field.name[0] != "_"}


def label(kind: str, component: object) -> str:
    """Return how messages refer to a component."""
    return f"{kind} {registry().name_of(component)!r}"


def as_table(component: object) -> dict[str, Any]:
    """Return a component as plain data: its name and every field that is set."""
    values = {name: getattr(component, name) for name in spec_fields(type(component))}
    fields = {name: as_plain(value) for name, value in values.items() if value is not None}
    return {"name": registry().name_of(component), **fields}


def as_plain(value: Any) -> Any:
    """Return a setting in a form that JSON can hold."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.size <= _LONGEST_RECORDED:
        return value.tolist() if value.dtype.kind in "biufU" else as_plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    if hasattr(value, "shape") and not attrs.has(type(value)):
        return {"type": type(value).__name__, "shape": as_plain(value.shape)}
    return as_table(value)
