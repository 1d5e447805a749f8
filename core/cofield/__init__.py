"""Multivariate spatial random fields on a cached sparse core.

The families of models are `System`, `MaternSPDE`, `Conditional`, `MultivariateMatern`,
`KernelConvolution` and `SpectralRoot`. In a notebook, models, fields, data and fits display as
plots, and `explore` opens the explorer.

Examples
--------
Simulate two correlated fields:

>>> import cofield
>>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[0.2, 0.1], rho=[0.8])
>>> mesh = cofield.Rectangle(0, 0, 100, 100).mesh(nodes=2_000)
>>> sample = cofield.Field(model, mesh).sample(seed=1)

Fit and predict. `load_data` reads your own data from a table.

>>> data = cofield.simulate_data(model, mesh, nuggets=[0.2, 0.3], sites=40)
>>> fit = cofield.fit(data)
>>> cofield.condition(data, fit).predict([[20, 30], [50, 50], [70, 10]]).mean.shape
(2, 3)
"""

from importlib.metadata import version

from cofield.data import Observations, Study, variograms
from cofield.domains import Interval, Mesh, Outline, Rectangle, Sphere
from cofield.errors import CofieldError
from cofield.fields import Field
from cofield.inference import (
    Fit,
    PCPrior,
    Posterior,
    Prediction,
    check_residuals,
    check_variograms,
    compare,
    condition,
    crps_difference,
    fit,
    hold_out,
    likelihood_surface,
    simulate_data,
    starting_point,
    suggest,
)
from cofield.io import (
    AreaPrediction,
    GridPrediction,
    load_data,
    load_fit,
    load_model,
    load_outline,
    model_from_dict,
    model_to_dict,
    predict_areas,
    predict_grid,
    save_fit,
    save_model,
)
from cofield.linalg import cache, solver_name
from cofield.models import (
    Conditional,
    KernelConvolution,
    Link,
    Match,
    MaternSPDE,
    Model,
    Moments,
    MultivariateMatern,
    SpectralRoot,
    Sum,
    System,
    matching_matern,
    matching_system,
)
from cofield.notebook import explore, plot, register_displays

__version__ = version("cofield")
register_displays()

__all__ = [
    "AreaPrediction",
    "CofieldError",
    "Conditional",
    "Field",
    "Fit",
    "GridPrediction",
    "Interval",
    "KernelConvolution",
    "Link",
    "Match",
    "MaternSPDE",
    "Mesh",
    "Model",
    "Moments",
    "MultivariateMatern",
    "Observations",
    "Outline",
    "PCPrior",
    "Posterior",
    "Prediction",
    "Rectangle",
    "SpectralRoot",
    "Sphere",
    "Study",
    "Sum",
    "System",
    "cache",
    "check_residuals",
    "check_variograms",
    "compare",
    "condition",
    "crps_difference",
    "explore",
    "fit",
    "hold_out",
    "likelihood_surface",
    "load_data",
    "load_fit",
    "load_model",
    "load_outline",
    "matching_matern",
    "matching_system",
    "model_from_dict",
    "model_to_dict",
    "plot",
    "predict_areas",
    "predict_grid",
    "save_fit",
    "save_model",
    "simulate_data",
    "solver_name",
    "starting_point",
    "suggest",
    "variograms",
]
