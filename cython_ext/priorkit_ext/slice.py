"""The Python side of slice.pxd."""

from priorkit_ext.engine.native import SliceMove

__all__ = ["SliceMove"]
