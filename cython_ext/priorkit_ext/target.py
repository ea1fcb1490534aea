"""The Python side of target.pxd."""

from priorkit_ext.engine.native import Target

__all__ = ["Target"]
