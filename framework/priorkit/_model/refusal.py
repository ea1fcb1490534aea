"""Whether a proposal or an estimator can serve a model."""

from priorkit._model.model import Model
from priorkit._registry.capabilities import missing
from priorkit._registry.validation import traits_of
from priorkit.contracts import Estimator, Proposal, Refuses, offers


def refusal(user: Proposal | Estimator, model: Model) -> str | None:
    """Say why it cannot, or return None."""
    needs = traits_of(user, "estimator" if isinstance(user, Estimator) else "proposal").needs
    reason = missing(needs, prior=model.prior, likelihood=model.likelihood)
    if reason is None and offers(user, Refuses):
        reason = user.refusal(model)
    return reason
