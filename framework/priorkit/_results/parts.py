"""The results of a model's parts within that of the whole, where their names are prefixes."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs

from priorkit._foundations.types import Array
from priorkit._results.record import FIT, Record

R = TypeVar("R", bound=Record)
_TABLES = ("draws", "stats", "estimates", "columns")
_OWN_SETTINGS = (
    *("operator", "basis", "shape", "standardize", "positive", "prior"),
    *("proposal", "estimators", "init", "by_signal"),
)


def own_entries(table: Mapping[str, Array], name: str) -> dict[str, Array]:
    """Return a part's entries, without its name."""
    prefix = f"{name}."
    return {key[len(prefix) :]: array for key, array in table.items() if key.startswith(prefix)}


def join(shared: R, parts: Mapping[str, Record]) -> R:
    """Return the result of the whole. `shared` holds the data, the noise and the verdict."""
    tables: dict[str, Any] = {kind: {} for kind in _TABLES}
    settings = {}
    for name, part in parts.items():
        for kind, table in tables.items():
            table |= {f"{name}.{key}": array for key, array in getattr(part, kind).items()}
        tables["stats"].pop(f"{name}.lp", None)
        if part.fit is not None:
            tables["estimates"][f"{name}.{FIT}"] = part.fit
        settings[name] = {key: part.settings[key] for key in _OWN_SETTINGS if key in part.settings}
        settings[name]["labels"] = part.labels and list(part.labels)
    tables = {kind: table | getattr(shared, kind) for kind, table in tables.items()}
    changes: dict[str, Any] = {"settings": {**shared.settings, "parts": settings}, **tables}
    return attrs.evolve(shared, **changes)


def _without_parts(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key != "parts"}


def shared_by(whole: R) -> R:
    """Return what `join` was given besides the parts."""
    prefixes = tuple(f"{name}." for name in whole.settings["parts"])
    changes: dict[str, Any] = {
        kind: {k: array for k, array in getattr(whole, kind).items() if not k.startswith(prefixes)}
        for kind in _TABLES
    }
    return attrs.evolve(whole, settings=_without_parts(whole.settings), **changes)


def _part_of(whole: R, name: str) -> R:
    """Return one part. Its y is the data less the mean fit of all the rest, or NaN under a link."""
    own: dict[str, Any] = {kind: own_entries(getattr(whole, kind), name) for kind in _TABLES}
    settings = {**whole.settings["parts"][name], "part": name}
    labels, fit, y = settings.pop("labels"), own["estimates"].pop(FIT, None), whole.y
    if "lp" in whole.stats:
        own["stats"]["lp"] = whole.stats["lp"]
    if y is not None and fit is not None and whole.fit is not None:
        y = y - whole.fit[0] + (math.nan if whole.settings.get("linked") else fit[0])
    own |= {"y": y, "fit": fit, "labels": labels and tuple(labels)}
    return attrs.evolve(whole, settings=_without_parts(whole.settings) | settings, **own)


def parts_of(whole: R) -> dict[str, R]:
    return {name: _part_of(whole, name) for name in whole.settings.get("parts", ())}
