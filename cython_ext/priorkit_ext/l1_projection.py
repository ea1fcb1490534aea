"""The Python side of l1_projection.pxd."""

from priorkit_ext.engine.native import exported_functions, project

__all__ = ["project"]
__pyx_capi__ = exported_functions()
