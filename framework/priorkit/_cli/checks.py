"""Commands for the authors of plugins."""
