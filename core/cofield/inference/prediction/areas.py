"""The distribution of each variable's mean over polygons, in the data's units.

Each polygon is cut into ever finer cells, until its mean and its sd have both settled. The mean is
the weighted mean of the predictive means in the cells. For a Gaussian variable without a transform
the rest follows from block kriging. Otherwise it comes from joint draws in the cells, each of which
is back-transformed before it is averaged.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtri

from cofield.arrays import Array, Floats, Indices
from cofield.checks import checked_seed
from cofield.data import Measure, backward
from cofield.inference.prediction.area_means import SCORES, AreaMeans, summarise
from cofield.inference.prediction.distribution import Prediction
from cofield.inference.prediction.posterior import Component, Posterior
from cofield.inference.progress import Progress, Report, chunks, silent
from cofield.inference.solvers.joint import group_sums
from cofield.inference.solvers.selection import choose_method, reaches

CovariatesAt = Callable[[Floats, Indices], Floats]
"""Takes points, and the area of each, to a column for each covariate, with NaN where unknown."""

_COUNTS = 12, 48, 192, 768, 3072, 12288, 49152
"""About how many cells an area has, from one step to the next."""
_MOST_JOINT = {"dense": 3072, "vecchia": 12288, "mesh": 49152}
"""The cells whose joint distribution each method takes at a time."""
_LEAST_WITH_RASTERS = 192
_MOST_SEARCHED = 3072
"""An area is given up if none of this many cells has a prediction."""
_MEAN_TOLERANCE, _SD_TOLERANCE, _SHARE_TOLERANCE = 0.1, 0.03, 0.01
"""The changes in a last step, which halves the cells' sides. The first two are in sds."""
_AREAS_AT_ONCE, _NUMBERS_AT_ONCE = 250, 2_000_000
_GAUSSIAN_DRAWS, _MIXTURE_DRAWS, _BLOCKS = 1000, 2000, 8
_WIDENING = 2


class _Cells(NamedTuple):
    """The cells of one area in which a prediction can be made, or of several in a row."""

    points: Floats
    weights: Floats
    """They sum to 1 in each area."""
    covariates: Floats
    means: Floats
    """The predictive means in the data's units, of shape (cells, p)."""


@dataclass(eq=False)
class _Area:
    """What is known of one area so far. A change is that of the last step."""

    index: int
    first_count: float
    mean: Floats
    sd: Floats
    """That of the mean's linear approximation."""
    mean_change: Floats
    sd_change: Floats
    share: float = math.nan
    """How much of the area has a prediction."""
    steady: bool = False
    """Whether that share has settled."""
    cells: _Cells | None = None
    """Those from which `sd` comes."""
    done: bool = False

    @property
    def sd_settled(self) -> bool:
        return bool((self.sd_change <= _SD_TOLERANCE * self.sd).all())

    @property
    def mean_settled(self) -> bool:
        return bool((self.mean_change <= _MEAN_TOLERANCE * self.sd).all())


def area_means(
    posterior: Posterior,
    shapes: Array,
    measure: Measure,
    covariates_at: CovariatesAt,
    *,
    from_rasters: bool = False,
    replicate: object = None,
    measured: bool = False,
    seed: int = 1,
    progress: Report = silent,
) -> AreaMeans:
    """Predict the means over valid polygons in the data's coordinates. Empty ones give NaN."""
    averager = _Averager(posterior, shapes, measure, covariates_at, replicate, measured)
    found = AreaMeans.unknown(posterior.model.p, len(shapes))
    random = np.random.default_rng([checked_seed(seed), 2])
    present = np.flatnonzero(shapely.area(shapes) > 0).tolist()
    for start in range(0, len(present), _AREAS_AT_ONCE):

        def report(done: int = start) -> None:
            progress(Progress("Averaging over areas", done + 1, steps=len(present)))

        # An overflow gives a mean that is not finite, which is then left unknown.
        with np.errstate(over="ignore", invalid="ignore"):
            areas = averager.refined(present[start : start + _AREAS_AT_ONCE], from_rasters, report)
            averager.record(areas, found, random, report)
    return found


class _Averager:
    def __init__(
        self,
        posterior: Posterior,
        shapes: Array,
        measure: Measure,
        covariates_at: CovariatesAt,
        replicate: object,
        measured: bool,
    ) -> None:
        self._posterior, self._study, self._p = posterior, posterior.study, posterior.model.p
        self._shapes, self._measure, self._covariates_at = shapes, measure, covariates_at
        self._replicate = self._study.data.replicate_index(replicate)
        self._nuggets = posterior.nuggets * measured
        self._most = _MOST_JOINT[choose_method(self._study, posterior.model)]
        self._mixed = posterior._component_count > 1

    def refined(
        self, indices: list[int], from_rasters: bool, report: Callable[[], None]
    ) -> list[_Area]:
        """Refine each area until it has settled, and return those that have a prediction."""
        areas = [_Area(n, self._first_count(n), *np.full((4, self._p), np.nan)) for n in indices]
        for count in _COUNTS:
            todo = [area for area in areas if not area.done and count >= area.first_count]
            step = math.ceil(self._most / count)
            for start in range(0, len(todo), step):
                report()
                self._refine(todo[start : start + step], count)
            # A raster may have detail that coarse cells all miss.
            for area in todo:
                area.done &= not from_rasters or count >= _LEAST_WITH_RASTERS
        return [area for area in areas if area.cells and np.isfinite([area.mean, area.sd]).all()]

    def _first_count(self, index: int) -> float:
        """Two steps that both give each island one cell would agree, but prove nothing."""
        sizes = shapely.area(shapely.get_parts(self._shapes[index]))
        return float(min(2 * sizes.sum() ** 2 / (sizes @ sizes), self._most / 4))

    def _refine(self, areas: list[_Area], count: int) -> None:
        """Take one step, to about `count` cells. An sd that has settled is left as it is."""
        shares, every = self._cells([area.index for area in areas], count)
        joint = []
        for area, share, cells in zip(areas, shares, every, strict=True):
            if not share:
                area.done = count >= _MOST_SEARCHED
                continue
            mean = cells.weights @ cells.means
            area.mean_change, area.mean = np.abs(mean - area.mean), mean
            area.steady, area.share = abs(share - area.share) <= _SHARE_TOLERANCE * share, share
            if len(cells.points) <= 2 * self._most and not (area.sd_settled and area.steady):
                area.cells = cells
                joint.append(area)
        for batch in self._batches(joint):
            for area, sd in zip(batch, self._sds(batch), strict=True):
                area.sd_change, area.sd = np.abs(sd - area.sd), sd
        for area in itertools.compress(areas, shares):
            settled = area.mean_settled and area.steady and (area.sd_settled or count >= self._most)
            area.done = bool(settled or not np.isfinite(area.mean).all())

    def _cells(self, indices: list[int], count: int) -> tuple[Floats, list[_Cells]]:
        """Cut up the areas, and predict in their cells. Also return the shares that are covered."""
        cut = self._measure.cells(self._shapes[indices], count)
        group = np.repeat(np.arange(len(cut)), [len(weights) for _, weights in cut])
        points, weights = map(np.concatenate, zip(*cut, strict=True))
        covariates = self._covariates_at(points, np.array(indices)[group])
        kept = np.asarray(~np.isnan(covariates).any(axis=1))
        if kept.any():
            kept[kept] = reaches(self._study, self._posterior.model, points[kept])
        covered, whole = (np.bincount(group, w, len(cut)) for w in (weights * kept, weights))
        points, covariates, group = points[kept], covariates[kept], group[kept]
        columns = (
            points,
            weights[kept] / covered[group],
            covariates,
            self._means(points, covariates),
        )
        ends = np.searchsorted(group, np.arange(1, len(cut)))
        cells = zip(*(np.split(column, ends) for column in columns), strict=True)
        return covered / np.where(whole > 0, whole, 1), list(itertools.starmap(_Cells, cells))

    def _means(self, points: Floats, covariates: Floats) -> Floats:
        posterior, found = self._posterior, np.empty((len(points), self._p))
        width = self._p * (posterior._component_count + self._study.design.narrow.shape[1])
        for at in chunks("", len(points), width, silent):
            design, unknown = posterior._design(covariates[at], warn=False)
            parts = list(posterior._predict(self._replicate, points[at], design))
            variances = np.array([np.einsum("tii->it", own).clip(0) for _, own in parts])
            variances += [(sds**2).sum(axis=1) for sds in unknown] + self._nuggets[:, None] ** 2
            powers = np.repeat(self._study.powers[:, None], design.shape[1], axis=1)
            found[at] = Prediction(np.array([own for own, _ in parts]), variances, powers).mean.T
        return found

    def _batches(self, areas: Sequence[_Area]) -> Iterator[list[_Area]]:
        sizes = np.cumsum([len(area.cells.points) for area in areas if area.cells])
        for _, pairs in itertools.groupby(
            zip(sizes // self._most, areas, strict=True), lambda pair: pair[0]
        ):
            yield [area for _, area in pairs]

    def _components(self, areas: list[_Area]) -> tuple[_Cells, Indices, Iterator[Component]]:
        """Join the areas' cells. Also return the area of each, and their joint distribution."""
        own = [area.cells for area in areas if area.cells]
        cells = _Cells(*map(np.concatenate, zip(*own, strict=True)))
        group = np.repeat(np.arange(len(own)), [len(each.points) for each in own])
        design, unknown = self._posterior._design(cells.covariates, warn=False)
        found = self._posterior._components(self._replicate, cells.points, design, group)
        return (
            cells,
            group,
            (c._replace(shared=np.hstack([c.shared, unknown[c.field]])) for c in found),
        )

    def _linearised(
        self, part: Component, cells: _Cells, group: Indices
    ) -> tuple[Any, Floats, Floats]:
        """Linearise each area's mean in the errors. Return that matrix, each error's covariance
        with the result, and the result's sd."""
        power = self._study.powers[part.field]
        slopes = 1 if np.isnan(power) else cells.means[:, part.field] ** max(1 - power, 0)
        sums = group_sums(weights := cells.weights * slopes, group)
        covariances = part.errors.covariances(weights)
        covariances += np.einsum("tc,tc->t", part.shared, (sums @ part.shared)[group])
        return sums, covariances, np.sqrt((sums @ covariances).clip(1e-200))

    def _sds(self, areas: list[_Area]) -> Floats:
        """Of a mixture, the first component is enough to tell whether the cells are fine."""
        cells, group, parts = self._components(areas)
        first = itertools.islice(parts, self._p)
        return np.array([self._linearised(part, cells, group)[2] for part in first]).T

    def record(
        self,
        areas: list[_Area],
        found: AreaMeans,
        random: np.random.Generator,
        report: Callable[[], None],
    ) -> None:
        """Write the areas' distributions into `found`."""
        for area in areas:
            n, changes = area.index, np.maximum(area.mean_change, area.sd_change)
            found.mean[:, n], found.sd[:, n] = area.mean, area.sd
            found.knots[:, n] = area.mean[:, None] + area.sd[:, None] * SCORES
            found.discretisation_error[:, n], found.monte_carlo_error[:, n] = changes, 0
            found.share[n] = area.share
        powers = self._study.powers
        drawn = [i for i in range(self._p) if self._mixed or not np.isnan(powers[i])]
        for batch in self._batches(areas if drawn else []):
            at, (cells, group, parts) = [area.index for area in batch], self._components(batch)
            sums = group_sums(cells.weights, group)
            scores, weights = self._scores(random)
            draws: dict[int, list[Floats]] = {i: [] for i in drawn}
            for part in (part for part in parts if part.field in drawn):
                report()
                values = self._draws(part, cells, group, scores, random)
                draws[part.field] += [sums @ block for block in values]
            for i, blocks in draws.items():
                # The mean may come from finer cells than the draws.
                means, fine, coarse = np.hstack(blocks), found.mean[i, at], sums @ cells.means[:, i]
                if np.isnan(powers[i]):
                    means += (fine - coarse)[:, None]
                else:
                    means *= (fine / coarse.clip(1e-300))[:, None]
                summaries = summarise(means, np.resize(weights, means.shape[1]), _BLOCKS)
                found.sd[i, at], found.knots[i, at], found.monte_carlo_error[i, at] = summaries

    def _scores(self, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a normal score and a weight for each draw of a component.

        The scores are stratified, and too wide so that they reach far into the tails, which their
        weights undo. A mixture does not use them, as that would take a solve for each area.
        """
        if self._mixed:
            count = math.ceil(_MIXTURE_DRAWS / self._posterior._component_count)
            return np.zeros(count), np.ones(count)
        strata = _GAUSSIAN_DRAWS // _BLOCKS
        scores = _WIDENING * ndtri((np.arange(strata) + random.random((_BLOCKS, strata))) / strata)
        return scores.ravel(), np.exp(-(scores.ravel() ** 2) * (1 - _WIDENING**-2) / 2)

    def _draws(
        self,
        part: Component,
        cells: _Cells,
        group: Indices,
        scores: Floats,
        random: np.random.Generator,
    ) -> Iterator[Floats]:
        """Yield blocks of draws in the cells, in the data's units."""
        if not self._mixed:
            sums, covariances, sds = self._linearised(part, cells, group)
        step = max(1, min(_NUMBERS_AT_ONCE // len(group), 100))
        for own in np.split(scores, range(step, len(scores), step)):
            errors = part.errors.draws(len(own), random)
            errors += part.shared @ random.standard_normal((part.shared.shape[1], len(own)))
            if not self._mixed:  # condition each draw on its score for the linearised mean
                gaps = own - (sums @ errors) / sds[:, None]
                errors += (covariances / sds[group])[:, None] * gaps[group]
            power, nugget = self._study.powers[part.field], self._nuggets[part.field]
            yield _expected(part.mean[:, None] + errors, power, nugget)


def _expected(fields: Floats, power: float, nugget: float) -> Floats:
    """Back-transform fields, on average over a nugget: its errors cancel only after that."""
    if np.isnan(power):
        return fields
    if power == 0:
        return np.asarray(np.exp(fields + nugget**2 / 2))
    nodes, weights = hermegauss(7 if nugget else 1)
    terms = zip(nodes, weights / weights.sum(), strict=True)
    return np.asarray(sum(w * backward(fields + x * nugget, np.array(power)) for x, w in terms))
