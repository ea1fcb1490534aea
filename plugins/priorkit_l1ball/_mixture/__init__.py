"""Finite mixtures with an unknown number of components."""
