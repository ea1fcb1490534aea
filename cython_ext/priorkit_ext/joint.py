"""The Python side of joint.pxd."""

from priorkit_ext.engine.native import Joint, exported_functions

__all__ = ["Joint"]
__pyx_capi__ = exported_functions()
