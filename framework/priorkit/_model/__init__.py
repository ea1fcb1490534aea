"""From the user's data and choices to a model."""
