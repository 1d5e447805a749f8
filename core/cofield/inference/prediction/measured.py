"""New measurements, whose errors are correlated with those already made in the same sample.

Write x for the variables without their errors, and y for those that a sample has. A variable j that
it lacks would be measured as x_j + B (y − x) + η, where B regresses its error on theirs and η is
independent of the data. A variable that it has is measured anew, with an error of its own.
"""

import numpy as np
from scipy.spatial import KDTree

from cofield.arrays import Floats, Indices
from cofield.data import Study
from cofield.inference.solvers.measurement import SamplePairs
from cofield.models import Nugget

_SAME_SITE = 1e-9
"""A distance, as a share of the region's size, that is only a rounding error."""


class NewMeasurements:
    """Turns the posterior of x at `points`, with their `design`, into that of measurements.

    Those two attributes list the targets, and then again each target that completes a sample, with
    the sample's own covariates for the variables that it has.
    """

    def __init__(
        self, study: Study, nugget: Nugget, replicate: int, targets: Floats, design: Floats
    ) -> None:
        self._nugget, self._count, identity = nugget, len(targets), np.eye(study.data.p)
        self._at, members = _incomplete_samples(study, nugget, replicate, targets)
        has = members >= 0
        own = np.where(has.T[:, :, None], study.design.narrow[members.T], design[:, self._at])
        self.which = np.r_[np.arange(len(targets)), self._at]
        """The index of each point among the targets."""
        self.points = targets[self.which]
        self.design = np.concatenate([design, own], axis=1)
        self._lacks, self._values = ~has, study.values[members] * has
        across = nugget.covariance * has[:, :, None]
        among = across * has[:, None] + (study.error_variances[members] * has)[:, None] * identity
        among += (among * identity == 0) * identity
        self._slopes = np.linalg.solve(among, across).swapaxes(1, 2)
        self._unexplained = nugget.covariance - self._slopes @ across

    def moments(self, means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
        """Return the measurements' means and variances, each of shape (p, targets).

        `means` of shape (p, points) and `covariances` of shape (points, p, p) are those of x.
        """
        count, mixing = self._count, np.eye(len(means)) - self._slopes
        variances = np.einsum("tii->it", covariances[:count]).clip(0)
        variances += np.diag(self._nugget.covariance)[:, None]
        completed = mixing @ covariances[count:] @ mixing.swapaxes(1, 2) + self._unexplained
        return (
            self._where_lacking(self._expected(means), means[:, :count]),
            self._where_lacking(np.einsum("tii->ti", completed).clip(0), variances),
        )

    def draw(self, fields: Floats, random: np.random.Generator) -> Floats:
        """Return measurements of shape (p, targets), from a draw of x of shape (p, points)."""
        sds, lacks = np.array(self._nugget.sds), self._lacks
        root = sds[:, None] * np.linalg.cholesky(self._nugget.correlation_matrix)
        anew = fields[:, : self._count] + root @ random.standard_normal((len(sds), self._count))
        # Scaling keeps variables in very different units from swamping each other.
        scale = np.where(sds > 0, sds, 1)
        left = self._unexplained * (lacks[:, :, None] & lacks[:, None]) / np.outer(scale, scale)
        values, vectors = np.linalg.eigh(left)
        normals = np.sqrt(values.clip(0)) * random.standard_normal(values.shape)
        errors = scale * np.einsum("tij,tj->ti", vectors, normals)
        return self._where_lacking(self._expected(fields) + errors, anew)

    def _expected(self, fields: Floats) -> Floats:
        own = fields[:, self._count :].T
        return np.asarray(own + np.einsum("tji,ti->tj", self._slopes, self._values - own))

    def _where_lacking(self, completed: Floats, otherwise: Floats) -> Floats:
        found = otherwise.copy()
        found[:, self._at] = np.where(self._lacks, completed, otherwise[:, self._at].T).T
        return found


def _incomplete_samples(
    study: Study, nugget: Nugget, replicate: int, targets: Floats
) -> tuple[Indices, Indices]:
    """Return the targets at a sample that lacks a variable, and its `SamplePairs.members`.

    A site with several samples does not count, as nothing says which one a measurement joins.
    """
    data, span = study.data, study.data.spans[replicate]
    none = np.empty(0, np.intp), np.empty((0, data.p), np.intp)
    if nugget.independent:
        return none
    members = SamplePairs.of(study).members[np.unique(data.samples[span])]
    visits = data.visits[members.max(axis=1)]
    members = members[(members < 0).any(axis=1) & (np.bincount(visits)[visits] == 1)]
    if not len(members):
        return none
    sampled, asked = (
        study.coordinates.sites(each).positions
        for each in (data.sites[members.max(axis=1)], targets)
    )
    gaps, nearest = KDTree(sampled).query(
        asked, distance_upper_bound=_SAME_SITE * study.scales.size
    )
    at = np.flatnonzero(np.isfinite(gaps))
    return at, members[nearest[at]]
