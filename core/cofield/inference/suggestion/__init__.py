"""Suggests a model by a stepwise search.

Read `search` first. `steps` makes and fits each candidate, `transforms` chooses which transforms
are worth a fit, `subset` thins large data, and `tails` looks at what the chosen model leaves.
"""
