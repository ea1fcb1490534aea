"""Estimators for any prior with exact zeros."""
