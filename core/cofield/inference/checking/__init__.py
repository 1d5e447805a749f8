"""Checks of whether a model fits, against data that are drawn from it.

`draws` simulates the observations, and `envelopes` turns their curves into a simultaneous band.
`variograms` applies that to the variograms, and `residuals` to the leave-one-out residuals.
"""
