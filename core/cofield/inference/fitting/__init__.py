"""Maximum likelihood: starting values, the optimiser, standard errors and diagnostics.

Read `problem` (what is asked), `gaussian` (the steps of a fit) and `result` first. The steps are in
`start`, `structure`, `free_parameters`, `multistart`, `optimiser`, `diagnostics`, `profiles` and
`standard_form`, in that order. `priors`, `sills` and `differences` serve the optimiser.
"""
