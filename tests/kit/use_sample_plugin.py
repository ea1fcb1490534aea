"""Run by test_installation.py, where the sample plugin is installed."""

import sys
import threading
import time

import numpy as np

import priorkit as pk
from priorkit._chain.moves import build_moves
from priorkit._chain.start import start
from priorkit._model.assembly import build_model
from priorkit._registry.components import build
from priorkit.plugin import Chain
from priorkit_ext.engine.native import Loop
from priorkit_ext.recorder import Recorder

ENDLESS = 10**15


def compare_with_quadrature(prior, log_prior):
    noise = {"name": "gaussian", "noise_sd": 1}
    draws = pk.sample([1.5], prior=prior, likelihood=noise, seed=0, cores=1).draws["x"]
    grid = np.linspace(-10, 10, 20_001)
    mean = np.average(grid, weights=np.exp(log_prior(grid) - (grid - 1.5) ** 2 / 2))
    batches = draws.reshape(40, -1).mean(axis=1)
    assert abs(draws.mean() - mean) < 5 * batches.std(ddof=1) / np.sqrt(40)


def iterations_while_the_gil_is_held(prior, patience):
    model = build_model(np.arange(5.0), prior=prior)
    chain = Chain(model, np.random.default_rng(0), ENDLESS)
    start(chain, {})
    moves = build_moves(chain, [build("proposal", "mala")])
    loop = Loop([Recorder(chain.joint, None, model.shape, None)], moves, 1)
    thread = threading.Thread(target=loop.advance, args=(ENDLESS, 60), daemon=True)
    thread.start()
    while not chain.state.iteration:
        time.sleep(0.001)
    # With so long an interval, this thread keeps the GIL until it waits.
    sys.setswitchinterval(1000)
    time.sleep(0.01)
    first, deadline = chain.state.iteration, time.monotonic() + patience
    while chain.state.iteration < first + 100 and time.monotonic() < deadline:
        pass
    done = chain.state.iteration - first
    chain.state.iteration = ENDLESS
    sys.setswitchinterval(0.005)
    while thread.is_alive():  # the loop may overwrite the count as it adds to it
        chain.state.iteration = ENDLESS
        thread.join(0.01)
    return done


compare_with_quadrature(
    {"name": "hyperbolic-secant", "scale": 0.5}, lambda x: -np.log(np.cosh(2 * x))
)
compare_with_quadrature(
    {"name": "asymmetric-laplace", "above": 2, "below": 0.25},
    lambda x: np.minimum(-x / 2, 4 * x),
)
assert iterations_while_the_gil_is_held("hyperbolic-secant", patience=30) >= 100
assert iterations_while_the_gil_is_held("asymmetric-laplace", patience=0.2) <= 1
