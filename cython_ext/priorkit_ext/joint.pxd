# Declared and documented in engine/running/joint.pxd.
from priorkit_ext.engine.native cimport Joint, borrow
