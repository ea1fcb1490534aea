"""Reads the components that a user names."""

from collections.abc import Mapping
from typing import Any


def name_of(choice: Any) -> str | None:
    """Return the name in a name or a table, and None for an instance."""
    name = choice.get("name") if isinstance(choice, Mapping) else choice
    return name if isinstance(name, str) else None


def key_of(estimator: Any) -> str | None:
    """Return its key among the estimates, and None for an instance."""
    label = estimator.get("label") if isinstance(estimator, Mapping) else None
    return label or name_of(estimator)


def as_list(choices: Any) -> list[Any]:
    return list(choices) if isinstance(choices, list | tuple) else [choices]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
