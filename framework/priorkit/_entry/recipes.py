"""Expands a recipe to the other keywords of `sample`."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

from priorkit._foundations.errors import InputError
from priorkit._foundations.labelled import aligned, as_pandas
from priorkit._registry.components import as_table, build, label

P = ParamSpec("P")
R = TypeVar("R")


def _merged_parts(own: Mapping[str, Any], given: Any) -> Any:
    """The user's parts join the recipe's, change their keys, or drop them by being false."""
    if not isinstance(given, Mapping):
        return given
    merged = dict(own)
    for name, part in given.items():
        both = name in own and isinstance(part, Mapping)
        merged[name] = {**own[name], **part} if both else part
    return {name: part for name, part in merged.items() if part not in (None, False)}


def expanded(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords with which `sample` goes on. "recipe" then records what was done."""
    if given.get("recipe") is None:
        return dict(given)
    if not isinstance(given["recipe"], str | Mapping):
        raise InputError("recipe must be a registered name, or a table with a name")
    recipe = build("recipe", given["recipe"])
    own = {key: value for key, value in given.items() if value is not None and key != "recipe"}
    if "y" not in own:
        raise InputError("a recipe needs data, but y is None")
    own |= {key: as_pandas(own[key]) for key in ("y", "operator") if key in own}
    own |= {key: aligned(own[key], own["y"]) for key in ("weights", "offset") if key in own}
    try:
        expansion = recipe.expand(own)
    except InputError as error:
        raise InputError(f"{label('recipe', recipe)}: {error}") from None
    keywords = {**expansion.keywords, **{k: v for k, v in own.items() if k not in expansion.taken}}
    if "parts" in own and "parts" in expansion.keywords:
        keywords["parts"] = _merged_parts(expansion.keywords["parts"], own["parts"])
    settings = {"recipe": as_table(recipe), **expansion.settings}
    record = {"settings": settings, "notes": [*expansion.notes], "lengths": {**expansion.lengths}}
    return {**keywords, "recipe": record}


def takes_recipe(function: Callable[P, R]) -> Callable[P, R]:
    """Only here is it known which keywords the user gave, and which are defaults."""

    @functools.wraps(function)
    def with_recipe(*arguments: P.args, **keywords: P.kwargs) -> R:
        positional = dict(zip(("y", "operator"), arguments, strict=False))
        is_miscalled = len(arguments) > 2 or positional.keys() & keywords.keys()
        if keywords.get("recipe") is None or is_miscalled:
            return function(*arguments, **keywords)
        return function(**expanded({**positional, **keywords}))  # type: ignore[call-arg]

    return with_recipe
