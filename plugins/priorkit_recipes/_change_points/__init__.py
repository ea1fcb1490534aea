"""The recipe `change-points`."""
