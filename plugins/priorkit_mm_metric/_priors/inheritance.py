"""Keeps a subclass with a density of its own from being sampled as its parent."""

from collections.abc import Collection

from priorkit.plugin import NativePrior

# Defining any of these takes a subclass off its parent's native term.
_TERM_METHODS = ("native", *(name for name in vars(NativePrior) if name[0] != "_"))


def _defined_since(prior: object, method: str, others: Collection[str]) -> bool:
    """Tell whether a subclass of the class that defines `method` defines one of `others`."""
    for cls in type(prior).__mro__:
        if method in vars(cls):
            return False
        if not vars(cls).keys().isdisjoint(others):
            return True
    return False


def outdated(prior: object, *methods: str) -> tuple[str, ...]:
    """Return those of the methods that were written for a density since overridden."""
    return tuple(name for name in methods if _defined_since(prior, name, ("log_density", "native")))


def keeps_native_term(prior: object, method: str, *others: str) -> bool:
    """Tell whether chains run on the term, and the `others`, for which `method` was written."""
    return not _defined_since(prior, method, (*_TERM_METHODS, *others))
