"""Predictive distributions: Gaussian mixtures on the transformed scale, back-transformed."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from cofield.arrays import Floats
from cofield.conversion import data_frame, geo_data_frame, optional
from cofield.data import Columns, backward, forward, log_slope
from cofield.errors import CofieldError
from cofield.inference.prediction.summaries import Summaries, Thresholds
from cofield.lazy import cached_property

_TAIL_SDS = 7
"""A Gaussian's mass beyond this many standard deviations is ignored."""
_MILD_VARIANCE = 10
"""Of a logarithm. Below it the quadrature gives the lognormal moments, whose formula is faster."""


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """An array of predictive distributions, such as one for each field and site.

    On the transformed scale, each is an equally weighted mixture of Gaussians, with one component
    for a Gaussian model. All summaries are in the data's units, and have the shape of the array.
    Indexing selects entries, as in `prediction[0]` for the first variable.

    Parameters
    ----------
    means : ndarray, shape (components, ...)
        The components' means, on the transformed scale.
    variances : ndarray, shape (components, ...)
        The components' variances, on the transformed scale.
    powers : ndarray, shape (...)
        The Box–Cox λ of each entry, or NaN where there is no transform.
    sites : ndarray, shape (m, d), optional
        The sites of a prediction of shape (p, m). `Posterior.predict` gives them and `columns`,
        for the conversions to pandas and xarray. Indexing drops both.
    columns : Columns, optional
        The names of the variables and of the coordinates, and the CRS.

    Examples
    --------
    >>> import cofield
    >>> data = cofield.Observations([0, 1, 2, 4], {"zinc": [1.0, 2.0, 4.0, 3.0]})
    >>> model = cofield.MaternSPDE(d=1, sigma=[1], kappa=[1])
    >>> prediction = cofield.condition(data, model, [0.1]).predict([[3]])
    >>> bool(prediction.quantile(0.05) < prediction.median < prediction.quantile(0.95))
    True
    """

    means: Floats
    variances: Floats
    powers: Floats
    _: KW_ONLY
    sites: Floats | None = None
    columns: Columns | None = None

    def __repr__(self) -> str:
        return f"<Prediction of shape {self.powers.shape}, with mean, sd, median and quantile>"

    def __getitem__(self, index: Any) -> Prediction:
        every = (slice(None), *(index if isinstance(index, tuple) else (index,)))
        return Prediction(self.means[every], self.variances[every], np.asarray(self.powers[index]))

    @property
    def mean(self) -> Floats:
        """The predictive mean of each entry, in the data's units."""
        return self._moments[0]

    @property
    def sd(self) -> Floats:
        """The predictive standard deviation of each entry, in the data's units."""
        return self._moments[1]

    @property
    def median(self) -> Floats:
        """The predictive median of each entry, in the data's units."""
        return self.quantile(0.5)

    def quantile(self, probability: float) -> Floats:
        """Compute a quantile of each distribution.

        Parameters
        ----------
        probability : float
            The probability below the quantile, strictly between 0 and 1.

        Returns
        -------
        ndarray
            The quantile of each entry, in the data's units.
        """
        if not 0 < probability < 1:
            raise CofieldError(f"probability must lie between 0 and 1, not {probability:g}.")
        own = self.means + ndtri(probability) * self._sds
        low, high = own.min(axis=0), own.max(axis=0)
        at = own.mean(axis=0)
        for _ in range(40 * (len(own) > 1)):  # Newton's steps, kept inside a shrinking bracket
            excess = self._cdf(at) - probability
            if np.abs(excess).max(initial=0) < 1e-7:
                break
            low, high = np.where(excess < 0, at, low), np.where(excess < 0, high, at)
            step = at - excess / np.maximum(self._density(at), 1e-200)
            at = np.where((step >= low) & (step <= high), step, (low + high) / 2)
        return backward(at, self.powers)

    def cdf(self, x: ArrayLike) -> Floats:
        """Compute P(Y ≤ x), the predictive distribution functions.

        Under a Box–Cox λ > 0, the value 0 has a probability of its own, which is `cdf(0)`.

        Parameters
        ----------
        x : array_like
            Values in the data's units, which are broadcast against the entries.

        Returns
        -------
        ndarray
            The probabilities, in the broadcast shape.
        """
        return self._cdf(self._transformed(x))

    def exceedance(self, threshold: ArrayLike) -> Floats:
        """Compute P(Y > threshold). Unlike 1 − `cdf`, it is accurate far into the tail.

        Parameters
        ----------
        threshold : array_like
            Values in the data's units, which are broadcast against the entries. Use
            `prediction[0].exceedance(500)` for one variable, or `[[500], [100]]` for each of two.

        Returns
        -------
        ndarray
            The probabilities, in the broadcast shape.
        """
        at, pairs = self._transformed(threshold), zip(self.means, self._sds, strict=True)
        return np.asarray(sum(ndtr((mean - at) / sd) for mean, sd in pairs) / len(self.means))

    def density(self, x: ArrayLike) -> Floats:
        """Evaluate the predictive densities.

        Under a Box–Cox λ > 0, the value 0 has a probability of its own, which the density omits.

        Parameters
        ----------
        x : array_like
            Values in the data's units, which are broadcast against the entries.

        Returns
        -------
        ndarray
            The densities, per unit of the data, in the broadcast shape.
        """
        values, powers = np.broadcast_arrays(np.asarray(x, np.float64), self.powers)
        possible = np.isnan(powers) | (values > 0)
        values = np.where(possible, values, 1)
        scaled = self._density(forward(values, powers)) * np.exp(log_slope(values, powers))
        return np.where(possible, scaled, 0)

    def crps(self, observed: ArrayLike) -> Floats:
        """Compute the continuous ranked probability score, ∫ (F(y) − [y ≥ observed])² dy.

        For a mixture this is the Rao–Blackwellised estimator of Bolin and Wallin (2020, proposition
        5), which pairs the first half of the components with the second. Under a transform the
        integral is computed numerically.

        Parameters
        ----------
        observed : array_like
            The observed values, in the data's units. They are broadcast to the entries' shape.

        Returns
        -------
        ndarray
            The score of each entry, in the data's units. Lower is better.
        """
        y = np.broadcast_to(np.asarray(observed, np.float64), self.powers.shape)
        partners = [np.roll(a, len(a) // 2, axis=0) for a in (self.means, self.variances)]
        apart = _mean_absolute(self.means - partners[0], self.variances + partners[1])
        score = np.array((_mean_absolute(self.means - y, self.variances) - apart / 2).mean(axis=0))
        if (transformed := np.asarray(~np.isnan(self.powers))).any():
            score[transformed] = self[transformed]._integrated_crps(y[transformed])
        return score

    def to_dataframe(self, quantiles: ArrayLike = (), above: Thresholds = ()) -> Any:
        """Convert to a table with a row for each site.

        Parameters
        ----------
        quantiles : sequence of float, default ()
            The probabilities of quantiles to add. 0.05 gives zinc_q05.
        above : sequence of float, or mapping of str to float, default ()
            Thresholds, in the data's units, whose probability of being exceeded is added. 500
            gives zinc_above_500. A mapping names their variables; otherwise each goes with all.

        Returns
        -------
        pandas.DataFrame
            The coordinates, then columns such as zinc_mean, zinc_sd and zinc_median.
        """
        return data_frame(self._coordinates() | self._summaries(quantiles, above))

    def to_geodataframe(self, quantiles: ArrayLike = (), above: Thresholds = ()) -> Any:
        """Convert to points in the data's CRS. This needs GeoPandas.

        Parameters
        ----------
        quantiles : sequence of float, default ()
            The probabilities of quantiles to add. 0.05 gives zinc_q05.
        above : sequence of float, or mapping of str to float, default ()
            Thresholds, in the data's units, whose probability of being exceeded is added. 500
            gives zinc_above_500. A mapping names their variables; otherwise each goes with all.

        Returns
        -------
        geopandas.GeoDataFrame
            The columns of `to_dataframe`, and the sites as its geometry.
        """
        crs = self.columns.known_crs if self.columns else None
        return geo_data_frame(
            self._coordinates() | self._summaries(quantiles, above), self.sites, crs
        )

    def to_xarray(self, quantiles: ArrayLike = (), above: Thresholds = ()) -> Any:
        """Convert to a dataset on the dimension "site".

        Parameters
        ----------
        quantiles : sequence of float, default ()
            The probabilities of quantiles to add. 0.05 gives zinc_q05.
        above : sequence of float, or mapping of str to float, default ()
            Thresholds, in the data's units, whose probability of being exceeded is added. 500
            gives zinc_above_500. A mapping names their variables; otherwise each goes with all.

        Returns
        -------
        xarray.Dataset
            The columns of `to_dataframe`, as coordinates and variables.
        """
        values, coordinates = (
            {name: ("site", column) for name, column in part.items()}
            for part in (self._summaries(quantiles, above), self._coordinates())
        )
        crs = self.columns.known_crs if self.columns else None
        return optional("xarray", "A Dataset").Dataset(
            values, coordinates, {"crs": crs} if crs else {}
        )

    def _coordinates(self) -> dict[str, Floats]:
        if self.sites is None or self.columns is None:
            return {}
        return dict(zip(self.columns.coords, self.sites.T, strict=True))

    def _summaries(self, quantiles: ArrayLike, above: Thresholds) -> dict[str, Floats]:
        """Without `columns`, rows are field_1, field_2 and so on, and a single row is value."""
        if (axes := self.powers.ndim) not in (1, 2):
            raise CofieldError(f"Only predictions with one or two axes convert, not with {axes}.")
        if axes == 1:
            return Summaries.of(["value"], quantiles, above).columns(self[None])
        numbered = [f"field_{i + 1}" for i in range(len(self.powers))]
        names = self.columns.values if self.columns else numbered
        return Summaries.of(names, quantiles, above).columns(self)

    @cached_property
    def _sds(self) -> Floats:
        return np.asarray(np.sqrt(self.variances + 1e-200))

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """An absurd covariate can carry a back-transform past the largest float, which gives ∞."""
        with np.errstate(over="ignore", invalid="ignore"):
            mean, sd = self._mixture_moments()
        given = np.isfinite(self.means + self.variances).all(axis=0)
        mean, sd = (np.where(given & np.isnan(own), np.inf, own)[()] for own in (mean, sd))
        return mean, sd

    def _mixture_moments(self) -> tuple[Floats, Floats]:
        means, variances = self.means, self.variances
        if (self.powers == 0).all() and variances.max(initial=0) < _MILD_VARIANCE:
            means = np.exp(means + variances / 2)
            variances = means**2 * np.expm1(variances)
        elif not np.isnan(self.powers).all():
            nodes, weights = hermegauss(41)
            centre = backward(means, self.powers)
            shift, square = np.zeros(means.shape), np.zeros(means.shape)
            for node, weight in zip(nodes, weights / weights.sum(), strict=True):
                change = backward(means + node * self._sds, self.powers) - centre
                shift += weight * change
                square += weight * change**2
            means, variances = centre + shift, (square - shift**2).clip(0)
        return means.mean(axis=0), np.sqrt(variances.mean(axis=0) + means.var(axis=0))

    def _transformed(self, x: ArrayLike) -> Floats:
        """Return `x` on the transformed scale, with −∞ for what lies below every value."""
        values, powers = np.broadcast_arrays(np.asarray(x, np.float64), self.powers)
        below = ~np.isnan(powers) & (values < 0)
        return np.where(below, -np.inf, forward(np.where(below, 1, values), powers))

    def _cdf(self, at: Floats) -> Floats:
        pairs = zip(self.means, self._sds, strict=True)
        return np.asarray(sum(ndtr((at - mean) / sd) for mean, sd in pairs) / len(self.means))

    def _density(self, at: Floats) -> Floats:
        pairs = zip(self.means, self._sds, strict=True)
        return np.asarray(sum(_phi((at - mean) / sd) / sd for mean, sd in pairs) / len(self.means))

    def _integrated_crps(self, observed: Floats) -> Floats:
        """∫ (F(y) − [y ≥ observed])² dy, on cells that are even on the transformed scale."""
        at = forward(observed, self.powers)
        low = (self.means - _TAIL_SDS * self._sds).min(axis=0)
        high = (self.means + _TAIL_SDS * self._sds).max(axis=0)
        split = at.clip(low, high)
        score = np.abs(observed - backward(split, self.powers))
        for start, stop, truth in ((low, split, 0), (split, high, 1)):
            edges = np.linspace(start, stop, 301)
            squares = (self._cdf((edges[1:] + edges[:-1]) / 2) - truth) ** 2
            score += (squares * np.diff(backward(edges, self.powers), axis=0)).sum(axis=0)
        return np.asarray(score)


def _phi(z: Floats) -> Floats:
    """The standard normal density."""
    return np.asarray(np.exp(-(np.minimum(np.abs(z), 37) ** 2) / 2) / math.sqrt(2 * math.pi))


def _mean_absolute(mean: Floats, variance: Floats) -> Floats:
    """E|X| for a Gaussian X."""
    sd = np.sqrt(variance + 1e-200)
    return np.asarray(2 * sd * _phi(mean / sd) + mean * (2 * ndtr(mean / sd) - 1))
