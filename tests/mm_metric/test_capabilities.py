"""The laws of the plugin's capabilities, and subclasses that change a density."""

import attrs
import numpy as np
import pytest

import priorkit as pk
from priorkit.testing import check
from priorkit_mm_metric import Gmep, SmoothLp, StudentT
from truths import assert_mean, sample_quietly

RUN = {"chains": 2, "warmup": 200, "draws": 1000, "seed": 0, "cores": 1}
NOISE = {"name": "gaussian", "noise_sd": 1.0}


@attrs.frozen
class WrongPenalty(StudentT):
    def row_penalty(self, squares, rows):
        return tuple(1.01 * part for part in StudentT.row_penalty(self, squares, rows))


@attrs.frozen
class WrongWeight(StudentT):
    def row_penalty(self, squares, rows):
        penalties, weights = StudentT.row_penalty(self, squares, rows)
        return penalties, 1.01 * weights


@attrs.frozen
class WrongRate(StudentT):
    def precision_gamma(self):
        shape, rate = StudentT.precision_gamma(self)
        return shape, 1.01 * rate


@pytest.mark.parametrize(
    ("faulty", "name", "complaint"),
    [
        (WrongPenalty, "rows", "but the penalties by"),
        (WrongWeight, "rows", "below its tangent"),
        (WrongRate, "gamma-mixture", "according to precision_gamma"),
    ],
)
@pytest.mark.spread(0.5)
def test_a_planted_fault_breaks_the_law(faulty, name, complaint):
    assert check(StudentT, only=name)
    report = check(faulty, only=name)
    assert not report
    assert complaint in " ".join(str(report).split())


def normal_about_three(parent):
    class Shifted(parent):
        def log_density(self, x):
            return -np.sum((x - 3) ** 2) / 2

        def gradient(self, x):
            return 3 - x

        def curvature(self, x):
            return np.ones(x.shape)

    return Shifted


@pytest.mark.parametrize("proposal", ["auto", "3mh"])
@pytest.mark.parametrize("parent", [StudentT, SmoothLp, Gmep])
def test_a_subclass_is_sampled_under_its_own_density(parent, proposal):
    prior = normal_about_three(parent)(scale=1.0)
    result = sample_quietly(np.zeros(3), prior=prior, likelihood=NOISE, proposal=proposal, **RUN)
    assert_mean(result.draws["x"], 1.5)


@pytest.mark.parametrize(
    ("parent", "proposal", "reason"),
    [
        (StudentT, "window-gibbs", "precision_gamma"),
        (Gmep, {"name": "3mh", "accept": "rows"}, "row_penalty"),
        (SmoothLp, {"name": "3mh", "accept": "entries"}, "overridden"),
    ],
)
def test_a_subclass_is_refused_its_parents_shortcuts(parent, proposal, reason):
    with pytest.raises(pk.InputError, match=reason):
        pk.sample(np.arange(3.0), prior=normal_about_three(parent)(scale=1.0), proposal=proposal)


def test_a_subclass_of_gmep_cannot_infer_subband_scales():
    with pytest.raises(pk.InputError, match="cannot infer subband scales"):
        pk.sample(np.arange(64.0), prior=normal_about_three(Gmep)(), basis="wavelet")
