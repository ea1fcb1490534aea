"""The Python side of move.pxd."""

from priorkit_ext.engine.native import Accumulator, Move, PythonAccumulator, PythonMove

__all__ = ["Accumulator", "Move", "PythonAccumulator", "PythonMove"]
