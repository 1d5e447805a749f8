"""Vecchia's (1988) approximation: each value is conditioned on a few neighbours, not on all.

`neighbours` chooses them, `blocks` factorises the small covariance of each value with its
neighbours, and `solver` makes the likelihood and cokriging of these. `kernels` has the loops.
"""
