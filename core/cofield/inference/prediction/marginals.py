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
    shares, observed, edges, histogram = study.memo(
        f"marginal {field}", None, lambda: _observed(study, field)
    )
    nugget = float(np.sqrt(nugget**2 + study.mean_error_variances[field]))
    grid, step = np.linspace(-10, 10, 2001, retstep=True)
    sd = float(np.hypot(model.sd()[field], nugget))
    grid, step = sd * grid, sd * step
    own = model.density(grid, field, resolution=3 * step)
    if model.sd()[field] < 3 * step:  # too narrow for the grid, and lost in the nugget
        own = (np.abs(grid) < step / 2) / step
    density = gaussian_filter1d(own, nugget / step + 1e-6, mode="constant")
    below = np.cumsum(density) - density / 2
    if not observed.any():  # no residual sets the scale
        edges = 4 * sd * np.linspace(-1, 1, len(edges))
        histogram = histogram / (8 * sd)
    x = np.linspace(edges[0], edges[-1], 201)
    return MarginalCheck(
        bin_edges=edges,
        histogram=histogram,
        x=x,
        density=np.interp(x, grid, density, left=0, right=0),
        observed_quantiles=observed,
        model_quantiles=np.interp(shares, below / density.sum(), grid),
    )


def _observed(study: Study, field: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Some quantiles of the residuals, with their probabilities; and bins, with their density."""
    residuals = np.sort(study.ordinary.residuals[study.data.field == field])
    # All of the tails, and evenly spaced ranks between them.
    shares = (1 - np.cos(np.linspace(0, np.pi, _MOST_QUANTILES))) / 2
    ranks = np.unique((shares * (len(residuals) - 1)).round())[: len(residuals)]
    limit = 1.05 * float(np.abs(residuals).max(initial=0))
    bins = int(np.clip(2 * len(residuals) ** 0.45, 9, 61))
    counts, edges = np.histogram(residuals, bins, (-limit, limit))
    histogram = counts / (max(1, len(residuals)) * np.diff(edges))
    return (ranks + 0.5) / len(residuals), residuals[ranks.astype(np.intp)], edges, histogram
