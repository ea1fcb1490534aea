"""Balls that are sampled through the latent vector that they project."""
