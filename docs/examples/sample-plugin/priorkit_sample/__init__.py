"""Two priors for priorkit: one in Python, one in Cython."""

import priorkit
from priorkit_sample._asymmetric_laplace import AsymmetricLaplace
from priorkit_sample._secant import HyperbolicSecant
from priorkit_sample._secant_term import BUILT_FOR

#: priorkit refuses the plugin, by name, if it was compiled against another contract.
priorkit_abi = BUILT_FOR


@priorkit.hookimpl
def priorkit_priors() -> dict[str, type]:
    return {"asymmetric-laplace": AsymmetricLaplace, "hyperbolic-secant": HyperbolicSecant}
