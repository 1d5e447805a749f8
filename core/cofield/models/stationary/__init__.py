"""Stationary families that are given by a covariance, a kernel or a spectrum."""
