"""The mm_metric plugin."""
