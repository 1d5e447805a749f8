"""Prediction and fitting under type G noise (Bolin and Wallin 2020, section 5).

Read the sampler first: `conditional` (the fields given the variances), `variances` (the reverse),
`metropolis` and `gibbs`, with compiled loops in `kernels`. `posterior` predicts from its draws,
and `folds` leaves data out.

Then read `fitting`, which has the steps of a fit. It uses `identifiable`, `gradients`,
`stochastic_gradient`, `angles`, `information` and `convergence`, in that order, and runs them on
`threads`.
"""
