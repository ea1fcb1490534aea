"""The Python side of precision.pxd."""

from priorkit_ext.engine.native import PrecisionFactor

__all__ = ["PrecisionFactor"]
