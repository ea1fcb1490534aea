"""FITRA and PFA on the max-norm penalty, against Clarabel."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import fft, linalg

import priorkit as pk
from baselines.optimum import clarabel_solution, objective
from priorkit_democratic import papr, snr_db

SOLVERS = ["fitra", "pfa"]


def solve(y, matrix, name, keywords=(), **options):
    estimators = [{"name": name, **options}]
    return pk.solve(
        y, matrix, prior="democratic", estimators=estimators, **dict(keywords)
    ).estimates


def problem(kind):
    rng = np.random.default_rng(0)
    normal = rng.standard_normal
    wide = normal((20, 30))
    matrix = {
        "wide": wide,
        "tall": normal((30, 12)),
        "rank-deficient": normal((20, 5)) @ normal((5, 30)),
        "repeated columns": np.hstack([wide[:, :8], -wide[:, :8], wide, np.zeros((20, 2))]),
        "uneven columns": wide * np.logspace(-1, 1, 30),
        "one column": normal((4, 1)),
        "tied identity": np.eye(9),
        "tied hadamard": linalg.hadamard(16)[:10].astype(float),
        "tied dct": fft.dct(np.eye(24), norm="ortho", axis=0)[::2],
    }[kind]
    y = rng.choice([-1.0, 0, 1], len(matrix)) if "tied" in kind else normal(len(matrix))
    return y, matrix


def assert_optimal(x, y, matrix, penalty):
    truth = np.array(clarabel_solution(y, matrix, penalty, 1e-12).x[:-1])
    best = objective(truth, y, matrix, penalty)
    assert objective(x, y, matrix, penalty) <= best * (1 + 1e-7) + 1e-14


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize(
    "kind",
    [
        "wide",
        "tall",
        "rank-deficient",
        "repeated columns",
        "uneven columns",
        "one column",
        "tied identity",
        "tied hadamard",
        "tied dct",
    ],
)
def test_the_optimum_is_reached(name, kind):
    y, matrix = problem(kind)
    for share in (1.5, 0.5, 0.05, 1e-4):
        penalty = share * np.abs(matrix.T @ y).sum()
        assert_optimal(solve(y, matrix, name, penalty=penalty)[name], y, matrix, penalty)


@settings(max_examples=150)
@given(st.data(), st.integers(1, 6), st.integers(1, 9), st.sampled_from([0.01, 0.5, 2]))
def test_pfa_copes_with_the_ties_of_small_integers(data, rows, columns, penalty):
    entries = st.sampled_from([-1.0, 0, 1, 2])
    matrix = data.draw(arrays(float, (rows, columns), elements=entries, fill=st.nothing()))
    y = data.draw(arrays(float, rows, elements=entries))
    if matrix.any():
        assert_optimal(solve(y, matrix, "pfa", penalty=penalty)["pfa"], y, matrix, penalty)


@pytest.mark.parametrize("kind", ["wide", "tall", "tied hadamard"])
def test_the_path_is_optimal_between_its_knots_and_ends_at_least_squares(kind):
    y, matrix = problem(kind)
    found = solve(y, matrix, "pfa", penalty=1, path=True)
    path, penalties = found["pfa.path"], found["pfa.path_penalties"]
    assert not path[0].any()
    assert penalties[0] == pytest.approx(np.abs(matrix.T @ y).sum())
    assert np.all(np.diff(penalties) < 0)
    np.testing.assert_allclose(matrix.T @ (y - matrix @ path[-1]), 0, atol=1e-9)
    for k in range(0, len(path) - 1, 2):
        assert_optimal(path[k : k + 2].mean(axis=0), y, matrix, penalties[k : k + 2].mean())


@pytest.mark.parametrize("name", [*SOLVERS, "ridge"])
def test_a_target_snr_is_met(name):
    y, matrix = problem("wide")
    for target in (3, 29.3, 80, 170):
        x = solve(y, matrix, name, target_snr_db=target)[name]
        assert snr_db(y, matrix @ x) == pytest.approx(target, abs=1e-3)


@pytest.mark.parametrize("name", SOLVERS)
def test_a_target_papr_is_met_by_an_optimum(name):
    y, matrix = problem("wide")
    found = solve(y, matrix, name, target_papr=1.3)
    assert papr(found[name]) == pytest.approx(1.3, abs=1e-3)
    assert_optimal(found[name], y, matrix, found[f"{name}.penalty"])


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize(("kind", "target"), [("wide", "target_papr"), ("tall", "target_snr_db")])
def test_a_target_out_of_reach_is_reported(name, kind, target):
    with pytest.warns(pk.PriorkitWarning, match=f"no penalty that gives {target} = 25"):
        solve(*problem(kind), name, **{target: 25})


def test_the_papers_peak_ratios_hold_on_many_signals_in_one_call():
    rng = np.random.default_rng(0)
    rows, signals = np.sort(rng.choice(60, 40, replace=False)), rng.standard_normal((20, 40))
    targets = [{"name": name, "target_snr_db": 29.3} for name in SOLVERS]
    codes = pk.solve(
        signals,
        {"name": "subsampled-dct", "rows": rows, "shape": 60},
        prior="democratic",
        estimators=[*targets, "least-squares"],
        batch_axis=0,
    ).estimates
    for name, expected in [("fitra", 1.8), ("pfa", 1.8), ("least-squares", 6.7)]:
        ratios = papr(codes[name])
        assert abs(ratios.mean() - expected) < 0.05 + 4.5 * ratios.std() / np.sqrt(20)
        np.testing.assert_allclose(codes[f"{name}.papr"], ratios)


def test_stopping_short_is_reported():
    with pytest.warns(pk.ConvergenceWarning, match="fitra stopped short"):
        solve(*problem("wide"), "fitra", penalty=1e-3, max_iterations=3)


@pytest.mark.parametrize("name", SOLVERS)
def test_zero_data_give_a_zero_code(name):
    assert not solve(np.zeros(20), problem("wide")[1], name, penalty=1)[name].any()


@pytest.mark.parametrize("name", SOLVERS)
def test_a_target_papr_is_found_beyond_a_long_flat_stretch(name):
    matrix = np.diag([1, 1, 1, 0.01])
    x = solve(matrix @ [1, 1, 1, 3], matrix, name, target_papr=2)[name]
    assert papr(x) == pytest.approx(2, abs=1e-3)
