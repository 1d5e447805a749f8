"""Likelihoods, fits, predictions and scores for observed data.

Read `api` first, which has `fit` and `condition`. Then read the subpackages in this order:
`solvers` factorises the covariance, `prediction` builds the likelihood and cokriging on that,
`fitting` maximises the likelihood, and `type_g` does the same jobs for non-Gaussian noise.
`suggestion`, `comparison`, `surface` and `simulation` are tools on top, and `progress` reports on
long work.
"""

from cofield.inference.api import NUGGET_RULES, condition, fit, scored
from cofield.inference.checking.residuals import ResidualCheck, check_residuals, check_scored
from cofield.inference.checking.variograms import VariogramCheck, check_variograms
from cofield.inference.comparison import ScoreDifference, compare, crps_difference, hold_out
from cofield.inference.fitting.correlated_errors import LEAST_SHARED
from cofield.inference.fitting.free_parameters import FreeParameters, estimable_parameters, value_of
from cofield.inference.fitting.priors import PRIORS, PCPrior
from cofield.inference.fitting.result import Candidate, Estimate, Fit, nugget_of
from cofield.inference.fitting.start import restarted, starting_point
from cofield.inference.prediction.area_means import INTERVAL, AreaMeans
from cofield.inference.prediction.areas import area_means
from cofield.inference.prediction.distribution import Prediction
from cofield.inference.prediction.gaussian import GaussianPosterior
from cofield.inference.prediction.layers import Layers
from cofield.inference.prediction.marginals import MarginalCheck, marginal_check
from cofield.inference.prediction.posterior import LEAVE_OUT, Posterior
from cofield.inference.prediction.quick import is_quick, stand_in
from cofield.inference.prediction.scores import COVERAGE_LEVELS, Scores
from cofield.inference.prediction.summaries import Summaries, Thresholds
from cofield.inference.progress import Countdown, Progress, Report, chunks, silent
from cofield.inference.simulation import can_draw_exactly, simulate_data
from cofield.inference.solvers.measurement import shared_samples
from cofield.inference.solvers.selection import choose_method, mesh_notices, reaches
from cofield.inference.suggestion.search import suggest
from cofield.inference.surface import Surface, SurfaceGrid, likelihood_surface
from cofield.inference.type_g.posterior import TypeGPosterior

__all__ = [
    "COVERAGE_LEVELS",
    "INTERVAL",
    "LEAST_SHARED",
    "LEAVE_OUT",
    "NUGGET_RULES",
    "PRIORS",
    "AreaMeans",
    "Candidate",
    "Countdown",
    "Estimate",
    "Fit",
    "FreeParameters",
    "GaussianPosterior",
    "Layers",
    "MarginalCheck",
    "PCPrior",
    "Posterior",
    "Prediction",
    "Progress",
    "Report",
    "ResidualCheck",
    "ScoreDifference",
    "Scores",
    "Summaries",
    "Surface",
    "SurfaceGrid",
    "Thresholds",
    "TypeGPosterior",
    "VariogramCheck",
    "area_means",
    "can_draw_exactly",
    "check_residuals",
    "check_scored",
    "check_variograms",
    "choose_method",
    "chunks",
    "compare",
    "condition",
    "crps_difference",
    "estimable_parameters",
    "fit",
    "hold_out",
    "is_quick",
    "likelihood_surface",
    "marginal_check",
    "mesh_notices",
    "nugget_of",
    "reaches",
    "restarted",
    "scored",
    "shared_samples",
    "silent",
    "simulate_data",
    "stand_in",
    "starting_point",
    "suggest",
    "value_of",
]
