# Declared and documented in engine/densities/latent.pxd.
from priorkit_ext.engine.native cimport LatentTerm
