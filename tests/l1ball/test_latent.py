"""`nuts` on the latent vector against importance sampling from the definition of each prior."""

import attrs
import numpy as np
import pytest
from scipy import optimize, special, stats

import priorkit as pk
from truths import assert_matches_weighted, assert_mean, project_by_sorting, sample_quietly

RNG = np.random.default_rng(0)
H = RNG.normal(size=(4, 6)) * 0.6
Y = np.array([1.5, 0.4, -1.2, 0.3])
COUNT = 100_000
GAMMA = {"name": "gamma", "shape": 4, "rate": 4}
HUBER = {"name": "huber", "noise_sd": 0.8, "threshold": 1.0}


def draw_base(base, rng, shape):
    if base == "gaussian":
        return rng.normal(size=shape)
    return rng.laplace(size=shape) * (rng.exponential(size=shape) if base == "local-scales" else 1)


def base_quantile(base, share):
    if base != "local-scales":
        return {"laplace": stats.expon, "gaussian": stats.halfnorm}[base].ppf(share)
    roots = np.geomspace(1e-6, 30, 5000)
    return np.interp(share, 1 - roots * special.k1(roots), roots**2 / 4)


def shrink(sizes, key, value):
    if key == "radius":
        return project_by_sorting(sizes, value)
    return np.maximum(sizes - value.reshape(len(value), -1), 0)


def compare(prior, key, shape, simulate, support, draws=2500, **options):
    """`simulate(rng, scale, value)` draws flat x; `support` tells its zeros."""
    matrix = H[:, : np.prod(shape)]
    hyperprior = {"name": "beta", "a": 2, "b": 2} if key == "zero_fraction" else GAMMA
    options = {"proposal": "nuts", "likelihood": HUBER, "warmup": 200, "seed": 0, **options}
    prior = {"scale": GAMMA, key: hyperprior, **prior} if isinstance(prior, dict) else prior
    result = pk.sample(Y, matrix, shape=shape, prior=prior, chains=2, draws=draws, **options)
    rng = np.random.default_rng(1)
    scale = rng.gamma(4, 1 / 4, COUNT)
    value = rng.beta(2, 2, COUNT) if key == "zero_fraction" else rng.gamma(4, 1 / 4, COUNT)
    x = simulate(rng, scale, value)
    misfit = (Y - x @ matrix.T) / 0.8

    def features(x, *scalars):
        return np.concatenate([x, np.abs(x), support(x), np.stack(scalars, -1)], -1)

    sampled = result.draws["x"].reshape(2, draws, -1)
    assert_matches_weighted(
        features(sampled, result.draws["prior.scale"], result.draws[f"prior.{key}"]),
        features(x, scale, value),
        -special.huber(1.0, misfit).sum(axis=1),
    )


@pytest.mark.parametrize("key", ["radius", "threshold", "zero_fraction"])
@pytest.mark.parametrize("base", ["laplace", "gaussian", "local-scales"])
def test_l1_ball(base, key):
    def simulate(rng, scale, value):
        latent = scale[:, None] * draw_base(base, rng, (COUNT, 3))
        value = scale * base_quantile(base, value) if key == "zero_fraction" else value
        return np.sign(latent) * shrink(np.abs(latent), key, value)

    compare({"name": "l1-ball", "base": base}, key, (3,), simulate, lambda x: x != 0)


@pytest.mark.parametrize(
    ("base", "key"),
    [("laplace", "radius"), ("laplace", "zero_fraction"), ("gaussian", "threshold")],
)
def test_group_ball(base, key):
    groups, widths = np.array([0, 1, 0, 2, 0, 2]), np.array([3, 1, 2])

    def lengths_of(x):
        return np.sqrt(x**2 @ np.eye(3)[groups])

    def simulate(rng, scale, value):
        directions = rng.normal(size=(COUNT, 6))
        law = stats.gamma(widths) if base == "laplace" else stats.chi(widths)
        lengths = scale[:, None] * law.rvs((COUNT, 3), random_state=rng)
        value = scale[:, None] * law.ppf(value[:, None]) if key == "zero_fraction" else value
        return directions * (shrink(lengths, key, value) / lengths_of(directions))[:, groups]

    prior = {"name": "group-l1-ball", "base": base, "groups": groups}
    compare(prior, key, (6,), simulate, lambda x: lengths_of(x) > 0)


@pytest.mark.parametrize(
    ("base", "key"),
    [("gaussian", "threshold"), pytest.param("laplace", "radius", marks=pytest.mark.deep)],
)
def test_nuclear_ball(base, key):
    def simulate(rng, scale, value):
        latent = scale[:, None, None] * draw_base(base, rng, (COUNT, 3, 2))
        left, values, right = np.linalg.svd(latent, full_matrices=False)
        return (left * shrink(values, key, value)[:, None] @ right).reshape(COUNT, 6)

    def rank(x):
        return np.linalg.matrix_rank(x.reshape(*x.shape[:-1], 3, 2), tol=1e-10)[..., None]

    compare({"name": "nuclear-ball", "base": base}, key, (3, 2), simulate, rank)


def fuse_pair(latent, threshold):
    """The fused lasso of two entries: shrink their difference, then each of them."""
    gap = np.clip(np.diff(latent) / 2, -threshold[:, None], threshold[:, None])
    fused = latent + gap * [1, -1]
    return np.sign(fused) * shrink(np.abs(fused), "threshold", threshold)


def test_fused_lasso():
    def simulate(rng, scale, value):
        return fuse_pair(scale[:, None] * rng.normal(size=(COUNT, 2)), value)

    def support(x):
        return np.abs(np.concatenate([x, np.diff(x)], -1)) > 1e-12

    prior = {"name": "generalized-l1-ball", "penalty": "fused-lasso"}
    compare(prior, "threshold", (2,), simulate, support, draws=4000)


@pytest.mark.parametrize("key", ["radius", "threshold"])
def test_generalized_ball_of_orthonormal_rows_is_a_rotated_l1_ball(key):
    rows = np.linalg.qr(np.random.default_rng(2).normal(size=(4, 3)))[0].T

    def simulate(rng, scale, value):
        latent = scale[:, None] * rng.normal(size=(COUNT, 4))
        turned = latent @ rows.T
        return latent + (np.sign(turned) * shrink(np.abs(turned), key, value) - turned) @ rows

    prior = {"name": "generalized-l1-ball", "matrix": rows}
    compare(prior, key, (4,), simulate, lambda x: np.abs(x @ rows.T) > 1e-10)


@attrs.frozen
class Rectified:
    """A third party's prior: x = max(latent - threshold, 0) for a normal latent vector."""

    scale: float = pk.parameter(support="positive", units="x")
    threshold: float = pk.parameter(support="positive", units="x")

    def log_density(self, latent):
        return -0.5 * np.vdot(latent, latent) / self.scale**2 - latent.size * np.log(self.scale)

    def gradient(self, latent):
        return -latent / self.scale**2

    def project(self, latent):
        return np.maximum(latent - self.threshold, 0)

    def pull_back(self, latent, cotangent):
        return cotangent * (latent > self.threshold)

    def latent_scale(self):
        return self.scale


def test_a_prior_in_plain_python():
    def simulate(rng, scale, value):
        return np.maximum(scale[:, None] * rng.normal(size=(COUNT, 2)) - value[:, None], 0)

    prior = Rectified(GAMMA, GAMMA)
    compare(
        prior, "threshold", (2,), simulate, lambda x: x != 0, draws=1500, proposal="auto", cores=1
    )


@pytest.mark.parametrize(
    "proposal", ["nuts", ["gibbs", "nuts"], pytest.param(["nuts", "gibbs"], marks=pytest.mark.deep)]
)
@pytest.mark.parametrize("sparsity", [{}, {"radius": {"name": "exponential", "mean": 2}}])
def test_nuts_agrees_with_gibbs(proposal, sparsity):
    rng = np.random.default_rng(3)
    matrix = rng.normal(size=(25, 6))
    y = matrix[:, :3] @ [1.5, -0.6, 0.3] + rng.normal(size=25) + 4
    model = {"prior": {"name": "l1-ball", **sparsity}, "intercept": True, "chains": 2, "seed": 0}

    def features(result):
        x, variance = result.draws["x"], result.draws["likelihood.noise_variance"]
        scalars = [np.log(result.draws["prior.scale"]), variance, result.draws["intercept"]]
        return np.concatenate([x, x != 0, np.stack(scalars, -1)], -1)

    truth = features(pk.sample(y, matrix, proposal="gibbs", draws=10_000, **model))
    batches = truth.reshape(40, -1, truth.shape[2]).mean(axis=1)
    sampled = features(pk.sample(y, matrix, proposal=proposal, warmup=200, draws=2000, **model))
    expected, errors = batches.mean(axis=0), batches.std(axis=0) / np.sqrt(40)
    # An event that the reference all but settles has no standard error to be held to.
    settled = np.isin(truth, (0, 1)).all(axis=(0, 1)) & (np.abs(expected - 0.5) > 0.49)
    assert settled.sum() <= 3
    assert np.all(np.abs(sampled.mean(axis=(0, 1)) - expected)[settled] < 0.02)
    assert_mean(sampled[..., ~settled], expected[~settled], errors[~settled])


def test_a_fixed_radius_is_served_by_auto_and_gives_corollary_1():
    prior = {"name": "l1-ball", "scale": 2, "radius": 6}
    result = pk.sample(None, shape=6, prior=prior, chains=2, warmup=200, draws=2000, seed=0)
    assert result.settings["proposal"][0]["name"] == "nuts"
    assert np.abs(result.draws["x"]).sum(axis=2).max() == pytest.approx(6)
    corollary_1 = np.append(stats.poisson.pmf(np.arange(5), 3), stats.poisson.sf(4, 3))
    assert_mean(result.draws["support_size"][..., None] == np.arange(1, 7), corollary_1)


@attrs.frozen
class Logistic:
    """A likelihood that is no scale mixture and has no curvature."""

    def log_density(self, y, fit):
        return np.sum(y * fit - np.logaddexp(0, fit))

    def gradient(self, y, fit):
        return y - special.expit(fit)


def test_any_differentiable_likelihood_selects_variables():
    rng = np.random.default_rng(4)
    matrix = rng.normal(size=(300, 6))
    y = rng.random(300) < special.expit(2 * matrix[:, 1])
    result = sample_quietly(
        y, matrix, prior="l1-ball", likelihood=Logistic(), chains=1, warmup=150, draws=150, seed=0
    )
    assert np.flatnonzero(result.estimates["inclusion"] > 0.5).tolist() == [1]
    best = optimize.minimize_scalar(lambda b: -Logistic().log_density(y, b * matrix[:, 1])).x
    assert abs(result.estimates["mmse"][1] - best) < result.estimates["sd"][1]


@attrs.frozen
class Direct:
    """A proposal that changes x and knows nothing of latent vectors."""

    needs = ()

    def moves(self, chain):
        return [lambda: None]


@pytest.mark.parametrize("proposal", [Direct(), ["nuts", Direct()]])
def test_a_move_that_leaves_the_latent_vector_behind_is_refused(proposal):
    with pytest.raises(pk.InputError, match="changes x directly"):
        pk.sample(Y, prior="generalized-l1-ball", proposal=proposal)


def test_a_latent_density_is_not_mistaken_for_that_of_x():
    with pytest.raises(pk.InputError, match=r"Proposals that do: nuts\."):
        pk.sample(Y, prior=Rectified(1, 1), proposal="mala")


@pytest.mark.parametrize("method", ["project", "pull_back", "gradient"])
def test_a_faulty_method_is_named(method):
    for fault, error in [(np.nan, pk.InputError), (None, pk.SamplingError)]:
        value = np.zeros(9) if fault is None else np.full(4, fault)
        faulty = type("Faulty", (Rectified,), {method: lambda *_, value=value: value})
        with pytest.raises(error, match=method):
            pk.sample(Y, prior=faulty(1, 1))


def test_init_outside_a_fixed_ball_is_refused():
    with pytest.raises(pk.InputError, match="outside the ball"):
        pk.sample(Y, prior={"name": "l1-ball", "radius": 1}, init=Y)


@pytest.mark.parametrize("name", ["l1-ball", "generalized-l1-ball"])
def test_the_units_of_y_change_only_the_units_of_the_draws(name):
    # Under a Laplace base the energies along a path tie exactly, and rounding breaks the ties.
    prior = {"name": name, "base": "gaussian"}
    options = {"prior": prior, "proposal": "nuts", "chains": 1, "warmup": 2, "draws": 3, "seed": 0}
    plain, scaled = (sample_quietly(unit * Y, **options).draws["x"] for unit in (1, 2.0**40))
    np.testing.assert_allclose(scaled / 2.0**40, plain, atol=1e-6)
