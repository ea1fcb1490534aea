"""Carries runs out: on threads or workers, with progress and checkpoints."""
