# Declared and documented in engine/state/memory.pxd.
from priorkit_ext.engine.native cimport Owner, fail
