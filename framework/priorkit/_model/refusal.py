"""Whether a proposal or an estimator can serve a model."""

from priorkit._model.model import Model
from priorkit._registry.capabilities import missing
from priorkit._registry.validation import traits_of
from priorkit.contracts import Estimator, Proposal, Refuses, Traits, has, offers

# A proposal with such a need runs moves that the prior makes, if it has this method.
_OWN_MOVES = {"prior.gibbs_moves": "gibbs_moves", "prior.pull_back": "latent_moves"}


def _undeclared(traits: Traits, model: Model) -> str | None:
    """Say which promise about this kind of model a proposal, or the moves it runs, do not make."""
    needs = {one for need in traits.needs for one in ([need] if isinstance(need, str) else need)}
    makers = {"it": traits}
    if any(need in needs and has(model.prior, method) for need, method in _OWN_MOVES.items()):
        makers["the prior's own sampler"] = model.prior_traits
    for maker, flags in makers.items():
        if model.data_change and not flags.follows_data:
            return f"{maker} cannot run beside other parts, as it does not declare `follows_data`"
        if model.positive and not flags.keeps_positive:
            return f"{maker} cannot keep x positive, as it does not declare `keeps_positive`"
    return None


def refusal(user: Proposal | Estimator, model: Model) -> str | None:
    """Say why it cannot, or return None."""
    is_estimator = isinstance(user, Estimator)
    traits = traits_of(user, "estimator" if is_estimator else "proposal")
    reason = missing(traits.needs, prior=model.prior, likelihood=model.likelihood)
    if reason is None and not is_estimator:
        reason = _undeclared(traits, model)
    elif reason is None and model.positive and not (traits.needs_draws or traits.keeps_positive):
        reason = "it cannot keep x positive"
    if reason is None and offers(user, Refuses):
        reason = user.refusal(model)
    return reason
