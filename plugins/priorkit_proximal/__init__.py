"""The proximal plugin."""
