"""Finds the modes of the posterior, where chains start and between which they jump."""
