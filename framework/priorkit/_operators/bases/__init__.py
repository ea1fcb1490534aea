"""Orthonormal bases, on whose coefficients a prior can be put."""
