"""Errors, types and checks that every layer uses."""
