"""The fields given the data: cokriging, predictive distributions and scores.

Read `posterior` for the interface, and `gaussian` for the likelihood and cokriging. `distribution`
is what a prediction returns, and `scores` judges it. `marginals` compares the residuals with a
model's marginal law. `summaries` names a prediction's columns, and `layers` computes them and the
draws at many points.
"""
