"""Stationary families that are not defined by an SPDE.

`multivariate_matern` is given by its covariance, `convolution` by its kernels, and `spectral_root`
by a square root of its spectrum.
"""
