"""D, the covariance of the measurement errors, which has a small block for each sample.

A block is the nugget's covariance for the variables in the sample, plus their known variances.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cofield.arrays import Floats, Indices
from cofield.data import Study
from cofield.lazy import cached_property
from cofield.linalg import Sparse
from cofield.models import Nugget, by_pair


class SamplePairs:
    """The ordered pairs of observations that share a sample, which are the entries of D.

    Samples with the same variables and known variances are of one kind, and have one block.
    """

    def __init__(self, study: Study) -> None:
        data, p = study.data, study.data.p
        self.members = np.full((data.samples.max(initial=-1) + 1, p), -1)
        """The observation of each variable in each sample, or −1."""
        self.members[data.samples, data.field] = np.arange(len(data))
        self.first, other_field = np.nonzero(self.members[data.samples] >= 0)
        self.second = self.members[data.samples[self.first], other_field]
        self.starts = np.searchsorted(self.first, np.arange(len(data) + 1))
        """Where the pairs of each observation begin."""
        known = np.where(self.members >= 0, study.error_variances[self.members], -1)
        kinds, kind = np.unique(known, axis=0, return_inverse=True)
        self.present, self.known = kinds >= 0, kinds.clip(0)
        self.kind = kind.ravel()[data.samples]
        self.entry = (self.kind * p + data.field)[self.first] * p + other_field
        """The place of each pair in the flattened blocks."""

    @classmethod
    def of(cls, study: Study) -> "SamplePairs":
        """Return the study's pairs, which it keeps."""
        return study.memo("sample pairs", None, lambda: cls(study))

    @cached_property
    def shared(self) -> Indices:
        """How many samples have both variables, for each pair of variables."""
        present = (self.members >= 0).astype(np.intp)
        return np.array(by_pair(present.T @ present), np.intp)

    def at(self, span: slice) -> slice:
        """Return the slice of the pairs that belong to the replicate `span`."""
        return slice(self.starts[span.start], self.starts[span.stop])

    def within(self, span: slice) -> tuple[Indices, Indices]:
        """Return the pairs of a replicate, with its observations counted from 0."""
        return self.first[self.at(span)] - span.start, self.second[self.at(span)] - span.start

    def matrix(self, entries: Floats, span: slice) -> Sparse:
        """Return the sparse matrix that has `entries` at the pairs of `span`."""
        starts, size = self.starts[span.start : span.stop + 1], span.stop - span.start
        columns = self.second[self.at(span)] - span.start
        return sparse.csr_array((entries, columns, starts - starts[0]), (size, size))

    def statistics(self, products: Floats, span: slice) -> Floats:
        """Return what `MeasurementErrors.features` multiply to give the errors' log density.

        `products` holds the expected product of the two errors for each pair of `span`.
        """
        kinds, p = self.present.shape
        samples = np.bincount(self.kind[span], minlength=kinds) / self.present.sum(axis=1)
        totals = np.bincount(self.entry[self.at(span)], products, kinds * p * p)
        return np.append(samples, totals) / -2


def shared_samples(study: Study) -> Indices:
    """Return how many samples have both variables, for each pair of variables."""
    return SamplePairs.of(study).shared


@dataclass(frozen=True, eq=False)
class ErrorPrecision:
    """D⁻¹ for one replicate. The data of `matrix` are its entries at the `SamplePairs`."""

    matrix: Sparse
    root: Sparse
    """Its product with its transpose is `matrix`."""

    def without(self, held: Indices) -> tuple["ErrorPrecision", Floats, Floats]:
        """Return the precision of the other errors, with zeros for those `held`; T; and V.

        With e for all errors, T e is the part of the held ones that is independent of the others.
        Its covariance is V.
        """
        matrix, size = self.matrix, self.matrix.shape[0]
        rows = matrix[held].toarray()
        innovation = np.linalg.solve(rows[:, held], rows)
        identity = sparse.eye_array(size, format="csr")
        remover = identity - sparse.csr_array(innovation.T) @ identity[held]
        first = np.repeat(np.arange(size), np.diff(matrix.indptr))
        entries = (remover @ matrix).tocsr()[first, matrix.indices]
        rest = sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
        return ErrorPrecision(rest, remover @ self.root), innovation, np.linalg.inv(rows[:, held])


class MeasurementErrors:
    """D for one study and nugget."""

    def __init__(self, study: Study, nugget: Nugget) -> None:
        self.pairs = pairs = SamplePairs.of(study)
        both, identity = pairs.present[:, :, None] & pairs.present[:, None], np.eye(study.data.p)
        self._blocks = both * nugget.covariance + pairs.known[:, :, None] * identity
        self.variances: Floats = np.einsum("kii->ki", self._blocks)
        """By kind of sample and variable, with 0 where the variable is absent."""
        # A 1 in place of each zero variance lets all blocks be factorised at once.
        self._regular = self._blocks + (self.variances == 0)[:, :, None] * identity

    def covariances(self, span: slice) -> Floats:
        """Return the entries of D at the pairs of `span`."""
        return self._entries(self._blocks, span)

    def draw(self, span: slice, random: np.random.Generator) -> Floats:
        """Draw the errors of one replicate."""
        roots = np.linalg.cholesky(self._regular) * (self.variances > 0)[:, :, None]
        root = self.pairs.matrix(self._entries(roots, span), span)
        return np.asarray(root @ random.standard_normal(root.shape[1]))

    @cached_property
    def precisions(self) -> Floats:
        """The inverse of each kind's block, of shape (kinds, p, p). No variance may be 0."""
        return np.asarray(np.linalg.inv(self._regular))

    def precision(self, span: slice) -> Sparse:
        """Return D⁻¹ for one replicate, or for several in a row."""
        return self.pairs.matrix(self._entries(self.precisions, span), span)

    def precision_with_root(self, span: slice) -> ErrorPrecision:
        """Return D⁻¹ for one replicate, with a square root."""
        root = self.pairs.matrix(self._entries(self._precision_roots, span), span)
        return ErrorPrecision(self.precision(span), root)

    @property
    def features(self) -> Floats:
        """The blocks' log determinants and inverses, in which the log density is linear."""
        return np.append(np.linalg.slogdet(self._regular)[1], self.precisions)

    def log_density(self, errors: Floats) -> float:
        """Return the log density of all errors, without the terms in 2π."""
        products = errors[self.pairs.first] * errors[self.pairs.second]
        return float(self.features @ self.pairs.statistics(products, slice(0, len(errors))))

    @cached_property
    def _precision_roots(self) -> Floats:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(self._regular)).swapaxes(1, 2))

    def _entries(self, blocks: Floats, span: slice) -> Floats:
        return np.asarray(blocks.ravel()[self.pairs.entry[self.pairs.at(span)]])
