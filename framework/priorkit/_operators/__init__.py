"""Linear operators: the H of y = H x + noise."""
