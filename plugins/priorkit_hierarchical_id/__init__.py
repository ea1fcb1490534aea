"""The hierarchical_id plugin."""
