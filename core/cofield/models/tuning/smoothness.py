"""Which parameter sets a family's smoothness, so that one name can free it in any family."""

from collections.abc import Collection

import numpy as np

from cofield.models.base import Model
from cofield.models.spde.system import NOISE_ALPHA, System
from cofield.models.sum import parts_of, with_parts
from cofield.models.tuning.scalar import ScalarParameter

_NEARLY_WHITE = 0.01


def smoothness_key(model: Model) -> str | None:
    """The key of the parameter, such as "nu"; None if the smoothness of `model` cannot change."""
    keys = [q.key for q in model.parameters if not q.choices and model.stationary]
    return next((key for key in ("alpha", NOISE_ALPHA.key, "nu") if key in keys), None)


def with_adjustable_smoothness(model: Model, names: Collection[str]) -> Model:
    """Nearly the same model, in which a white noise whose order is named gets a tiny order.

    Such a noise has its field's κ, which a fit then keeps it tied to.
    """
    parts = list(parts_of(model))
    for n, part in enumerate(parts):
        if isinstance(part, System):
            orders = (ScalarParameter(NOISE_ALPHA, (i,), 1, part=n) for i in range(part.p))
            named = [any(map(order.is_named, names)) for order in orders]
            white = np.equal(part.noise_alpha, 0) & named
            changed = part.replace(
                noise_alpha=np.where(white, _NEARLY_WHITE, part.noise_alpha),
                noise_kappa=np.where(white, np.diag(part.kappa), part.noise_kappa),
            )
            parts[n] = changed.scaled(part.sd() / changed.sd())
    return with_parts(model, parts)
