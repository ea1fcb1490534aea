"""The democratic plugin."""
