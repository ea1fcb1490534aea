# Declared and documented in engine/densities/terms.pxd.
from priorkit_ext.engine.native cimport GammaForm, HyperpriorTerm, LikelihoodTerm, PriorTerm, Term
