"""The Python side of parameter.pxd."""

from priorkit_ext.engine.native import Parameter, Support

__all__ = ["Parameter", "Support"]
