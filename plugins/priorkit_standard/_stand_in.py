"""When a Gibbs sampler draws under the chain's Gaussian stand-in for a likelihood with a link."""

from priorkit.plugin import Model, has

#: The share of iterations that go without it, and so reach what it makes too unlikely.
EXACT_SHARE = 0.05


def has_stand_in(model: Model) -> bool:
    return model.sketch is not None and has(model.likelihood, "gradient")
