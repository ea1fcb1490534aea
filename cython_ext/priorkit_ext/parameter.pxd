# Declared and documented in engine/moves/parameter.pxd.
from priorkit_ext.engine.native cimport Parameter, Support
