"""The recipe `regression`."""
