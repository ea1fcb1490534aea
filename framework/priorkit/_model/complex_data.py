"""What cannot go with complex data, or with a complex x."""

from priorkit._foundations.errors import InputError, warn
from priorkit._model.arguments import ModelArguments
from priorkit._model.data import Data
from priorkit._registry.components import label
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit.contracts import Likelihood, Prior, has_link


def check_complex(
    given: ModelArguments, data: Data, prior: Prior, likelihood: Likelihood | None
) -> None:
    if data.is_complex:
        if has_link(likelihood) or traits_of(likelihood, "likelihood").with_differences:
            raise InputError(f"{label('likelihood', likelihood)} needs real data")
        if given.intercept:
            raise InputError("intercept needs real data: give the operator a column of ones")
    may_be_complex = traits_of(prior, "prior").takes_complex
    others = [key for key in ("parts", "basis", "positive") if getattr(given, key)]
    if data.has_complex_x and others:
        raise InputError(f"{others[0]} needs a real x, so it cannot go with complex=True")
    if data.has_complex_x and not may_be_complex:
        entries = registry().entries["prior"].items()
        able = [name for name, each in entries if traits_of(each.component, "prior").takes_complex]
        raise InputError(
            f"{label('prior', prior)} is for a real x. These take complex=True: "
            f"{', '.join(sorted(able)) or 'none that is loaded'}"
        )
    if data.is_complex and may_be_complex and given.complex is None and not others:
        warn("The data are complex, and x is taken to be real. Set complex=True or complex=False.")
