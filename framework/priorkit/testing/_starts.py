"""Independent states that follow the posterior exactly, for chains to start from."""

from collections.abc import Callable
from unittest import SkipTest

import numpy as np

from priorkit._model.model import Model
from priorkit.contracts import has
from priorkit.testing._features import States, rows_of
from priorkit.testing._joint_draw import JointDraw, why_no_joint_draw, why_no_parameter_draw
from priorkit.testing._rejection_draw import RejectionDraw

_PILOT, _FEW_UNKNOWNS = 100, 4


class Starts:
    """An endless list of states, drawn as far as anyone has read, after a separate pilot."""

    def __init__(self, draw: Callable[[int], States]) -> None:
        self._draw = draw
        self.pilot = draw(_PILOT)
        self._stock = rows_of(self.pilot, slice(0))

    def reader(self) -> Callable[[int], States]:
        """Return a function that gives the next so many states at each call."""
        position = 0

        def read(count: int) -> States:
            nonlocal position
            position += count
            if (short := position - len(self._stock["x"])) > 0:
                more = self._draw(short)
                self._stock = {key: np.concatenate([self._stock[key], more[key]]) for key in more}
            return rows_of(self._stock, slice(position - count, position))

        return read


def _suits_rejection(model: Model) -> bool:
    has_blocks = has(model.prior, "draw_state") or has(model.likelihood, "draw_state")
    return not has_blocks and has(model.prior, "continuous") and not why_no_parameter_draw(model)


def has_exact_states(model: Model, by_rejection: bool) -> bool:
    """Tell whether they can be drawn down the model or, if few unknowns, by rejection."""
    small = model.size + model.intercept <= _FEW_UNKNOWNS
    return not why_no_joint_draw(model) or (by_rejection and small and _suits_rejection(model))


def exact_draw_of(model: Model, rng: np.random.Generator) -> Callable[[int], States]:
    if not (reason := why_no_joint_draw(model)):
        return JointDraw(model, rng)
    if not _suits_rejection(model):
        raise SkipTest(f"there is no exact state to start from: {reason}")
    return RejectionDraw(model, rng)
