"""The window sampler, window-gibbs."""
