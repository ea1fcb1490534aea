"""Native parts of the hierarchical_id plugin."""
