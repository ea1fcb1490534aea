"""Chooses the proposals, or says why the chosen ones cannot work."""

import attrs

from priorkit._foundations.errors import InputError, warn
from priorkit._foundations.types import Choice
from priorkit._model.model import Model
from priorkit._model.refusal import refusal
from priorkit._registry.components import build, label, spec_fields
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit.contracts import Proposal, Scores, offers


def choose_proposals(given: Choice, model: Model) -> list[Proposal]:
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


def _candidates(model: Model) -> list[tuple[str, Proposal, str | None, float]]:
    """Return each proposal that needs no settings, why it does not fit, and its score."""
    candidates = []
    for name, entry in registry().entries["proposal"].items():
        if any(field.default is attrs.NOTHING for field in spec_fields(entry.component).values()):
            continue
        try:
            proposal = entry.component()
            reason = refusal(proposal, model)
            eligible = offers(proposal, Scores) and not traits_of(proposal, "proposal").biased
            score = float(proposal.score(model)) if eligible and not reason else 0
        except InputError:
            raise
        except Exception as error:  # one faulty plugin must not take `auto` down
            warn(f"proposal {name!r} of plugin {entry.plugin!r} is left out: it raised {error!r}")
        else:
            candidates.append((name, proposal, reason, score))
    return candidates


def _checked(choice: Choice, model: Model) -> Proposal:
    proposal = build("proposal", choice)
    if reason := refusal(proposal, model):
        fitting = sorted(name for name, _, objection, _ in _candidates(model) if not objection)
        raise InputError(
            f"{label('proposal', proposal)} does not fit {_pair(model)}: {reason}. "
            f"Proposals that do: {', '.join(fitting) or 'none'}."
        )
    return proposal


def _best(model: Model) -> Proposal:
    candidates = _candidates(model)
    _, best, _, score = max(candidates, key=lambda each: each[3], default=("", None, None, 0))
    if best is None or score <= 0:
        reasons = [f"\n  {name}: {why or 'it must be named'}" for name, _, why, _ in candidates]
        raise InputError(f"no proposal fits {_pair(model)}:{''.join(reasons)}")
    return best
