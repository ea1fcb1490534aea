# Declared and documented in engine/densities/target.pxd.
from priorkit_ext.engine.native cimport Target
