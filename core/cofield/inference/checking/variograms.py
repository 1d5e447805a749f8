"""The band that the variograms of a model's own draws stay within."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cofield.arrays import Flags, Floats
from cofield.checks import checked_seed
from cofield.data import LagBins, Observations, Study, Variogram
from cofield.errors import CofieldError
from cofield.inference.api import resolved
from cofield.inference.checking.draws import observation_draws
from cofield.inference.checking.envelopes import DRAWS, LEVEL, SHAPING, Envelope
from cofield.inference.fitting.result import Fit
from cofield.inference.progress import Progress, Report, silent
from cofield.models import Model, Nugget, Vector
from cofield.notation import numeral


@dataclass(frozen=True, eq=False)
class VariogramCheck:
    """The data's variograms, and a simultaneous 95 % band for them. Print it for the verdict.

    Each mapping has an entry for each pair of variables i ≤ j, counted from 0.

    Attributes
    ----------
    variograms : mapping of (int, int) to Variogram
        The data's variograms.
    lower, upper : mapping of (int, int) to ndarray of shape (bins,)
        The ends of the band, at each variogram's `lags` and in the unit of its `values`.
    p_value : float
        The share of simulated data sets that stray as far as the data, in steps of 0.005. It is at
        most 0.05 exactly when some value lies outside the band.
    variables : tuple of str
        The names of the variables.
    """

    variograms: Mapping[tuple[int, int], Variogram]
    lower: Mapping[tuple[int, int], Floats]
    upper: Mapping[tuple[int, int], Floats]
    p_value: float
    variables: tuple[str, ...]

    @property
    def outside(self) -> dict[tuple[int, int], Flags]:
        """Which values lie outside the band."""
        return {
            key: (own.values < self.lower[key]) | (own.values > self.upper[key])
            for key, own in self.variograms.items()
        }

    def __str__(self) -> str:
        flags = np.concatenate(list(self.outside.values()))
        band = f"the simultaneous {100 * LEVEL:g} % band (p = {self.p_value:.3f})"
        if not (count := flags.sum()):
            return f"All points of the variograms lie inside {band}."
        verb = "lies" if count == 1 else "lie"
        lines = [f"Of the {len(flags)} points of the variograms, {count} {verb} outside {band}."]
        for key, own in self.variograms.items():
            names = " and ".join(self.variables[i] for i in dict.fromkeys(key))
            sides = {"above": own.values > self.upper[key], "below": own.values < self.lower[key]}
            for side, at in sides.items():
                if lags := ", ".join(numeral(lag, 3) for lag in own.lags[at]):
                    lines.append(
                        f"  {names}: {side} the band at lag{'s' if at.sum() > 1 else ''} {lags}"
                    )
        return "\n".join(lines)


def check_variograms(
    study: Study | Observations,
    model: Model | Fit,
    nuggets: Vector | None = None,
    *,
    nugget_correlation: Vector | float | None = None,
    direction: float | None = None,
    reach: float | None = None,
    seed: int = 1,
    progress: Report = silent,
) -> VariogramCheck:
    """Compare the data's variograms with those of 299 data sets that are drawn from a model.

    The draws have the data's sites, replicates and errors, and the model's type of noise. Their
    means are estimated and removed as the data's are. The band is simultaneous: 95 % of such data
    sets stay inside it at every lag of every variogram. The parameters are taken as known, so a
    model that was fitted to these data passes more often than that.

    Bins are finer at short lags than those of `variograms`, and hold at least 30 pairs where the
    data allow. Of more than 10,000 sites, counted in each replicate, a random 10,000 are used.

    Parameters
    ----------
    study : Study or Observations
        The data. Bare observations are set up as the fit's were if `model` is a fit, and otherwise
        with the defaults of `Study`.
    model : Model or Fit
        The model to check.
    nuggets : sequence of float, shape (p,), optional
        The standard deviations of the measurement errors, in the units of the transformed
        variables. They are required with a model, and default to a fit's own.
    nugget_correlation : float or sequence of float, shape (p (p − 1) / 2,), optional
        The correlation of the errors within a sample, for the pairs of variables (2, 1), (3, 1),
        (3, 2) and so on, or one for all. The default is a fit's own, and otherwise 0.
    direction : float, optional
        Only pairs within 30° of this direction count. It is in radians from the first axis. By
        default all pairs count.
    reach : float, optional
        The greatest lag, in the coordinates' unit (km for longitude and latitude). The default is
        that of `variograms`.
    seed : int, default 1
        The seed of the draws.
    progress : callable, optional
        Called with a `Progress` as the work goes on; raise from it to cancel. By default nothing is
        reported.

    Returns
    -------
    VariogramCheck
        The variograms, the band and a p-value.

    Raises
    ------
    CofieldError
        If too few pairs of sites are within reach, or the model does not suit the data.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> cofield.check_variograms(data, model.replace(sigma=[10, 2]), [0.3, 0.3]).p_value
    0.005
    """
    study, model, nugget = resolved(study, model, nuggets, nugget_correlation)
    if direction is not None and not math.isfinite(direction):
        raise CofieldError(f"direction must be an angle in radians, not {direction}.")
    bins = LagBins.of(study, direction, reach)
    data = bins.variograms
    if not any(len(own.lags) for own in data.values()):
        raise CofieldError(
            f"Too few pairs of sites lie within {bins.reach:.3g} of each other for a variogram. "
            "Use longer lags, or all directions."
        )
    drawn = simulated_variograms(bins, model, nugget, DRAWS, seed, progress)
    # Estimates are skewed, the more so under heavy tails. On the scale of arcsinh, which is
    # logarithmic for large values of either sign, one multiple of the spread suits all lags.
    units = {key: _unit(data[key], curves[:, :SHAPING]) for key, curves in drawn.items()}
    unit = np.concatenate(list(units.values()))
    envelope = Envelope(np.arcsinh(np.vstack(list(drawn.values())) / unit[:, None]))
    observed = np.concatenate([own.values for own in data.values()])
    cuts = np.cumsum([len(own) for own in units.values()])[:-1]
    lower, upper = (
        dict(zip(data, np.split(unit * np.sinh(end), cuts), strict=True))
        for end in (envelope.lower, envelope.upper)
    )
    p_value = envelope.p_value(np.arcsinh(observed / unit))
    return VariogramCheck(data, lower, upper, p_value, study.data.variables)


def simulated_variograms(
    bins: LagBins, model: Model, nugget: Nugget, count: int, seed: int, progress: Report = silent
) -> dict[tuple[int, int], Floats]:
    """Return the variograms of `count` data sets from the model, each as (bins, count)."""

    def tick(share: float) -> None:
        progress(Progress("Simulating the variograms", 1 + int(share * count), steps=count))

    study, rows, random = bins.study, bins.kept, np.random.default_rng([checked_seed(seed), 3])
    values = observation_draws(study, model, nugget, rows, count, random, tick)
    if (bounded := study.powers[study.data.field[rows]] > 0).any():
        # Under a Box–Cox λ > 0, whatever falls below −1/λ is observed as a zero.
        at = rows[bounded]
        floor = (
            -1 / study.powers[study.data.field[at]] - (study.values - study.ordinary.residuals)[at]
        )
        values[bounded] = np.maximum(values[bounded], floor[:, None])
    return bins.estimates(values)


def _unit(variogram: Variogram, curves: Floats) -> Floats:
    """Return, for each lag, the size below which values are on a linear scale."""
    i, j = variogram.fields
    if i == j or variogram.kind == "pseudo-variogram":  # these are never negative
        return np.asarray(1e-3 * curves.mean(axis=1) + 1e-100)
    return np.asarray(curves.std(axis=1) + 1e-100)
