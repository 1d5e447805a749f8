"""Maximum likelihood: starting values, the optimiser, standard errors and diagnostics.

Read `problem` (what is asked), `gaussian` (the steps of a fit) and `result` first. The steps are in
`start`, `free_parameters`, `multistart`, `optimiser`, `diagnostics` and `profiles`, in that order.
`priors` and `differences` serve the optimiser.
"""
