"""Each form of 3mh, and window-gibbs, against closed forms and importance sampling."""

import attrs
import numpy as np
import pytest
from scipy import linalg, special

import priorkit as pk
from priorkit._chain.moves import build_moves
from priorkit._chain.start import start
from priorkit._model.assembly import build_model
from priorkit._run.selection import choose_proposals
from priorkit.plugin import Chain, resolve_operator
from priorkit_mm_metric._majorized import by_entries
from priorkit_mm_metric._majorized.auxiliary import complement
from truths import assert_matches_weighted, assert_mean, sample_quietly

RUN = {"chains": 2, "warmup": 300, "seed": 0, "cores": 1}
NOISE = {"name": "gaussian", "noise_sd": 0.5}
KERNEL = np.array([[0.1, 0.5, 0.2], [0.3, 1.0, -0.2]])
VARIATION = {"name": "smooth-lp", "analysis": "gradient", "groups": "isotropic"}


def blur(boundary, kernel=KERNEL):
    return {"name": "convolution", "kernel": kernel, "boundary": boundary}


def mh(**settings):
    return {"name": "3mh", **settings}


def assert_gaussian(result, precision, linear):
    """Check means and second moments along a few fixed directions."""
    covariance = np.linalg.inv(precision)
    directions = np.random.default_rng(1).standard_normal((len(linear), 4))
    x = result.draws["x"].reshape(*result.draws["x"].shape[:2], -1)
    errors = (x - covariance @ linear) @ directions
    assert_mean(errors, np.zeros(4))
    assert_mean(errors**2, np.diag(directions.T @ covariance @ directions))


@pytest.mark.parametrize(
    ("boundary", "proposal"),
    [
        ("circular", mh(metric="constant")),
        ("zero", mh(metric="constant")),
        ("zero", mh(metric="full")),
        ("zero", mh(metric="diagonal")),
        ("zero", mh(accept="entries")),
        ("circular", mh(accept="entries")),
    ],
    ids=str,
)
def test_a_quadratic_image_prior(boundary, proposal):
    y = np.random.default_rng(0).standard_normal((8, 8))
    differences = {"name": "gradient", "boundary": boundary}
    prior = {**VARIATION, "p": 2, "scale": 1.5, "analysis": differences}
    result = sample_quietly(
        y, blur(boundary), prior=prior, likelihood=NOISE, proposal=proposal, draws=3000, **RUN
    )
    h, v = (resolve_operator(given, y.shape).dense() for given in (blur(boundary), differences))
    assert_gaussian(result, 4 * h.T @ h + 2 * v.T @ v / 1.5**2, 4 * h.T @ y.ravel())


def test_a_blurred_image_with_an_unobserved_border():
    y = np.pad(np.random.default_rng(0).standard_normal((4, 5)), 1, constant_values=np.nan)
    seen, prior = np.isfinite(y).ravel(), {**VARIATION, "p": 2, "scale": 1.0}
    settings = {**RUN, "missing": "unobserved", "proposal": mh(accept="entries")}
    result = sample_quietly(y, blur("zero"), prior=prior, likelihood=NOISE, **settings)
    h, v = (resolve_operator(given, y.shape).dense() for given in (blur("zero"), "gradient"))
    assert_gaussian(result, 4 * h[seen].T @ h[seen] + 2 * v.T @ v, 4 * y.ravel()[seen] @ h[seen])


def test_the_scale_of_a_quadratic_prior_against_its_evidence():
    y, scales = 2 + np.random.default_rng(0).standard_normal(12), np.linspace(0.01, 8, 2000)
    prior = {
        **VARIATION,
        "p": 2,
        "smoothing": 1e-6,
        "scale": {"name": "gamma", "shape": 3, "rate": 3},
    }
    result = sample_quietly(
        y, prior=prior, likelihood=NOISE, proposal=mh(accept="entries"), draws=4000, **RUN
    )
    values, vectors = np.linalg.eigh(np.diff(np.eye(12)) @ np.diff(np.eye(12)).T)
    variances = 0.25 + scales[:, None] ** 2 / (2 * values[1:])
    evidence = -0.5 * (np.log(variances) + (y @ vectors[:, 1:]) ** 2 / variances).sum(1)
    density = scales**2 * np.exp(evidence - 3 * scales)
    assert_mean(result.draws["prior.scale"], density @ scales / density.sum())


@pytest.mark.parametrize("likelihood", ["gaussian", "huber", "student-t"])
@pytest.mark.parametrize(
    "proposal",
    [mh(metric="full"), mh(metric="diagonal", max_gradient=2.0), mh(metric="constant"), mh()],
    ids=str,
)
def test_total_variation_with_each_likelihood(likelihood, proposal):
    y, rng = np.array([[0.1, 1.4], [-0.3, 0.2]]), np.random.default_rng(0)
    noise = {
        "name": likelihood,
        "noise_sd": 0.5,
        **({"df": 5} if likelihood == "student-t" else {}),
    }
    prior = {**VARIATION, "scale": 0.8, "smoothing": 0.3}
    result = sample_quietly(y, prior=prior, likelihood=noise, proposal=proposal, draws=4000, **RUN)
    # The noise is symmetric, so x = y + noise draws from the likelihood.
    component = build_model(y, prior=prior, likelihood=noise).likelihood
    x = component.simulate(np.broadcast_to(y, (40_000, 2, 2)), rng)
    squares = sum(np.diff(x, axis=a, append=x.take([-1], a)) ** 2 for a in (1, 2))
    log_weights = -np.sqrt(squares / 0.64 + 0.09).sum(axis=(1, 2))
    draws = result.draws["x"]
    assert_matches_weighted(
        np.concatenate([draws, draws**2], -1), np.concatenate([x, x**2], -1), log_weights
    )


@pytest.mark.parametrize(
    "operator", [None, blur("zero", [0.3, 1.0, 0.2])], ids=["noisy", "blurred"]
)
@pytest.mark.parametrize(
    "proposal", [mh(), pytest.param(mh(accept="all"), marks=pytest.mark.deep)], ids=["rows", "all"]
)
def test_gmep_with_a_scale_for_each_subband(operator, proposal):
    y, rng = np.array([[1.0, 0.4], [0.2, -0.5], [-1.2, -0.6], [0.3, 1.0]]), np.random.default_rng(0)
    correlation, mean, shapes = np.array([[1, 0.8], [0.8, 1]]), np.array([0.2, -0.1]), [1, 0.5]
    prior = {
        "name": "gmep",
        "correlation": correlation,
        "mean": mean,
        "smoothing": 1e-12,
        "shape": shapes,
        "scale": {"name": "gamma", "shape": 5, "rate": 6},
    }
    basis = {"name": "wavelet", "wavelet": "haar", "levels": 1, "channel_axis": 1}
    noise = {"name": "gaussian", "noise_sd": 1.0}
    run = {**RUN, "chains": 1, "draws": 2000 if proposal == mh() else 4000}
    result = sample_quietly(
        y, operator, prior=prior, likelihood=noise, basis=basis, proposal=proposal, **run
    )

    count = 100_000
    scales = rng.gamma(5, 1 / 6, (count, 2))
    betas = np.repeat(shapes, 2)
    radii = rng.gamma(1 / betas, 2, (count, 4)) ** (0.5 / betas)
    radii /= np.sqrt(2 ** (1 / betas) * special.gamma(2 / betas) / special.gamma(1 / betas) / 2)
    angles = rng.uniform(0, 2 * np.pi, (count, 4))
    unit = np.stack([np.cos(angles), np.sin(angles)], -1) @ np.linalg.cholesky(correlation).T
    rows = (np.repeat(scales, 2, axis=1) * radii)[..., None] * unit
    rows[:, :2] += mean
    haar = np.array([[1, 0, 1, 0], [1, 0, -1, 0], [0, 1, 0, 1], [0, 1, 0, -1]]) / np.sqrt(2)
    x = haar @ rows
    fit = x if operator is None else linalg.convolution_matrix([0.3, 1, 0.2], 4, "same") @ x

    def watched(x, scales):
        return np.concatenate([x[..., 0, :], x[..., 2, :] ** 2, scales], -1)

    assert_matches_weighted(
        watched(result.draws["x"], result.draws["prior.scale"]),
        watched(x, scales),
        -0.5 * ((fit - y) ** 2).sum(axis=(1, 2)),
    )


@pytest.mark.parametrize("strong", [0, 2, 6, 10])
def test_rows_of_many_channels_against_a_scale_mixture(strong):
    """With shape 1/2, gmep is normal given a gamma variance, which one integral removes."""
    channels, rng = 11, np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((channels, channels)))[0]
    variances = np.concatenate([np.linspace(8, 2, strong), np.full(channels - strong, 0.3)])
    variances /= variances.mean()
    prior = {"name": "gmep", "scale": 0.7, "shape": 0.5, "smoothing": 1e-12, "mean": 0.4}
    prior["correlation"] = (axes * variances) @ axes.T
    seen = rng.normal(0, np.sqrt(variances + 0.25))
    y = np.tile(0.4 + axes @ seen, (150, 1))
    result = sample_quietly(y, prior=prior, likelihood=NOISE, proposal=mh(), draws=1000, **RUN)

    mixing, order = np.linspace(1e-3, 8, 4000)[:, None], (channels + 1) / 2
    spreads = 0.49 * mixing * variances
    evidence = -0.5 * (np.log(spreads + 0.25) + seen**2 / (spreads + 0.25)).sum(1)
    weights = special.softmax(evidence + ((order - 1) * np.log(mixing) - order * mixing)[:, 0])
    gains = spreads / (spreads + 0.25)
    rotated = (result.draws["x"] - 0.4) @ axes
    assert_mean(rotated.mean(axis=2), weights @ (gains * seen))
    assert_mean((rotated**2).mean(axis=2), weights @ ((gains * seen) ** 2 + 0.25 * gains))


@pytest.mark.parametrize(
    "settings",
    [{}, {"metric": "constant"}, {"metric": "identity"}, {"max_gradient": 0.5}],
    ids=str,
)
def test_rows_of_one_entry_against_quadrature(settings):
    y, grid = np.repeat([0.0, 1.5], 200), np.linspace(-6, 8, 20_001)
    prior = {"name": "student-t", "df": 2, "location": 0.2, "scale": 0.4}
    result = sample_quietly(
        y, prior=prior, likelihood=NOISE, proposal=mh(accept="rows", **settings), draws=1200, **RUN
    )
    density = np.exp(-2 * (grid - [[0], [1.5]]) ** 2) * (1 + (grid - 0.2) ** 2 / 0.32) ** -1.5
    x = result.draws["x"].reshape(2, -1, 2, 200)
    for power in (1, 2):
        assert_mean((x**power).mean(-1), density @ grid**power / density.sum(1))


@pytest.mark.parametrize(
    "operator",
    [blur("zero"), blur("circular"), {"name": "mask", "mask": np.eye(3, 4)}],
    ids=["zero", "circular", "mask"],
)
def test_the_auxiliary_noise_completes_the_operator(operator):
    built, rng = resolve_operator(operator, (3, 4, 2)), np.random.default_rng(0)
    noise, matrix = complement(built), built.dense()
    draws = np.array([noise.draw(rng).ravel() for _ in range(3000)])
    error = draws.T @ draws / 3000 + matrix.T @ matrix - noise.bound * np.eye(24)
    assert np.abs(error).max() < 5 * noise.bound * np.sqrt(2 / 3000)


@pytest.mark.parametrize("boundary", ["zero", "circular"])
@pytest.mark.parametrize(
    ("taps", "shape"), [((2, 3), (5, 6)), ((3, 7), (6, 11)), ((3, 2), (4, 5, 2)), ((4,), (9, 2))]
)
def test_stencils_are_the_convolution(boundary, taps, shape):
    rng = np.random.default_rng(0)
    operator = resolve_operator(blur(boundary, rng.standard_normal(taps)), shape)
    stencil, x = by_entries.stencil(operator), rng.standard_normal(shape)
    assert stencil.apply(x) == pytest.approx(operator.forward(x).ravel())
    assert stencil.apply_adjoint(x) == pytest.approx(operator.adjoint(x).ravel())
    assert stencil.squared_column_norms() == pytest.approx(operator.column_squares())
    observed = rng.random(shape) < 0.6
    partial = by_entries.stencil(operator, observed)
    assert partial.apply(x) == pytest.approx(operator.forward(x)[observed])


@pytest.mark.parametrize(("df", "infer"), [(1, False), (3, False), (1, True)])
def test_spikes_against_importance_sampling_of_the_variances(df, infer):
    size, count, rng = 7, 150_000, np.random.default_rng(0)
    matrix = linalg.convolution_matrix([0.3, 0.8, 1, 0.8, 0.3], size, "same")
    y = 1.2 * matrix[:, 3] + 0.3 * rng.standard_normal(size)
    prior = {"name": "student-t", "df": df, "location": 0.05, "scale": 0.15}
    scales, locations = np.full((count, 1), 0.15), np.full((count, 1), 0.05)
    if infer:
        prior["scale"] = {"name": "gamma", "shape": 3, "rate": 20}
        prior["location"] = {"name": "uniform", "low": -0.2, "high": 0.2}
        scales, locations = rng.gamma(3, 0.05, (count, 1)), rng.uniform(-0.2, 0.2, (count, 1))
    noise = {"name": "gaussian", "noise_sd": 0.3}
    run = {**RUN, "draws": 2000 if infer else 20_000}
    result = sample_quietly(
        y, matrix, prior=prior, likelihood=noise, proposal="window-gibbs", **run
    )

    variances = scales**2 * df / rng.chisquare(df, (count, size))
    covariance = matrix * variances[:, None] @ matrix.T + 0.09 * np.eye(size)
    residual = y - locations * matrix.sum(1)
    solved = np.linalg.solve(covariance, residual[..., None])[..., 0]
    log_weights = -0.5 * (np.linalg.slogdet(covariance)[1] + (solved * residual).sum(1))
    means = locations + variances * (solved @ matrix)
    assert_matches_weighted(result.draws["x"], means, log_weights)
    if infer:
        assert_matches_weighted(result.draws["prior.scale"], scales, log_weights)
        assert_matches_weighted(result.draws["prior.location"], locations, log_weights)


@pytest.mark.parametrize("scale", [0.3, 0.7], ids=["windows alone", "with a whole draw"])
def test_windows_that_tile_a_longer_series(scale):
    y, kernel = np.random.default_rng(0).standard_normal(90), [0.2, 0.7, 1, 0.5, -0.3]
    matrix = linalg.convolution_matrix(kernel, 90, "same")
    prior = {"name": "student-t", "df": 1e8, "location": 0.3, "scale": scale}
    result = sample_quietly(y, matrix, prior=prior, likelihood=NOISE, draws=1500, **RUN)
    assert result.settings["proposal"] == [{"name": "window-gibbs"}]
    assert_gaussian(
        result, 4 * matrix.T @ matrix + np.eye(90) / scale**2, 4 * y @ matrix + 0.3 / scale**2
    )


@attrs.frozen
class Smoothness:
    """A stranger's prior, with a majorant through an operator."""

    def log_density(self, x):
        return -0.5 * np.sum(np.diff(x) ** 2)

    def gradient(self, x):
        return np.diff(np.diff(x), prepend=0, append=0)

    def analysis_operator(self, shape):
        return resolve_operator(np.diff(np.eye(shape[0]), axis=0), shape)

    def analysis_curvature(self, x):
        return np.ones(len(x) - 1)


@pytest.mark.parametrize("metric", ["full", "constant", "diagonal"])
def test_a_strangers_majorant(metric):
    y, v = np.arange(5.0), np.diff(np.eye(5), axis=0)
    result = sample_quietly(
        y, prior=Smoothness(), likelihood=NOISE, proposal=mh(metric=metric), draws=1000, **RUN
    )
    assert_gaussian(result, 4 * np.eye(5) + v.T @ v, 4 * y)
    assert 0.3 < result.stats["acceptance_rate"].mean() < 0.7


@pytest.mark.parametrize(
    ("proposal", "message"),
    [
        (mh(metric="full"), "too large"),
        (mh(accept="rows"), "independent rows"),
        (mh(accept="entries", step_size=1.0), "takes no metric"),
        (mh(step_size=1.0, target_acceptance=0.5), "only one"),
    ],
)
def test_what_cannot_work_is_refused(proposal, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(np.eye(200), blur("zero"), prior=VARIATION, proposal=proposal)


@pytest.mark.parametrize(
    "model",
    [
        {"prior": "gmep", "basis": {"name": "wavelet", "wavelet": "haar", "channel_axis": 1}},
        {"prior": {"name": "smooth-lp", "analysis": "gradient"}, "proposal": "3mh"},
        {"prior": "student-t", "proposal": "window-gibbs"},
        {"prior": "student-t", "proposal": mh(metric="constant", accept="all")},
    ],
    ids=["rows", "entries", "windows", "constant"],
)
def test_the_state_is_all_that_a_move_remembers(model):
    y = np.random.default_rng(0).standard_normal((20, 2))
    settings = dict(model)
    proposal = settings.pop("proposal", "3mh")
    built = build_model(y, blur("zero", [0.5, 1, 0.5]), **settings)

    def chain_and_moves(seed):
        chain = Chain(built, np.random.default_rng(seed), 24)
        start(chain, {})
        return chain, build_moves(chain, choose_proposals(proposal, built))

    def advance(chain, moves, count):
        for _ in range(count):
            for move in moves:
                move.call_step()
            chain.state.iteration += 1

    (first, moves), (second, other_moves) = chain_and_moves(0), chain_and_moves(1)
    advance(first, moves, 18)
    for name, array in first.state.arrays.items():
        second.state.arrays[name][...] = array
    second.rng.bit_generator.state, second.state.iteration = first.rng.bit_generator.state, 18
    second.state.touch()
    advance(first, moves, 12)
    advance(second, other_moves, 12)
    assert np.array_equal(first.x, second.x)
