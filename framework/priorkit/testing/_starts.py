"""Independent states that follow the posterior exactly, for chains to start from."""

from collections.abc import Callable
from unittest import SkipTest

import numpy as np

from priorkit._model.model import Model
from priorkit.contracts import has
from priorkit.testing._features import States, rows_of
from priorkit.testing._joint_draw import JointDraw, why_no_joint_draw, why_no_parameter_draw
from priorkit.testing._rejection_draw import RejectionDraw

_PILOT = 100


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


def starts_of(model: Model, rng: np.random.Generator) -> Starts:
    if not (reason := why_no_joint_draw(model)):
        return Starts(JointDraw(model, rng))
    has_blocks = has(model.prior, "draw_state") or has(model.likelihood, "draw_state")
    if has_blocks or not has(model.prior, "continuous") or why_no_parameter_draw(model):
        raise SkipTest(f"there is no exact state to start from: {reason}")
    return Starts(RejectionDraw(model, rng))
