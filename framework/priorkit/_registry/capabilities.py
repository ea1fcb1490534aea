"""Which capabilities a component has, and which ones it lacks for a proposal or an estimator."""

from collections.abc import Sequence

from priorkit._registry.registry import registry
from priorkit.contracts import Need, has


def _descriptions() -> dict[str, str]:
    declared = {name: each.description for name, each in registry().capabilities.items()}
    return {"continuous": "a density over all of x", **declared}


def capabilities(component: object) -> list[str]:
    return [name for name in _descriptions() if has(component, name)]


def missing(needs: Sequence[Need], **components: object) -> str | None:
    """Say which of the needs the given prior and likelihood do not meet."""
    for need in needs:
        options = [option.split(".") for option in ([need] if isinstance(need, str) else need)]
        if not any(
            components.get(role) is None or has(components[role], name) for role, name in options
        ):
            described = _descriptions()
            wanted = [f"{described.get(name, 'a method')} (`{name}`)" for _, name in options]
            return f"it needs a {options[0][0]} with {' or '.join(wanted)}"
    return None
