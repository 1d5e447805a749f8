"""The fields, given the data."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from cofield.arrays import Floats, Indices
from cofield.checks import MAX_SEED, checked_seed, finite_array, one_of, point_rows, whole_number
from cofield.data import (
    Coefficient,
    Study,
    backward,
    checked_lonlat,
    find_name,
    level_indices,
    named_columns,
    read_sites,
)
from cofield.errors import CofieldError
from cofield.inference.prediction.distribution import Prediction
from cofield.inference.prediction.measured import NewMeasurements
from cofield.inference.prediction.scores import Scores, scores_by_variable
from cofield.inference.progress import Report, chunks, silent
from cofield.inference.solvers.joint import JointErrors
from cofield.interrupts import checkpoint
from cofield.models import Model, Nugget, Vector, as_nugget

LeaveOut = Literal["site", "observation"]
LEAVE_OUT: tuple[LeaveOut, ...] = get_args(LeaveOut)
Targets: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
Sampler = Callable[[Indices, Floats], Floats]
"""Takes the indices of some points, and the narrow design there, to draws (seeds, p, indices)."""
MOST_DRAWS = 1000


class Component(NamedTuple):
    """One field at some points, on the transformed scale, in one Gaussian of a mixture."""

    field: int
    mean: Floats
    errors: JointErrors
    shared: Floats
    """Times white noise, the further errors that come from the means' coefficients."""


class Posterior(ABC):
    """The distribution of the fields given the data. Make one with `condition`.

    It includes the uncertainty about the means, but treats the other parameters as known.

    Parameters
    ----------
    study : Study
        The data. This and the other parameters are kept as attributes.
    model : Model
        The model of the fields.
    nuggets : sequence of float, shape (p,)
        The standard deviations of the measurement errors, in the units of the transformed
        variables.

    Examples
    --------
    >>> import cofield
    >>> model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1], rho=[0.5])
    >>> mesh = cofield.Rectangle(0, 0, 10, 10).mesh(200)
    >>> data = cofield.simulate_data(model, mesh, [0.3, 0.3], sites=40, exact=True)
    >>> posterior = cofield.condition(data, model, [0.3, 0.3])
    >>> posterior.sample([[5, 5], [2, 8], [7, 1]], seed=1).shape
    (2, 3)
    >>> posterior.scores()["field_1"].count
    40
    """

    def __init__(self, study: Study, model: Model, nuggets: Vector | Floats | Nugget) -> None:
        study.check_model(model)
        self.study, self.model = study, model
        self._nugget = as_nugget(nuggets, model.p)
        self.nuggets: Floats = np.array(self._nugget.sds)

    def __repr__(self) -> str:
        return f"<Posterior: {self.model.family} given {len(self.study.data):,} observations>"

    @property
    def nugget_correlation(self) -> tuple[float, ...]:
        """The correlation of the measurement errors, for each pair of variables."""
        return self._nugget.correlation

    @property
    @abstractmethod
    def log_likelihood(self) -> float | None:
        """The log-likelihood of the untransformed data, or None for type G noise.

        It includes all constants. The means are at their generalised least squares values.
        """

    @property
    @abstractmethod
    def coefficients(self) -> tuple[Coefficient, ...]:
        """The estimated terms of the means, as a tuple of `Coefficient`."""

    def predict(
        self,
        sites: Targets,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        replicate: object = None,
        measured: bool = False,
    ) -> Prediction:
        """Predict every variable at the sites, by cokriging.

        Parameters
        ----------
        sites : array_like of shape (m, d), mapping of str to array_like, or data frame
            The sites, in the data's coordinates. Named columns are found by name.
        covariates : mapping of str to array_like, optional
            Each covariate at the sites, of shape (m,) or one value for all; labels for a factor.
            Those that are not given are taken from the columns of `sites`.
        replicate : str or int, optional
            The label of the replicate. It is required if the data have several.
        measured : bool, default False
            Whether to include the nugget, as for a new measurement. At a site that has only other
            variables, their values also help to predict that error if the nuggets are correlated.

        Returns
        -------
        Prediction
            The marginal predictive distributions, of shape (p, m), in the data's units.

        Raises
        ------
        CofieldError
            If a covariate or the replicate is missing, a factor has a level that the data lack, or
            a site lies outside the mesh in use.
        """
        points, known = self._targets(sites, covariates)
        design, unknown = self._design(known)
        index = self.study.data.replicate_index(replicate)
        new = self._measurements(index, points, design, measured)
        parts = []
        for part in self._predict(index, new.points, new.design):
            checkpoint()
            parts.append(new.moments(*part))
        means, variances = map(np.array, zip(*parts, strict=True))
        variances = variances + np.array([(sds**2).sum(axis=1) for sds in unknown])
        powers = np.repeat(self.study.powers[:, None], len(points), axis=1)
        return Prediction(means, variances, powers, sites=points, columns=self.study.data.columns)

    def sample(
        self,
        sites: Targets,
        seed: int,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        replicate: object = None,
        measured: bool = False,
        count: int | None = None,
        progress: Report = silent,
    ) -> Floats:
        """Draw all variables jointly at the sites, given the data.

        Parameters
        ----------
        sites : array_like of shape (m, d), mapping of str to array_like, or data frame
            The sites, in the data's coordinates. Named columns are found by name.
        seed : int
            The seed of the draw.
        covariates : mapping of str to array_like, optional
            Each covariate at the sites, of shape (m,) or one value for all; labels for a factor.
            Those that are not given are taken from the columns of `sites`.
        replicate : str or int, optional
            The label of the replicate. It is required if the data have several.
        measured : bool, default False
            Whether to include the nugget, as for a new measurement. At a site that has only other
            variables, their values also help to predict that error if the nuggets are correlated.
        count : int, optional
            The number of draws, up to 1,000. They are those of `seed`, `seed` + 1 and so on, but
            take less time together.
        progress : callable, optional
            Called with a `Progress` as the work goes on.

        Returns
        -------
        ndarray, shape (p, m) or (count, p, m)
            One conditional sample, or `count` of them, in the data's units.
        """
        study, (points, known) = self.study, self._targets(sites, covariates)
        index, first = study.data.replicate_index(replicate), checked_seed(seed)
        total = 1 if count is None else whole_number("count", count, 1, MOST_DRAWS)
        # With the replicate in the seed, replicates are independent.
        keys = [[(first + n) % (MAX_SEED + 1), index] for n in range(total)]
        randoms = [np.random.default_rng(key) for key in keys]
        seeds = [int(random.integers(MAX_SEED)) for random in randoms]
        fields_at = self._sampler(index, points, seeds, progress)
        found = np.empty((total, study.data.p, len(points)))
        width = study.data.p * (total + study.design.narrow.shape[1])
        for at in chunks("Conditioning the draws", len(points), width, progress):
            design, unknown = self._design(known[at])
            new = self._measurements(index, points[at], design, measured)
            for n, fields in enumerate(fields_at(at.start + new.which, new.design)):
                effects = np.random.default_rng([*keys[n], 1])  # the same in every chunk
                values = new.draw(fields, randoms[n])
                values += [sds @ effects.standard_normal(sds.shape[1]) for sds in unknown]
                found[n, :, at] = backward(values, study.powers[:, None])
        return found[0] if count is None else found

    def variance_weights(self, sites: Targets, *, replicate: object = None) -> Floats:
        """Return posterior draws of the relative variance v / h of each driving noise.

        It has no unit. It is large where a field jumps, and 1 for Gaussian noise.

        Parameters
        ----------
        sites : array_like of shape (m, d), mapping of str to array_like, or data frame
            The sites, in the data's coordinates. Named columns are found by name.
        replicate : str or int, optional
            The label of the replicate. It is required if the data have several.

        Returns
        -------
        ndarray, shape (draws, p, m)
            The draws. A Gaussian model has only one.
        """
        return np.ones((1, self.model.p, len(self._points(sites)[0])))

    def leave_one_out(self, by: LeaveOut = "site") -> Prediction:
        """Predict each observation from the others, with its nugget included.

        The parameters and the means are not estimated again.

        Parameters
        ----------
        by : {"site", "observation"}, default "site"
            Whether to leave out all values at a site in a replicate together, or one at a time.

        Returns
        -------
        Prediction
            One distribution for each entry of `study.data.value`, of shape (n,).
        """
        data = self.study.data
        groups = data.visits if one_of("by", by, LEAVE_OUT) == "site" else np.arange(len(data))
        return Prediction(*self._leave_out(groups), self.study.powers[data.field])

    def scores(self, by: LeaveOut = "site") -> dict[str, Scores]:
        """Score the predictions of `leave_one_out`.

        Parameters
        ----------
        by : {"site", "observation"}, default "site"
            Whether to leave out all values at a site in a replicate together, or one at a time.

        Returns
        -------
        dict of str to Scores
            The scores by variable, in the data's units.
        """
        return scores_by_variable(self.leave_one_out(by), self.study.data)

    @abstractmethod
    def _predict(
        self, replicate: int, points: Floats, design: Floats
    ) -> Iterator[tuple[Floats, Floats]]:
        """For each component, the means of shape (p, points) and the covariances of shape
        (points, p, p), given the narrow design there."""

    @abstractmethod
    def _sampler(
        self, replicate: int, points: Floats, seeds: Sequence[int], progress: Report
    ) -> Sampler:
        """Prepare one joint draw at all the points for each seed, to be read in chunks."""

    @property
    def _component_count(self) -> int:
        """How many Gaussians the posterior is a mixture of."""
        return 1

    @abstractmethod
    def _components(
        self, replicate: int, points: Floats, design: Floats, group: Indices
    ) -> Iterator[Component]:
        """For each Gaussian in turn, each field jointly within the groups of points."""

    @abstractmethod
    def _leave_out(self, groups: Indices) -> tuple[Floats, Floats]:
        """Means and variances of shape (components, observations)."""

    def _points(self, sites: Any) -> tuple[Floats, dict[Any, Any]]:
        """Return the sites' coordinates, and their columns if they have names."""
        data, names = self.study.data, self.study.data.columns
        sites, _, frame = read_sites(
            sites, data.lonlat, names.coords, names.covariates, names.known_crs
        )
        if not len(points := point_rows("sites", sites, data.d)):
            raise CofieldError("sites must hold at least one site.")
        rows = np.arange(1, len(points) + 1)
        return checked_lonlat(points, rows) if data.lonlat else points, frame

    def _targets(
        self, sites: Targets, covariates: Mapping[str, ArrayLike] | None
    ) -> tuple[Floats, Floats]:
        """Return the points, and the covariates there."""
        data, (points, frame) = self.study.data, self._points(sites)
        self._warn_if_remote(points)
        sources = named_columns(covariates) or dict(getattr(covariates, "items", tuple)()), frame
        known = np.empty((len(points), len(data.columns.covariates)))
        for n, (name, levels) in enumerate(zip(data.columns.covariates, data.levels, strict=True)):
            given = [each[key] for each in sources if (key := find_name(name, each)) is not None]
            if not given:
                raise CofieldError(f"Predictions need the covariate {name!r} at each site.")
            column = (
                level_indices(name, given[0], levels) if levels else finite_array(name, given[0])
            )
            if column.shape not in ((), (len(points),)):
                raise CofieldError(
                    f"Expected {len(points)} values of {name!r}, got {column.shape}."
                )
            known[:, n] = column
        return points, known

    def _design(self, known: Floats, warn: bool = True) -> tuple[Floats, list[Floats]]:
        """Return the design for these covariates, and the sds of effects that were not observed."""
        study = self.study
        rows = [study.design.rows(np.full(len(known), i), known) for i in range(study.data.p)]
        unknown = study.design.unknown_effects(known, study.ordinary.coefficients, study.spread)
        if warn and any(sds.any() for sds in unknown):
            warnings.warn(" ".join(study.design.notices), stacklevel=3)
        return np.array(rows), unknown

    def _measurements(
        self, replicate: int, points: Floats, design: Floats, measured: bool
    ) -> NewMeasurements:
        """Return what is asked for. The fields themselves are measurements with no error."""
        nugget = self._nugget if measured else as_nugget(0 * self.nuggets, self.model.p)
        return NewMeasurements(self.study, nugget, replicate, points, design)

    def _warn_if_remote(self, points: Floats) -> None:
        coordinates, places = self.study.coordinates, self.study.data.places[0]
        beyond = points[((points < places.min(axis=0)) | (points > places.max(axis=0))).any(axis=1)]
        if not len(beyond) or not len(outside := beyond[~coordinates.covers(beyond)]):
            return
        observed, targets = (coordinates.sites(each).positions for each in (places, outside))
        gaps = KDTree(observed).query(targets)[0]
        if count := (gaps > self.model.ranges().max() * self.model.elongation).sum():
            warnings.warn(
                f"{count:,} site(s) lie more than a range from all data, so the prediction there "
                "is little more than the mean. Are they in "
                f"{', '.join(self.study.data.columns.coords)}?",
                stacklevel=4,
            )
