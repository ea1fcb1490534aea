"""Native parts of the proximal plugin."""
