"""The part of large data on which candidates are compared."""

import numpy as np
from scipy.spatial import KDTree

from cofield.arrays import Floats, Indices
from cofield.data import Study

MOST_SEARCHED = 3_000
"""Values. Whatever matters for prediction shows in so many."""
_PATCHES = 12


def searched_part(study: Study) -> Study:
    """Return the study itself, or one of about `MOST_SEARCHED` of its values.

    Half of the samples lie in patches, which show the short distances, and half are scattered.
    Replicates are taken one after another, and each variable gets its share however rare it is.
    """
    data = study.data
    if len(data) <= 1.2 * MOST_SEARCHED:
        return study
    random = np.random.default_rng(0)
    firsts = np.unique(data.samples, return_index=True)[1]
    positions = study.coordinates.sites(data.sites[firsts]).positions
    centres = positions[random.choice(len(firsts), _PATCHES)]
    rank = np.minimum(_ranks(KDTree(centres).query(positions)[0]), random.permutation(len(firsts)))
    turn = random.permutation(len(data.replicates))[data.replicate[firsts]]
    order = np.lexsort((rank, turn))
    kept = np.zeros(len(firsts), dtype=bool)
    for i in range(data.p):
        own = order[np.isin(order, data.samples[data.field == i])]
        kept[own[: MOST_SEARCHED // data.p]] = True
    # An estimated λ stays that of all the data.
    pairs = zip(study.transforms, study.arguments()["transforms"], strict=True)
    return study.replace(
        data=data.subset(kept[data.samples]),
        transforms=[asked if power is None else power for asked, power in pairs],
        method="auto" if study.method == "dense" else study.method,
    )


def _ranks(values: Floats) -> Indices:
    return np.argsort(np.argsort(values))
