"""Estimates that keep the structure of the draws (Xu and Duan 2022, section 5.3)."""

import math
from collections.abc import Callable, Iterator
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from priorkit import InputError
from priorkit.plugin import Array, Chain, Model, Run, Tally, number
from priorkit_ext.l1ball.latent.native import Score
from priorkit_ext.move import Accumulator

# Draws are mapped this many numbers at a time.
_CHUNK = 1_000_000


def _check_of(_: object, field: object, value: object) -> None:
    if not (callable(value) or (isinstance(value, str) and value in ("x", "fit"))):
        raise InputError(f'of must be "x", "fit" or a function of x, not {value!r:.80}')


@attrs.frozen(kw_only=True)
class _OfDraws:
    of: str | Callable[[Array], ArrayLike] = attrs.field(
        default="x",
        validator=_check_of,
        metadata={"doc": 'What to estimate: "x", "fit" for H x + intercept, or a function of x.'},
    )

    needs_stored_draws: ClassVar[bool] = True

    def refusal(self, model: Model) -> str | None:
        if callable(self.of):
            try:
                with np.errstate(all="ignore"):
                    np.asarray(self.of(np.full(model.signal_shape, model.x_scale)), np.float64)
            except Exception as error:
                return f"`of` must turn x into numbers, but gave {type(error).__name__}: {error}"
        elif self.of == "fit" and (model.y is None or not model.likelihood_traits.uses_fit):
            return "the model has no fit H x"
        return None

    def _values(self, run: Run, picks: NDArray[np.intp]) -> Iterator[Array]:
        """Yield the function at these stored draws, counted across chains, a few at a time."""
        model, signals = run.model, run.draws["x"]
        size = max(model.size, model.operator.rows)
        for chunk in np.array_split(picks, min(len(picks), 1 + len(picks) * size // _CHUNK)):
            where = np.unravel_index(chunk, signals.shape[:2])
            if callable(self.of):
                yield np.array([self.of(signal) for signal in signals[where]], np.float64)
            elif self.of == "x":
                yield signals[where]
            else:
                assert model.physical is not None
                assert model.y is not None
                fits = model.physical.forward_many(signals[where])
                if "intercept" in run.draws:
                    fits += run.draws["intercept"][:, :: run.stored_every][where][:, None]
                data = model.y if model.observed is None else model.observed
                shape = data.shape if data.size == fits.shape[1] else model.physical.output_shape
                yield run.mean_of(fits).reshape(-1, *shape)


@attrs.frozen(kw_only=True)
class FrechetMean(_OfDraws):
    """The draw whose summed squared distance to all draws is least.

    It is the draw nearest the posterior mean. Unlike the mean it keeps what all draws share:
    exact zeros, flat steps or a low rank.
    """

    def estimate(self, run: Run) -> Array:
        picks = np.arange(math.prod(run.draws["x"].shape[:2]))
        mean = sum(values.sum(axis=0) for values in self._values(run, picks)) / len(picks)
        squares = [
            np.square(values - mean).reshape(len(values), -1).sum(axis=1)
            for values in self._values(run, picks)
        ]
        return np.array(next(self._values(run, picks[[np.concatenate(squares).argmin()]]))[0])


@attrs.frozen(kw_only=True)
class HpdBand(_OfDraws):
    """The envelope (lower, upper) of the draws of highest posterior density.

    The band holds for all entries at once, so it is wider than `interval`. Draws are ranked as
    for `mmap`, in the prior's own scale, by a score that is recorded as draws["hpd_score"].
    """

    probability: float = number(0.95, above=0, below=1, doc="The share of draws in the band.")

    def accumulator(self, chain: Chain, tally: Tally) -> Accumulator:
        return Score(chain.joint, chain.block("hpd_score", recorded=True))

    def estimate(self, run: Run) -> Array:
        scores = run.draws["hpd_score"][:, :: run.stored_every].ravel()
        best = np.argsort(-scores, kind="stable")[: math.ceil(self.probability * len(scores))]
        lower, upper = np.array(np.inf), np.array(-np.inf)
        for values in self._values(run, np.sort(best)):
            lower, upper = np.minimum(lower, values.min(0)), np.maximum(upper, values.max(0))
        return np.array([lower, upper])
