"""Ranks the transforms of all variables together, without a fit for each combination.

A transform changes the variances of the data much more than their correlations. So the covariance
K of one fit serves them all, once each variable is rescaled. With s_i the factor of variable i,
n_i its number of values, and r its residuals under the transform, the log-likelihood is about

    Σ n_i log s_i − ½ Σ s_i s_j r_iᵀ K⁻¹ r_j + log J + a constant.
"""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from cofield.arrays import Floats
from cofield.data import Study, Transform
from cofield.errors import CofieldError
from cofield.inference.prediction.gaussian import GaussianPosterior

Transforms = tuple[Transform, ...]
LADDER: dict[Transform, str] = {"sqrt": "square root", 0.25: "fourth root", "log": "logarithm"}
"""Tukey's ladder of powers. The data seldom tell a λ between two of its rungs from both."""
_COST = 2.0
"""In log-likelihood, for each variable that is transformed."""
_NEWTON_STEPS = 10


def open_transforms(study: Study) -> list[list[Transform]]:
    """For each variable, its own transform, and the rungs that suit it if none was chosen."""
    options: list[list[Transform]] = []
    for i, given in enumerate(study.transforms):
        least = study.data.value[study.data.field == i].min()
        rungs = [rung for rung in LADDER if least > 0 or (least == 0 and rung != "log")]
        options.append([given] if given is not None else [None, *rungs])
    return options


def best_transforms(
    posterior: GaussianPosterior, options: list[list[Transform]], tried: Collection[Transforms]
) -> tuple[Transforms, float] | None:
    """Return the most promising transforms that were not `tried`, and about what they gain."""
    study, field = posterior.study, posterior.study.data.field
    columns: list[Floats] = []
    bonuses, place = [], {}
    for i, own in enumerate(options):
        for transform in own:
            with suppress(CofieldError):  # the values may be too extreme for this one
                alone = study.replace(
                    transforms=[transform if j == i else None for j in range(len(options))]
                )
                values = np.where(field == i, alone.ordinary.residuals / alone.spread[i], 0)
                count, cost = (field == i).sum(), _COST * (transform in own[1:])
                place[i, transform] = len(columns)
                columns.append(study.design.regress(values, posterior.solver.solve).residuals)
                bonuses.append(alone.log_jacobian - count * np.log(alone.spread[i]) - cost)
    residuals = np.column_stack(columns)
    products, counts = residuals.T @ posterior.solver.solve(residuals), np.bincount(field)
    values_of: dict[Transforms, float] = {}

    def value(transforms: Transforms) -> float:
        if transforms not in values_of:
            at = [place[pair] for pair in enumerate(transforms)]
            own, scales = products[np.ix_(at, at)], study.spread.copy()
            for _ in range(_NEWTON_STEPS):  # the function is concave in the factors
                slope, bend = counts / scales - own @ scales, own + np.diag(counts / scales**2)
                scales = np.maximum(scales + np.linalg.solve(bend, slope), scales / 4)
            fit = counts @ np.log(scales) - scales @ own @ scales / 2
            values_of[transforms] = float(fit + sum(bonuses[n] for n in at))
        return values_of[transforms]

    # Closely related variables must change together, so a search starts from each rung for all.
    present = tuple(study.transforms)
    starts = [
        tuple(rung if (i, rung) in place else own[0] for i, own in enumerate(options))
        for rung in (None, *LADDER)
    ]
    for best in (present, *starts):
        while True:
            near = [(*best[:i], transform, *best[i + 1 :]) for i, transform in place]
            if value(better := max(near, key=value)) <= value(best):
                break
            best = better
    new = [transforms for transforms in values_of if transforms not in tried]
    return (found := max(new, key=value), value(found) - value(present)) if new else None


def in_words(study: Study, options: list[list[Transform]]) -> str:
    """Name the transforms that the search chose, as in "the logarithm of zinc and lead"."""
    phrases = []
    for rung, noun in LADDER.items():
        chosen = zip(study.data.variables, study.transforms, options, strict=True)
        if names := [name for name, own, given in chosen if own == rung and given[0] is None]:
            phrases.append(f"the {noun} of {_listed(names)}")
    return _listed(phrases)


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
