"""Observations → variograms, likelihood, prediction, fitting and scores."""

from cofield.inference.batches import Surface, compare, hold_out, likelihood_surface
from cofield.inference.fitting import condition, fit
from cofield.inference.observations import Columns, Observations
from cofield.inference.posterior import Posterior
from cofield.inference.prediction import Prediction
from cofield.inference.priors import PCPrior
from cofield.inference.progress import Progress
from cofield.inference.result import Estimate, Fit
from cofield.inference.scores import Scores
from cofield.inference.simulated import simulate_data
from cofield.inference.start import starting_point
from cofield.inference.study import Study
from cofield.inference.variograms import Variogram, variograms

__all__ = [
    "Columns",
    "Estimate",
    "Fit",
    "Observations",
    "PCPrior",
    "Posterior",
    "Prediction",
    "Progress",
    "Scores",
    "Study",
    "Surface",
    "Variogram",
    "compare",
    "condition",
    "fit",
    "hold_out",
    "likelihood_surface",
    "simulate_data",
    "starting_point",
    "variograms",
]
