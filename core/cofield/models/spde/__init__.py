"""The families that solve SPDEs: `system` (Hu et al. 2013) and `matern_spde`.

Each states its `equations`, from which `base` derives the theory in the plane and `sphere` that on
the sphere. `dependence` mixes the noises. `variations` adds anisotropy, oscillation and
non-stationarity.
"""
