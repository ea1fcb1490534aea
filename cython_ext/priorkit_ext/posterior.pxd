# Declared and documented in engine/densities/posterior.pxd.
from priorkit_ext.engine.native cimport Posterior, checked
