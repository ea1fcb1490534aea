"""The Python side of half_line.pxd."""

from priorkit_ext.engine.native import exported_functions

__pyx_capi__ = exported_functions()
