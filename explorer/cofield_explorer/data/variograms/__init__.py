"""Empirical variograms and cross-variograms, against those of the model."""
