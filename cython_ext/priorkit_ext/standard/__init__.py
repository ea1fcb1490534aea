"""Native parts of the standard plugin."""
