"""The Python side of adaptation.pxd."""

from priorkit_ext.engine.native import StepSize, exported_functions

__all__ = ["StepSize"]
__pyx_capi__ = exported_functions()
