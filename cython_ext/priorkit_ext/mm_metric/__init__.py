"""Native parts of the mm_metric plugin."""
