"""The Python side of state.pxd."""

from priorkit_ext.engine.native import State

__all__ = ["State"]
