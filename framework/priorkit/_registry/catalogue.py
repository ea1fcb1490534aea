"""Describes registered components as plain data, for the command line and the reference."""

import inspect
from typing import Any

import attrs

from priorkit._foundations.parameters import AUTO
from priorkit._registry.capabilities import capabilities, missing
from priorkit._registry.components import spec_fields
from priorkit._registry.registry import Entry, registry
from priorkit._registry.validation import traits_of


def headline(component: object) -> str:
    """Return the first line of a component's docstring."""
    return (inspect.getdoc(component) or "").partition("\n")[0]


def _accepts(field: "attrs.Attribute[Any]") -> str:
    if declaration := field.metadata.get("parameter"):
        number = {"real": "a number", "positive": "a positive number", "unit": "a fraction"}
        array = ", an array" if declaration.vector else ""
        return f"{number[declaration.support]}{array} or a hyperprior"
    if options := field.metadata.get("options"):
        return " or ".join(str(option).lower() for option in options)
    if "integers" in field.metadata:
        return "a whole number"
    return "a number" if "between" in field.metadata else "a fixed setting"


def _default(field: "attrs.Attribute[Any]") -> str:
    if field.default is attrs.NOTHING:
        return "required"
    if field.default is AUTO:
        return "inferred by default"
    if field.default is None or isinstance(field.default, attrs.Factory):  # type: ignore[arg-type]
        return "optional"
    return f"default {str(field.default).lower()}"


def card_of(entry: Entry) -> dict[str, Any]:
    component = entry.component
    card: dict[str, Any] = {
        "kind": entry.kind,
        "name": entry.name,
        "plugin": entry.plugin,
        "distribution": entry.distribution,
        "summary": headline(component),
        "description": inspect.getdoc(component) or "",
        "keys": [
            {
                "name": name,
                "accepts": _accepts(field),
                "default": _default(field),
                "doc": field.metadata.get("doc", ""),
            }
            for name, field in spec_fields(component).items()
        ],
    }
    if entry.kind in ("prior", "likelihood"):
        try:
            subject = component()  # an instance knows what its settings rule out
        except Exception:
            subject = component
        card["capabilities"] = capabilities(subject)
        card["proposals"] = sorted(
            name
            for name, proposal in registry().entries["proposal"].items()
            if not missing(traits_of(proposal.component, "proposal").needs, **{entry.kind: subject})
        )
    if needs := traits_of(component, entry.kind).needs:
        card["needs"] = [need if isinstance(need, str) else " or ".join(need) for need in needs]
    return card


def catalogue() -> list[dict[str, Any]]:
    """Return a card for every component, by kind and then by name."""
    return [
        card_of(entries[name])
        for entries in registry().entries.values()
        for name in sorted(entries)
    ]
