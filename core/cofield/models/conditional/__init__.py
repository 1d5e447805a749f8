"""Conditional models (Cressie and Zammit-Mangion 2016).

`model` is the family and `links` its interaction functions. A covariance is a sum over pairs of
`paths` through the links, and `smoothing` computes each term.
"""
