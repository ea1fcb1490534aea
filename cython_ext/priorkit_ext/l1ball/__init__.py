"""Native parts of the l1ball plugin."""
