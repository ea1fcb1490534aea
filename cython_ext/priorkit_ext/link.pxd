# Declared and documented in engine/densities/link.pxd.
from priorkit_ext.engine.native cimport LinkTerm
