"""Mesh-free theory that the families share.

`matern` is the Matérn covariance, `radial` takes isotropic spectra to covariances, and `ranges`
finds correlation ranges. `marginal_law` gives moments and characteristic functions, and `inversion`
densities. `sites` and `shifts` give the distances that covariances are read at.
"""
