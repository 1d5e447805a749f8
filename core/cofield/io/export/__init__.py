"""Output for other programs.

`samples` writes simulated fields, `formats` encodes NetCDF and Matrix Market files, and `handoff`
writes a model as code for other packages.
"""
