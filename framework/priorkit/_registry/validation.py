"""Holds a component against its contract, and reads its flags."""

import difflib
import functools
import inspect
import re
from collections.abc import Callable, Collection
from typing import Any

import attrs

from priorkit import contracts
from priorkit._foundations.errors import InputError
from priorkit._foundations.settings import is_number
from priorkit.contracts import Capability, Traits, has

#: What each kind of component must be.
PROTOCOLS: dict[str, type] = {
    "prior": contracts.Prior,
    "likelihood": contracts.Likelihood,
    "hyperprior": contracts.Hyperprior,
    "proposal": contracts.Proposal,
    "estimator": contracts.Estimator,
    "operator": contracts.NamedOperator,
    "basis": contracts.Basis,
    "recipe": contracts.Recipe,
}
REQUIRED_METHOD = {kind: Capability(protocol).method for kind, protocol in PROTOCOLS.items()}

_OF_DENSITIES = (
    contracts.RefusesPartner,
    contracts.Prepares,
    contracts.Refuses,
    contracts.Cautions,
    contracts.Native,
    contracts.Starts,
)
#: The optional methods that a run calls whenever they are there.
_ALWAYS_CALLED: dict[str, tuple[type, ...]] = {
    "prior": (*_OF_DENSITIES, contracts.FixesShape, contracts.HasBlockMoves, contracts.Remarks),
    "likelihood": _OF_DENSITIES,
    "hyperprior": (contracts.Native,),
    "proposal": (contracts.Refuses, contracts.Remarks),
    "estimator": (contracts.Refuses, contracts.Streams),
    "recipe": (contracts.Finishes, contracts.Plots),
}
_CAPABILITIES = ["continuous"] + [
    Capability(member).method
    for name, member in vars(contracts).items()
    if getattr(member, "_is_protocol", False) and name != "Protocol"
]


class Malformed(InputError):
    """A component breaks its contract. The message begins with the member at fault."""


def _are_words(value: object) -> bool:
    collection = isinstance(value, Collection) and not isinstance(value, str)
    return collection and all(isinstance(word, str) for word in value)  # type: ignore[attr-defined]


def _is_need(need: object) -> bool:
    if isinstance(need, tuple | list):
        return bool(need) and all(isinstance(one, str) and _is_need(one) for one in need)
    return isinstance(need, str) and bool(re.fullmatch(r"(prior|likelihood)\.\w+", need))


def _is_range(value: object) -> bool:
    ends = list(value) if isinstance(value, Collection) else []
    return len(ends) == 2 and all(map(is_number, ends)) and ends[0] < ends[1]


_Rule = tuple[Callable[[object], bool], str]
_TRUTH: _Rule = (lambda value: not (callable(value) or isinstance(value, str)), "True or False")
_RULES: dict[str, _Rule] = {
    "lacks": (_are_words, 'a tuple of names such as ("continuous",)'),
    "columns": (_are_words, 'a tuple of names such as ("mean",)'),
    "needs": (
        lambda value: isinstance(value, tuple | list | set) and all(map(_is_need, value)),
        'a tuple such as ("prior.gradient",)',
    ),
    "bounds": (_is_range, "a pair of numbers, the lower one first"),
    "support_bounds": (_is_range, "a pair of numbers, the lower one first"),
    "path_depth": (is_number, "a whole number"),
    "bias_bound": (lambda value: value is None or is_number(value), "a number"),
    "probability": (is_number, "a number"),
    "shared_tally": (lambda value: type(value).__hash__ is not None, "a name"),
}


@functools.cache
def _flags(kind: str) -> tuple[str, ...]:
    return tuple(each.name for each in attrs.fields(Traits) if kind in each.metadata["kinds"])


def traits_of(component: object, kind: str) -> Traits:
    """Return the checked flags of a component, or those that all instances of a class share."""
    found: dict[str, Any] = {}
    for name in _flags(kind):
        value: Any = getattr(component, name, attrs.NOTHING)
        if value is attrs.NOTHING or (isinstance(component, type) and hasattr(value, "__set__")):
            continue  # of a class, a field or a property has no value yet
        if name == "probability" and "lower" not in found.get("columns", ()):
            continue
        is_valid, wanted = _RULES.get(name, _TRUTH)
        if not is_valid(value):
            raise Malformed(f"{name} must be {wanted}, not {value!r:.80}")
        is_tuple = name in ("lacks", "columns", "needs", "bounds", "support_bounds")
        found[name] = tuple(value) if is_tuple else value
    return Traits(**found)


# Methods that have passed. Reading signatures anew would be a third of the cost of a small model.
_SOUND: set[tuple[object, type]] = set()


def _check_method(component: object, protocol: type) -> None:
    name = Capability(protocol).method
    if (method := getattr(component, name, None)) is None:
        return
    if inspect.ismethod(method) and (method.__func__, protocol) in _SOUND:
        return
    wanted = list(inspect.signature(getattr(protocol, name)).parameters)[1:]
    usage = f"{name}({', '.join(wanted)})"
    if not callable(method):
        raise Malformed(
            f"{name} must be the method {usage}, not {method!r:.80}; a setting needs another name"
        )
    try:
        inspect.signature(method).bind(*wanted)
    except ValueError:  # a compiled method may not tell
        return
    except TypeError as error:
        raise Malformed(f"{name} must be callable as {usage}: {error}") from None
    if inspect.ismethod(method):
        _SOUND.add((method.__func__, protocol))


def validate(component: object, kind: str) -> Traits:
    """Return the flags of an instance, or raise `Malformed`."""
    for protocol in (PROTOCOLS[kind], *_ALWAYS_CALLED.get(kind, ())):
        _check_method(component, protocol)
    traits = traits_of(component, kind)
    for name in traits.lacks:
        if name not in _CAPABILITIES and not hasattr(component, name):
            for nearest in difflib.get_close_matches(name, _CAPABILITIES, n=1, cutoff=0.8):
                raise Malformed(f"lacks names {name!r}, no capability. Did you mean {nearest!r}?")
    if kind == "prior" and has(component, "pull_back") and not has(component, "project"):
        raise Malformed("pull_back needs the method project(latent) beside it")
    needs_link = traits.takes_weights or has(component, "draw_working_data")
    if kind == "likelihood" and needs_link and not contracts.has_link(component):
        name = "takes_weights" if traits.takes_weights else "draw_working_data"
        raise Malformed(f"{name} needs the methods inverse_link and apply_link beside it")
    if "lower" in traits.columns and traits.probability is None:
        raise Malformed("columns make it an interval, which needs a `probability`")
    return traits


def kind_of(cls: type) -> str:
    """Tell from its methods which kind of component a class makes."""
    for kind in ("proposal", "estimator", "recipe"):
        if hasattr(cls, REQUIRED_METHOD[kind]):
            return kind
    if hasattr(cls, "build"):
        return "operator" if len(inspect.signature(cls.build).parameters) > 2 else "basis"
    if not hasattr(cls, "log_density"):
        raise InputError(
            f"{cls.__qualname__} is no component: it has none of the methods "
            f"{', '.join(sorted(set(REQUIRED_METHOD.values())))}"
        )
    arguments = list(inspect.signature(cls.log_density).parameters)[1:]
    if len(arguments) == 2:
        return "likelihood"
    draws_one = hasattr(cls, "draw") and len(inspect.signature(cls.draw).parameters) == 2
    scalar = arguments == ["value"] or draws_one or hasattr(cls, "bounds") or hasattr(cls, "proper")
    return "hyperprior" if scalar else "prior"
