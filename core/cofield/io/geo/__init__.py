"""Geometry in files: `outlines` reads GeoJSON and WKT, and `regions` stores a region as JSON."""
