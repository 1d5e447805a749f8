"""Gaussian and type G noise (Bolin and Wallin 2020), and measurement errors.

`types` defines the noises G1 to G4, and `mixing_laws` the laws of their variances, with fast
quantiles from `quantile_table`. `driven` is the base of the families that have a choice of noise.
`nuggets` declares the measurement errors.
"""
