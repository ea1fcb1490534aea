"""The distribution against quadrature and against its own exact draws."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import priorkit as pk
from priorkit_democratic import democratic, double_gamma, papr, snr_db

SIGNIFICANT = 1e-5


def integral(function, *kinks):
    """Integrate over the real line a function whose tails are gone by 60."""
    points = sorted({0, *kinks, *(-kink for kink in kinks)})
    return integrate.quad(function, -60, 60, points=points, limit=200)[0]


def test_each_marginal_is_the_integral_of_the_next():
    law, x = democratic(4, 1.5), np.array([0.3, -2.0, 1.1, 0.7])
    assert law.marginal_logpdf(x) == pytest.approx(law.logpdf(x))
    for kept in (1, 2, 3):
        peak = np.abs(x[:kept]).max()
        total = integral(lambda t, kept=kept: law.marginal_pdf([*x[:kept], t]), peak)
        assert total == pytest.approx(law.marginal_pdf(x[:kept]))
    assert integral(lambda t: law.marginal_pdf([t])) == pytest.approx(1)


def test_one_entry_is_an_even_mixture_of_double_gammas():
    law, x = democratic(5, 2.0), np.linspace(-7, 7, 29) + 0.01
    parts = [double_gamma(shape, 2.0) for shape in range(1, 6)]
    entry = law.marginal()
    np.testing.assert_allclose(entry.pdf(x), np.mean([part.pdf(x) for part in parts], axis=0))
    np.testing.assert_allclose(entry.cdf(x), np.mean([part.cdf(x) for part in parts], axis=0))
    assert entry.var() == pytest.approx(law.var()[0])
    assert entry.var() == pytest.approx(np.mean([part.var() for part in parts]))
    assert entry.moment(4) == pytest.approx(np.mean([part.moment(4) for part in parts]))


def test_marginals_hold_in_ten_thousand_dimensions():
    dim, rate = 10_000, 3.0
    law = democratic(dim, rate)
    entry, reach = law.marginal(), dim / rate
    assert entry.pdf(0.5 * reach) == pytest.approx(0.5 / reach)
    assert entry.cdf(0.5 * reach) == pytest.approx(0.75)
    assert entry.ppf(0.75) == pytest.approx(0.5 * reach)
    shapes = np.arange(1, dim + 1)
    for x in (1.02 * reach, 3 * reach):  # the second is where the density underflows
        mixture = special.logsumexp(stats.gamma.logpdf(x, shapes, scale=1 / rate))
        assert entry.logpdf(x) == pytest.approx(mixture - np.log(2 * dim))
        assert law.marginal_logpdf([x]) == pytest.approx(mixture - np.log(2 * dim))
    rest = law.rvs(random_state=0)[1:]
    ratio = (1 + rate * np.abs(rest).max()) / dim
    assert law.marginal_logpdf(rest) - law.non_dominant().logpdf(rest) == pytest.approx(
        np.log(ratio), abs=1e-9
    )


@pytest.mark.parametrize("others", [[], [0.4, -1.2]])
def test_the_conditional_is_the_joint_over_the_marginal(others):
    law = democratic(len(others) + 1, 2.0)
    given = law.conditional(others)
    mass = law.marginal_pdf(others) if others else 1
    for x in (-3, -0.5, 0.1, 1.7):
        assert given.pdf(x) == pytest.approx(law.pdf([x, *others]) / mass)
        assert given.ppf(given.cdf(x)) == pytest.approx(x)
    assert given.cdf(1.7) - given.cdf(-0.5) == pytest.approx(
        integrate.quad(given.pdf, -0.5, 1.7, points=[0, 1.2])[0]
    )
    assert given.var() == pytest.approx(integral(lambda t: t * t * given.pdf(t), 1.2))
    peak = np.abs(others).max(initial=0)
    assert law.dominance_probability(others) == pytest.approx(2 * given.sf(peak))


def test_draws_follow_the_laws_of_the_cones():
    law = democratic(4, 3.0)
    x = law.rvs(20_000, random_state=0)
    top = np.abs(x).argmax(axis=1)
    dominant = x[np.arange(len(x)), top]
    rest = x[top == 0, 1:]
    assert stats.chisquare(np.bincount(top)).pvalue > SIGNIFICANT
    for values, cdf in [
        (x[:, 2], law.marginal().cdf),
        (law.marginal().rvs(5000, random_state=1), law.marginal().cdf),
        (dominant, law.dominant().cdf),
        (rest[:, 0], law.non_dominant().marginal().cdf),
        (rest[:, 0] / dominant[top == 0], law.given_dominant(-1).cdf),
    ]:
        assert stats.kstest(values, cdf).pvalue > SIGNIFICANT
    surprise = -law.logpdf(x)
    assert abs(surprise.mean() - law.entropy()) < 4.5 * stats.sem(surprise)


def test_the_two_cases_of_dominance_add_up_to_the_marginal():
    law, others = democratic(4, 0.7), [0.5, -2.0, 1.0]
    chance = law.dominance_probability()
    total = chance * law.non_dominant().pdf(others)
    total += (1 - chance) * np.exp(law.logpdf_given_not_dominant(others))
    assert total == pytest.approx(law.marginal_pdf(others))


def test_the_prox_clips_and_sends_the_l1_ball_to_zero():
    points = [[5, -4, 1], [0.5, -1, 0.2], [3, 3, -3]]
    expected = [[3, -3, 1], [0, 0, 0], [2, 2, -2]]
    np.testing.assert_allclose(democratic(3, 2.0).prox(points, 1.5), expected)


def test_measures():
    np.testing.assert_allclose(papr([[1, -1, 1, -1], [0, 0, 3, 0]]), [1, 4])
    assert snr_db([6, 8], [6, 7]) == pytest.approx(20)
    assert snr_db([6, 8], [6, 8]) == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: democratic(0), "dim"),
        (lambda: democratic(2, -1), "rate"),
        (lambda: democratic(2).logpdf([1, 2, 3]), "length 2"),
        (lambda: democratic(2).marginal_pdf([1, 2, 3]), "1 to 2"),
        (lambda: democratic(2).rvs(-1), "size"),
        (lambda: democratic(2).prox([1, 2], -1), "step"),
        (lambda: democratic(1).non_dominant(), "dim = 1"),
        (lambda: double_gamma(0), "shape"),
        (lambda: snr_db([1, 2], [1, 2, 3]), "shape"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(pk.InputError, match=message):
        call()
