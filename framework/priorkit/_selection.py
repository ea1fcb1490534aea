"""Chooses the proposals, or says why the chosen ones cannot work."""

from typing import Any

import attrs

from priorkit._capabilities import refusal
from priorkit._components import build, label, spec_fields
from priorkit._errors import InputError
from priorkit._model import Model
from priorkit._registry import registry


def default_instances(kind: str) -> dict[str, Any]:
    """Return an instance of every component of this kind that needs no settings."""
    return {
        name: entry.component()
        for name, entry in registry().entries[kind].items()
        if all(
            field.default is not attrs.NOTHING for field in spec_fields(entry.component).values()
        )
    }


def choose_proposals(given: Any, model: Model) -> list[Any]:
    """Return the proposals that `given` stands for: "auto", one, or a list to run in turn."""
    choices = list(given) if isinstance(given, list | tuple) else [given]
    if not choices:
        raise InputError("the list of proposals is empty")
    return [
        _best(model) if isinstance(choice, str) and choice == "auto" else _checked(choice, model)
        for choice in choices
    ]


def _pair(model: Model) -> str:
    noise = "" if model.likelihood is None else f" with {label('likelihood', model.likelihood)}"
    return label("prior", model.prior) + noise


def _refusals(model: Model) -> list[tuple[str, Any, str | None]]:
    proposals = default_instances("proposal")
    return [(name, proposal, refusal(proposal, model)) for name, proposal in proposals.items()]


def _checked(choice: Any, model: Model) -> Any:
    proposal = build("proposal", choice)
    if reason := refusal(proposal, model):
        fitting = sorted(name for name, _, objection in _refusals(model) if not objection)
        raise InputError(
            f"{label('proposal', proposal)} does not fit {_pair(model)}: {reason}. "
            f"Proposals that do: {', '.join(fitting) or 'none'}."
        )
    return proposal


def _best(model: Model) -> Any:
    verdicts = _refusals(model)
    scored = [
        (proposal.score(model), proposal)
        for _, proposal, reason in verdicts
        if not reason and hasattr(proposal, "score") and not getattr(proposal, "biased", False)
    ]
    score, best = max(scored, key=lambda pair: pair[0], default=(0, None))
    if score <= 0:
        reasons = [f"\n  {name}: {reason or 'it must be named'}" for name, _, reason in verdicts]
        raise InputError(f"no proposal fits {_pair(model)}:{''.join(reasons)}")
    return best
