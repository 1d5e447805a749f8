"""The fields, given the data."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from cofield.arrays import Floats, Indices
from cofield.checks import MAX_SEED, checked_seed, finite_array, one_of, point_rows
from cofield.data import Coefficient, Study, backward, checked_lonlat
from cofield.errors import CofieldError
from cofield.inference.prediction.distribution import Prediction
from cofield.inference.prediction.scores import Scores, scores_by_variable
from cofield.models import Model, Vector, checked_nuggets

LEAVE_OUT = ("site", "observation")


class Posterior(ABC):
    """Made by `condition`. Sites are in the data's coordinates, and results in the data's units."""

    def __init__(self, study: Study, model: Model, nuggets: Vector | Floats) -> None:
        study.check_model(model)
        self.study, self.model = study, model
        self.nuggets: Floats = np.array(checked_nuggets(nuggets, model.p))

    def __repr__(self) -> str:
        return f"<Posterior: {self.model.family} given {len(self.study.data):,} observations>"

    @property
    @abstractmethod
    def log_likelihood(self) -> float | None:
        """Of the untransformed data, at the best means, 2π included. None if it is not known."""

    @property
    @abstractmethod
    def coefficients(self) -> tuple[Coefficient, ...]: ...

    def predict(
        self,
        sites: ArrayLike,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        replicate: object = None,
        measured: bool = False,
    ) -> Prediction:
        """Each variable at each site, of shape (p, sites); if `measured`, with its nugget."""
        points, design = self._targets(sites, covariates)
        means, variances = self._predict(self.study.data.replicate_index(replicate), points, design)
        powers = np.repeat(self.study.powers[:, None], len(points), axis=1)
        return Prediction(means, variances + measured * self.nuggets[:, None] ** 2, powers)

    def sample(
        self,
        sites: ArrayLike,
        seed: int,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        replicate: object = None,
        measured: bool = False,
    ) -> Floats:
        """One conditional draw, of shape (p, sites); if `measured`, with its nugget."""
        points, design = self._targets(sites, covariates)
        index = self.study.data.replicate_index(replicate)
        random = np.random.default_rng([checked_seed(seed), index])  # replicates are independent
        values = self._sample(index, points, design, int(random.integers(MAX_SEED)))
        values += measured * self.nuggets[:, None] * random.standard_normal(values.shape)
        return backward(values, self.study.powers[:, None])

    def variance_weights(self, sites: ArrayLike, *, replicate: object = None) -> Floats:
        """Draws of each noise's v / h, of shape (draws, p, sites): large where a field jumps."""
        return np.ones((1, self.model.p, len(self._points(sites))))

    def leave_one_out(self, by: str = "site") -> Prediction:
        """Each observation of `study.data`, from all others, or from those at other sites.

        Nothing is estimated again, the means included.
        """
        data = self.study.data
        groups = data.visits if one_of("by", by, LEAVE_OUT) == "site" else np.arange(len(data))
        return Prediction(*self._leave_out(groups), self.study.powers[data.field])

    def scores(self, by: str = "site") -> dict[str, Scores]:
        """The scores of `leave_one_out`, by variable."""
        data = self.study.data
        return scores_by_variable(self.leave_one_out(by), data.value, data.field, data.variables)

    @abstractmethod
    def _predict(self, replicate: int, points: Floats, design: Floats) -> tuple[Floats, Floats]:
        """Means and variances of shape (components, p, points), given the narrow design there."""

    @abstractmethod
    def _sample(self, replicate: int, points: Floats, design: Floats, seed: int) -> Floats: ...

    @abstractmethod
    def _leave_out(self, groups: Indices) -> tuple[Floats, Floats]:
        """Means and variances of shape (components, observations)."""

    def _points(self, sites: ArrayLike) -> Floats:
        data = self.study.data
        if not len(points := point_rows("sites", sites, data.d)):
            raise CofieldError("sites must hold at least one site.")
        return checked_lonlat(points, np.arange(1, len(points) + 1)) if data.lonlat else points

    def _targets(
        self, sites: ArrayLike, covariates: Mapping[str, ArrayLike] | None
    ) -> tuple[Floats, Floats]:
        data, points = self.study.data, self._points(sites)
        self._warn_if_remote(points)
        known = np.empty((len(points), len(data.columns.covariates)))
        for n, name in enumerate(data.columns.covariates):
            if covariates is None or name not in covariates:
                raise CofieldError(f"Predictions need the covariate {name!r} at each site.")
            column = finite_array(name, covariates[name])
            if column.shape not in ((), (len(points),)):
                raise CofieldError(
                    f"Expected {len(points)} values of {name!r}, got {column.shape}."
                )
            known[:, n] = column
        rows = [self.study.design.rows(np.full(len(points), i), known) for i in range(data.p)]
        return points, np.array(rows)

    def _warn_if_remote(self, points: Floats) -> None:
        frame, places = self.study.coordinates, self.study.data.places[0]
        beyond = points[((points < places.min(axis=0)) | (points > places.max(axis=0))).any(axis=1)]
        if not len(beyond) or not len(outside := beyond[~frame.covers(beyond)]):
            return
        gaps = KDTree(frame.sites(places).positions).query(frame.sites(outside).positions)[0]
        if count := (gaps > self.model.ranges().max() * self.model.elongation).sum():
            warnings.warn(
                f"{count:,} site(s) lie more than a range from all data, so little but the mean is "
                f"predicted there. Are they in {', '.join(self.study.data.columns.coords)}?",
                stacklevel=4,
            )
