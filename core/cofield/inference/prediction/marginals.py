"""The residuals' distribution beside the one that a model and its nugget imply."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cofield.arrays import Floats
from cofield.data import Study
from cofield.models import Model

_MOST_QUANTILES = 300


@dataclass(frozen=True, eq=False)
class MarginalCheck:
    """The numbers for a histogram and a Q–Q plot of one variable's residuals against a model."""

    bin_edges: Floats
    histogram: Floats
    x: Floats
    density: Floats
    """The model's density at `x`."""
    observed_quantiles: Floats
    model_quantiles: Floats


def marginal_check(study: Study, model: Model, nugget: float, field: int) -> MarginalCheck:
    """Compare one variable's residuals with the model's marginal, convolved with the nugget."""
    residuals = np.sort(study.ordinary.residuals[study.data.field == field])
    nugget = float(np.sqrt(nugget**2 + study.mean_error_variances[field]))
    grid, step = np.linspace(-10, 10, 2001, retstep=True)
    sd = float(np.hypot(model.sd()[field], nugget))
    grid, step = sd * grid, sd * step
    own = model.density(grid, field, resolution=3 * step)
    if model.sd()[field] < 3 * step:  # too narrow for the grid, and lost in the nugget
        own = (np.abs(grid) < step / 2) / step
    density = gaussian_filter1d(own, nugget / step + 1e-6, mode="constant")
    below = np.cumsum(density) - density / 2
    # All of the tails, and evenly spaced ranks between them.
    shares = (1 - np.cos(np.linspace(0, np.pi, _MOST_QUANTILES))) / 2
    ranks = np.unique((shares * (len(residuals) - 1)).round())[: len(residuals)]
    limit = 1.05 * float(np.abs(residuals).max(initial=0)) or 4 * sd
    bins = int(np.clip(2 * len(residuals) ** 0.45, 9, 61))
    counts, edges = np.histogram(residuals, bins, (-limit, limit))
    x = np.linspace(-limit, limit, 201)
    return MarginalCheck(
        bin_edges=edges,
        histogram=counts / (max(1, len(residuals)) * np.diff(edges)),
        x=x,
        density=np.interp(x, grid, density, left=0, right=0),
        observed_quantiles=residuals[ranks.astype(np.intp)],
        model_quantiles=np.interp((ranks + 0.5) / len(residuals), below / density.sum(), grid),
    )
