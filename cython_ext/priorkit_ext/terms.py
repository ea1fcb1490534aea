"""The Python side of terms.pxd."""

from priorkit_ext.engine.native import HyperpriorTerm, LikelihoodTerm, PriorTerm, Term

__all__ = ["HyperpriorTerm", "LikelihoodTerm", "PriorTerm", "Term"]
