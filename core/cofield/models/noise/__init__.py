"""Gaussian and type G noise, and the models that take either."""
