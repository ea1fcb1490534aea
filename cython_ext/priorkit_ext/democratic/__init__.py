"""Native parts of the democratic plugin."""
