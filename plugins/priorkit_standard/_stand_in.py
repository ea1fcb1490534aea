"""What the Gibbs samplers share under a Gaussian stand-in for a likelihood with a link."""

#: The share of iterations that go without it, and so reach what it makes too unlikely.
EXACT_SHARE = 0.05
