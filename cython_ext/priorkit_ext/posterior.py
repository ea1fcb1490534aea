"""The Python side of posterior.pxd."""

from priorkit_ext.engine.native import NoData, Posterior, exported_functions

__all__ = ["NoData", "Posterior"]
__pyx_capi__ = exported_functions()
