"""The prior `smooth`, and the moves that rest on integrating out a Gaussian x."""
