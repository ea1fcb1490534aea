"""`register`: gives a component a name without a package."""

from collections.abc import Callable
from typing import TypeVar, overload

from priorkit._foundations.errors import InputError, unknown
from priorkit._registry.registry import registry
from priorkit._registry.validation import PROTOCOLS, kind_of

C = TypeVar("C", bound=type)


@overload
def register(name: str, component: C, *, kind: str | None = None) -> C: ...
@overload
def register(name: str, *, kind: str | None = None) -> Callable[[C], C]: ...
def register(
    name: str, component: C | None = None, *, kind: str | None = None
) -> C | Callable[[C], C]:
    """Make a class available by name in this process, in tables, specs and checkpoints too.

    Call it with the class, or use it as a decorator. Registering a name again replaces the
    earlier class, so that a notebook's cell can run twice. A plugin's names are refused.

    kind: "prior", "likelihood" and so on. By default it is told from the methods.
    """
    if not isinstance(name, str):
        raise InputError(f'register takes a name first, as in register("mine"), not {name!r:.80}')
    if kind is not None and kind not in PROTOCOLS:
        raise unknown("kind", kind, PROTOCOLS)

    def add(cls: C) -> C:
        if not isinstance(cls, type):
            raise InputError(f"register takes a class, not {cls!r:.80}")
        registry().add_by_hand(kind or kind_of(cls), name, cls)
        return cls

    return add if component is None else add(component)
