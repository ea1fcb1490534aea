"""Fixed settings of components, and the checks of such values."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import attrs

from priorkit._foundations.errors import InputError, unknown


def is_number(value: object) -> bool:
    """Tell a real number from everything else, booleans included."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _setting(
    default: Any, check: Callable[[str, Any], object], converter: Any = None, **metadata: Any
) -> Any:
    def validate(_: Any, field: attrs.Attribute[Any], value: Any) -> None:
        if not (value is None and default is None):
            check(field.name, value)

    return attrs.field(default=default, converter=converter, validator=validate, metadata=metadata)


def check_integer(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """Return `value` as an int, or say what is wrong with it."""
    if not (is_number(value) and least <= value <= most and value % 1 == 0):
        limit = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number, {limit}, not {value!r}")
    return int(value)


def check_flag(name: str, value: Any) -> bool:
    """Return `value` as a bool, refusing anything that is merely truthy."""
    if type(value).__name__ != "bool":  # NumPy's has the same name
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def number(
    default: Any = attrs.NOTHING,
    *,
    above: float = -math.inf,
    below: float = math.inf,
    doc: str = "",
) -> Any:
    """Declare a fixed real setting, strictly between its bounds. A default of None allows None."""

    def check(name: str, value: Any) -> None:
        if not (is_number(value) and above < value < below):
            limits = [f" above {above:g}"] * (above > -math.inf)
            limits += [f" below {below:g}"] * (below < math.inf)
            raise InputError(f"{name} must be a finite number{' and'.join(limits)}, not {value!r}")

    return _setting(default, check, doc=doc, between=(above, below))


def integer(
    default: Any = attrs.NOTHING, *, least: int = 1, most: float = math.inf, doc: str = ""
) -> Any:
    """Declare a fixed whole-number setting. A default of None allows None."""

    def check(name: str, value: Any) -> None:
        check_integer(name, value, least, most)

    return _setting(default, check, _as_int, doc=doc, integers=(least, most))


def _as_int(value: Any) -> Any:
    return int(value) if is_number(value) and value % 1 == 0 else value


def choice(default: Any, options: Sequence[str], *, doc: str = "") -> Any:
    """Declare a setting that is one of a few words."""

    def check(name: str, value: Any) -> None:
        if not isinstance(value, str) or value not in options:
            raise unknown(name, value, options)

    return _setting(default, check, doc=doc, options=tuple(options))


def flag(default: bool | None, *, doc: str = "") -> Any:
    """Declare a setting that is true or false."""
    return _setting(default, check_flag, doc=doc, options=(False, True))


def at_most_one(component: Any, *names: str) -> str | None:
    """Return which of these alternative fields is given, refusing more than one.

    A field that is None, or at a default that is a number, is not given.
    """
    fields = attrs.fields_dict(type(component))
    given = [
        name
        for name in names
        if (value := getattr(component, name)) is not None
        and not (isinstance(value, int | float) and value == fields[name].default)
    ]
    if len(given) > 1:
        raise InputError(f"give only one of {', '.join(names)}; got {' and '.join(given)}")
    return given[0] if given else None
