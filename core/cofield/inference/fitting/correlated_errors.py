"""Checks whether a fit with independent nuggets would gain much from correlated ones.

A score test would be cheaper, but has little power: such a fit hides the errors in the fields, and
leaves its nuggets near 0. So the check is a short second fit, on a few patches of large data.
"""

import dataclasses

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtri

from cofield.arrays import Floats
from cofield.data import Observations, Study
from cofield.errors import CofieldError
from cofield.inference.fitting.diagnostics import FLAT_ERROR, covariance_at
from cofield.inference.fitting.free_parameters import FreeParameters
from cofield.inference.fitting.objective import Objective
from cofield.inference.fitting.optimiser import Optimum, quasi_newton
from cofield.inference.fitting.priors import log_prior
from cofield.inference.fitting.problem import FitProblem
from cofield.inference.progress import Progress
from cofield.inference.solvers.measurement import SamplePairs
from cofield.models import NUGGET_CORRELATION, Model, as_nugget, by_pair, pairs

LEAST_SHARED = 10
"""Fewer samples with both variables say too little about their errors' correlation."""
_LEVEL = 0.001
_MOST_VALUES = 600
_PATCHES = 6
_ROUGH_GAIN = 0.01
_STAGE = "Trying correlated nuggets"
_ADVICE = (
    "To estimate it, set the nuggets' correlation to free (--free nugget_correlation, or "
    'free=["nugget_correlation"]).'
)


def correlation_notices(problem: FitProblem, objective: Objective, optimum: Optimum) -> list[str]:
    """Return a notice if the errors were left independent, and the data speak against that."""
    study, (model, nugget) = objective.study, objective.parameters.at(optimum.coordinates)
    if model.p == 1:
        return []
    shared = SamplePairs.of(study).shared
    if any(parameter.is_correlation for parameter in objective.parameters.free):
        names = study.data.variables
        return [
            f"No site has both {names[j]!r} and {names[i]!r}, so the data say nothing about the "
            "correlation of their nuggets. Keep that correlation fixed at 0."
            for (i, j), count in zip(pairs(model.p), shared, strict=True)
            if not count
        ]
    chosen = any(name.lower().startswith(NUGGET_CORRELATION.key) for name in problem.fixed)
    chosen |= problem.nugget_rule == "corrected"  # that correction assumes independent errors
    if chosen or not nugget.independent or shared.max() < LEAST_SHARED:
        return []
    try:
        part = _patches(study, model)
        gain = _gain(problem, part, objective.parameters, optimum)
    except CofieldError:  # the fit itself stands, whatever happens to this one
        return []
    if 2 * gain < chdtri(np.count_nonzero(shared), _LEVEL):
        return []
    where = "" if part is study else f" on {len(part.data):,} of the values"
    return [
        "The errors of the variables at a site seem to be correlated: estimating that gains about "
        f"{gain:.0f} in log-likelihood{where}. {_ADVICE}"
    ]


def _gain(problem: FitProblem, part: Study, parameters: FreeParameters, optimum: Optimum) -> float:
    """Return what free correlations add to the likelihood of `part`, near `optimum`."""
    prior, x = log_prior(problem.prior, problem.study, parameters), optimum.coordinates

    def maximum(over: FreeParameters, start: Floats) -> float:
        objective = Objective(
            part, over, prior, lambda done: problem.progress(Progress(_STAGE, done.step))
        )
        return quasi_newton(objective, start, _ROUGH_GAIN)[1]

    # What has run far out to imitate correlated errors would not come back by itself.
    adrift = optimum.at_edge | (np.diag(covariance_at(optimum)) > FLAT_ERROR**2)
    adrift |= np.array([parameter.is_nugget for parameter in parameters.free], bool)
    fresh = np.where(adrift, parameters.coordinates(*problem.rescaled_start), x)
    model, nugget = parameters.at(fresh)
    # From a correlation of 0 the nuggets would shrink back, so it starts near that of the fields.
    nugget = as_nugget(nugget.sds, model.p, by_pair(0.9 * model.correlation()))
    freed = dataclasses.replace(problem, free=(*problem.free, NUGGET_CORRELATION.key))
    wider = freed.free_parameters(nugget)
    return maximum(wider, wider.coordinates(model, nugget)) - maximum(parameters, x)


def _patches(study: Study, model: Model) -> Study:
    """Return the residuals around a few shared sites, unless that would save no time."""
    data, members = study.data, SamplePairs.of(study).members
    if len(data) <= _MOST_VALUES or not model.stationary or study.extension == 0:
        return study
    anchors, sizes = members.max(axis=1), (members >= 0).sum(axis=1)
    # One more coordinate keeps each patch within a replicate.
    apart = 1e3 * study.scales.extent * data.replicate[anchors]
    positions = np.c_[study.coordinates.sites(data.sites[anchors]).positions, apart]
    centres = np.random.default_rng(0).choice(np.flatnonzero(sizes > 1), _PATCHES, replace=False)
    count = int(_MOST_VALUES / _PATCHES / sizes.mean())
    kept = np.unique(KDTree(positions, balanced_tree=False).query(positions[centres], count)[1])
    members, anchors = members[kept], anchors[kept]
    sds = np.sqrt(study.error_variances[members])
    part = Observations(
        data.sites[anchors],
        np.where(members >= 0, study.ordinary.residuals[members], np.nan),
        lonlat=data.lonlat,
        replicates=data.replicate[anchors],
        errors={f"field_{i + 1}": sds[:, i] for i in range(data.p)},
    )
    return Study(part, mean="zero", method="dense")
