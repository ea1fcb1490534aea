from priorkit.testing import parametrize_with_checks


@parametrize_with_checks("asymmetric-laplace", "hyperbolic-secant")
def test_priors(check):
    check()
