"""Cython only: see loadings.pxd."""
