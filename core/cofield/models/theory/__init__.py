"""Mesh-free theory that the families share: transforms, ranges and marginal laws."""
