"""The kit's power: each component here is right by default, and wrong in one way on request."""

import math
from typing import ClassVar

import attrs
import numpy as np
import pytest
from scipy import special

import priorkit as pk
from priorkit import testing
from priorkit.plugin import Operator, number
from priorkit_l1ball import project_l1_ball

ONE_CASE = {"prior": {"name": "gaussian", "sd": 1.0}, "shape": 2, "infer": False}


@attrs.frozen
class Langevin:
    """MALA with a step that depends on the position, so that it has a log-determinant."""

    fault: str = ""
    needs: ClassVar = ("prior.gradient",)

    @staticmethod
    def check_cases():
        return [ONE_CASE]

    def moves(self, chain):
        def proposal_at(x):
            variance = 0.8 / (1 + 2 * x**2)
            return x + variance / 2 * chain.gradient(x), variance

        def log_proposal(point, mean, variance):
            log_determinant = 0 if self.fault == "no determinant" else np.log(variance).sum()
            return -(np.sum((point - mean) ** 2 / variance) + log_determinant) / 2

        def step():
            x, rng = chain.x, np.random.default_rng() if self.fault == "own rng" else chain.rng
            mean, variance = proposal_at(x)
            new = mean + np.sqrt(variance) * rng.standard_normal(x.shape)
            ratio = log_proposal(x, *proposal_at(new)) - log_proposal(new, mean, variance)
            ratio *= -1 if self.fault == "reversed ratio" else 1
            ratio += chain.log_density(new) - chain.log_density(x)
            if self.fault == "no correction" or ratio > -rng.exponential():
                x[...] = new

        return [step]


@attrs.frozen
class Unadjusted(Langevin):
    """Langevin steps with too much noise and no correction."""

    bias_bound: float | None = None
    biased: ClassVar = True

    def moves(self, chain):
        def step():
            chain.x += 0.05 * chain.gradient(chain.x) + 0.5 * chain.rng.standard_normal(2)

        return [step]


@attrs.frozen
class Frozen:
    needs: ClassVar = ("prior.continuous",)

    @staticmethod
    def check_cases():
        return [{"prior": "gaussian", "rows": 1, "shape": 3}]

    def moves(self, chain):
        return [lambda: None]


@attrs.frozen
class Normal:
    """N(0, 1 / precision), with every capability."""

    fault: str = ""
    precision: float = pk.parameter(support="positive", units="1/x^2")

    def _off(self, fault, factor):
        return factor if self.fault == fault else 1

    def log_density(self, x):
        constant = 0 if self.fault == "no constant" else x.size * math.log(self.precision)
        return (constant - self.precision * np.sum(x**2)) / 2

    def gradient(self, x):
        return -self._off("gradient", 1.05) * self.precision * x

    def curvature(self, x):
        return np.full(x.shape, self._off("curvature", 0.95) * self.precision)

    def prox(self, x, step):
        return x / (1 + self._off("prox", 1.05) * step * self.precision)

    def draw_precisions(self, x, rng):
        return (
            rng.gamma(2, self.precision / 2, x.shape)
            if self.fault == "mixture"
            else (np.full(x.shape, self.precision))
        )

    def draw_coordinate(self, x, index, precision, shift, rng):
        total = precision + self._off("conditional", 2) * self.precision
        return rng.normal(shift / total, total**-0.5)

    def gamma_form(self, x, name):
        return x.size / 2 + (self.fault == "shape"), np.sum(x**2) / 2, 1

    def draw(self, shape, rng):
        return self._off("draw", 1.25) * rng.standard_normal(shape) / math.sqrt(self.precision)


@attrs.frozen
class OwnGibbs:
    """A prior whose own sampler draws its precision, where no formula check can see it."""

    fault: str = ""
    precision: float = pk.parameter(support="positive", units="1/x^2")

    @staticmethod
    def check_cases():
        precision = {"name": "gamma", "shape": 3, "rate": 3}
        return [{"prior": {"precision": precision}, "proposal": "gibbs"}]

    def log_density(self, x):
        return (x.size * math.log(self.precision) - self.precision * np.sum(x**2)) / 2

    def draw(self, shape, rng):
        return rng.standard_normal(shape) / math.sqrt(self.precision)

    def gibbs_refusal(self, model):
        return None

    def gibbs_moves(self, chain):
        matrix, precision = chain.model.operator.dense(), chain.block("prior.precision")
        variance, x, rng = chain.block("likelihood.noise_variance"), chain.x, chain.rng

        def step():
            for j, column in enumerate(matrix.T):
                total = precision + column @ column / variance
                shift = column @ (chain.model.y - matrix @ x + column * x[j]) / variance
                x[j] = rng.normal(shift / total, total**-0.5)
            shape = 3 + x.size / 2 + (self.fault == "shape")
            precision[...] = rng.gamma(shape) / (3 + x @ x / 2)

        return [chain.move(step, updates=("x", "prior.precision"))]


@attrs.frozen
class Ball:
    """A normal latent vector, projected on an l1 ball."""

    fault: str = ""
    radius: float = pk.parameter(support="positive", units="x")
    lacks: ClassVar = ("continuous", "gradient")

    def log_density(self, latent):
        return -np.sum(latent**2) / 2

    def gradient(self, latent):
        return -latent

    def project(self, latent):
        x = project_l1_ball(latent, self.radius)
        if self.fault == "interior" and x.any():
            return x * self.radius / np.abs(x).sum()
        return x

    def pull_back(self, latent, cotangent):
        if np.abs(latent).sum() <= self.radius:
            return cotangent
        signs = np.sign(self.project(latent))
        along = 0 if self.fault == "jacobian" else signs @ cotangent / (signs @ signs)
        return np.abs(signs) * cotangent - along * signs


@attrs.frozen
class Logistic:
    """It has a density alone, so the kit must find its own draws."""

    fault: str = ""
    scale: float = pk.parameter(support="positive", units="x")

    def log_density(self, x):
        size = np.abs(x) / self.scale
        constant = 0 if self.fault == "no constant" else x.size * math.log(self.scale)
        return -np.sum(size + 2 * np.log1p(np.exp(-size))) - constant


@attrs.frozen
class Poisson:
    fault: str = ""

    @staticmethod
    def check_cases():
        return [{"y": np.array([1.0, 0, 3])}]

    def log_density(self, y, fit):
        return np.sum(y * fit - np.exp(fit) - special.gammaln(y + 1))

    def simulate(self, fit, rng):
        return rng.poisson(np.exp(fit) + (self.fault == "simulate"))


@attrs.frozen
class Rayleigh:
    scale: float = number(1.0, above=0)
    fault: str = ""
    bounds: ClassVar = (0, math.inf)

    def log_density(self, value):
        return math.log(value) - (value / self.scale) ** 2 / 2

    def draw(self, rng):
        return rng.rayleigh(self.scale * (1.2 if self.fault == "draw" else 1))


@attrs.frozen
class Delay:
    fault: str = ""

    def build(self, data_shape, shape):
        operator = Operator(shape, shape)
        operator.forward = lambda x: np.roll(x, 1)
        operator.adjoint = lambda r: np.roll(r, 1 if self.fault == "adjoint" else -1)
        return operator


@attrs.frozen
class Meddler:
    fault: str = ""

    def accumulator(self, chain, tally):
        return lambda signal, count: chain.rng.random() if self.fault == "rng" else None

    def estimate(self, run):
        return np.median(run.draws["x"], axis=(0, 1))


OWN_CASE = "on proposal:"
FAULTS = [
    (Langevin, "reversed ratio", ["invariance", OWN_CASE], "must stay in it"),
    (Langevin, "no determinant", ["invariance", OWN_CASE], "must stay in it"),
    (Langevin, "no correction", ["invariance", OWN_CASE], "must stay in it"),
    (Langevin, "reversed ratio", ["geweke"], "must keep the prior"),
    (Langevin, "own rng", ["resumption", OWN_CASE], "bit for bit"),
    (OwnGibbs, "shape", ["invariance"], "prior.precision"),
    (OwnGibbs, "shape", ["geweke"], "prior.precision"),
    (Normal, "shape", ["conjugacy"], "according to gamma_form"),
    (Normal, "gradient", ["gradient"], "finite differences give"),
    (Normal, "curvature", ["majorant"], "must dominate"),
    (Normal, "prox", ["prox"], "must minimise"),
    (Normal, "mixture", ["scale-mixture"], "draw_precisions must match"),
    (Normal, "conditional", ["conditional"], "by quadrature"),
    (Normal, "draw", ["draw"], "draw must follow"),
    (Normal, "no constant", ["normalisation"], "normalised in precision"),
    (Logistic, "no constant", ["normalisation"], "normalised in scale"),
    (Ball, "interior", ["projection"], "interior points"),
    (Ball, "jacobian", ["jacobian"], "finite differences give"),
    (Poisson, "simulate", ["normalisation"], "normalised in the fit"),
    (Rayleigh, "draw", ["draw"], "by quadrature"),
    (Delay, "adjoint", ["adjoint", "#1"], "transpose"),
    (Meddler, "rng", ["bystander"], "changes the draws"),
]


def statuses(report):
    return {outcome.status for outcome in report.outcomes}


@pytest.mark.parametrize(("cls", "fault", "only", "words"), FAULTS)
def test_a_planted_fault_is_caught(cls, fault, only, words):
    report = testing.check(cls(fault=fault), only=only)
    assert statuses(report) == {"failed"}, report
    assert words in report.failures[0].detail


@pytest.mark.parametrize(("cls", "only"), dict.fromkeys((f[0], tuple(f[2])) for f in FAULTS))
@pytest.mark.spread(0.4)
def test_its_twin_without_the_fault_passes(cls, only):
    report = testing.check(cls(), only=only)
    assert statuses(report) == {"passed"}, report


@pytest.mark.parametrize("case", ["prior:laplace #1", "prior:laplace #2"])
def test_a_chain_that_never_moves_is_invariant_but_caught(case):
    # In the second case the engine's own move along the scale does change x.
    outcomes = testing.check(Frozen, only=[f"on {case}", "Frozen"], effort=0.2).outcomes
    found = {outcome.name: outcome for outcome in outcomes}
    assert found["invariance"].status == "passed"
    assert "the chain must move" in found["movement"].detail


@pytest.mark.deep
def test_calibration_catches_a_run_that_stays_near_its_start():
    report = testing.check(Frozen, only="calibration", effort=0.6)
    assert "rank uniformly" in report.failures[0].detail


@pytest.mark.deep
def test_calibration_catches_a_wrong_hyperparameter():
    report = testing.check(Normal(fault="shape"), only="calibration", effort=3)
    assert "rank uniformly" in report.failures[0].detail


@pytest.mark.parametrize(
    ("bound", "detail"), [(None, "must state a `bias_bound`"), (0.01, "drift"), (0.4, "")]
)
def test_a_biased_sampler_is_held_to_its_bound(bound, detail):
    (outcome,) = testing.check(Unadjusted(bias_bound=bound), only=["bias:", OWN_CASE]).outcomes
    assert outcome.status == ("failed" if detail else "passed")
    assert detail in outcome.detail


def test_a_failure_shows_a_small_input():
    (failure,) = testing.check(Normal(fault="gradient"), only="gradient").failures
    shown = failure.detail.partition("The smallest input found:")[2]
    assert "precision = 1" in shown
    assert np.count_nonzero(np.fromstring(shown.split("[")[1].split("]")[0], sep=",")) == 1


@attrs.frozen
class Tilted:
    slope: float

    def log_density(self, x):
        return -float(np.sum(x**2)) / 2

    def gradient(self, x):
        return -self.slope * x


def test_a_faulty_component_is_not_hidden_by_a_sound_one_of_its_name():
    assert testing.check(Tilted(1), only=["gradient"])
    assert not testing.check(Tilted(2), Tilted(1), only=["gradient"])


class Reciprocal:
    bounds = (0, math.inf)

    def log_density(self, t):
        return -math.log(t)


def test_the_mass_of_a_hyperprior_is_found_wherever_it_lies():
    for table in (
        {"name": "normal", "mean": 1000, "sd": 1},
        {"name": "uniform", "low": 1000, "high": 1001},
    ):
        assert testing.check(table, only=["density"])
    assert not testing.check(Reciprocal(), only=["density"])
