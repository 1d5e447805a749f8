"""Predictions on grids, with covariates from rasters.

Read `prediction` first. `grid` says where the cells lie, `rasters` reads and samples a raster, and
`covariates` matches rasters to the data's covariates. `result` saves and converts the layers, and
`formats` writes GeoTIFF and CF NetCDF.
"""
