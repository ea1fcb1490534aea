"""The Python side of memory.pxd."""

from priorkit_ext.engine.native import Owner, aligned, aligned_zeros, exported_functions

__all__ = ["Owner", "aligned", "aligned_zeros"]
__pyx_capi__ = exported_functions()
