# Declared and documented in engine/moves/adaptation.pxd.
from priorkit_ext.engine.native cimport DualAverage, StepSize, acceptance_probability
