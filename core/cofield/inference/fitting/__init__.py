"""Maximum likelihood: starting values, the optimiser, standard errors and diagnostics."""
