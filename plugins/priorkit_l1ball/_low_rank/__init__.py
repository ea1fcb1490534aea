"""A low-rank background plus sparse changes."""
