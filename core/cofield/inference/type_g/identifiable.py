"""Finds the parameters of type G noise that the data cannot identify."""

from collections.abc import Collection, Mapping

from cofield.data import Study
from cofield.inference.fitting.result import Estimate
from cofield.models import SpdeModel, correlation_volume

_AS_GOOD_AS_GAUSSIAN = 150
"""Above this precision of v, over a cube whose side is one range, the noise looks Gaussian."""


def unidentified(study: Study, model: SpdeModel, free: Collection[str]) -> dict[str, str]:
    """Return the kinds of parameter among the names `free` that must be fixed, with reasons."""
    noise, held = model.driving_noise, {}
    if not noise.local and len(study.data.replicates) == 1:
        reason = (
            f"Without replicates, {model.noise} noise has only one variance, so the data look "
            "Gaussian. μ, η and θ cannot be estimated, and were held fixed. Use G3 or G4 noise to "
            "estimate them."
        )
        return dict.fromkeys(("mu", "eta", "theta"), reason)
    if not noise.local and study.mean == "constant":
        held["mu"] = (
            f"Under {model.noise}, μ only moves the level of a replicate, and each replicate has "
            "a mean of its own. So μ was held fixed. To estimate it, use one shared mean for all "
            "replicates."
        )
    skews = [f"mu.{k + 1}" for k in range(model.p)]
    turnable = "mu" not in held and set(skews) <= set(free)
    pinned = any(
        mu and (name not in free or "mu" in held) for name, mu in zip(skews, noise.mu, strict=True)
    )
    if len(noise.groups[0].members) > 1 and (turnable or not pinned):
        held["theta"] = (
            f"Under {model.noise} the noises share their variance, so θ has no effect but to "
            "rotate μ. So θ was held fixed. To estimate it, fix μ at a value other than 0."
        )
    return {
        key: reason for key, reason in held.items() if any(name.startswith(key) for name in free)
    }


def gaussian_notices(model: SpdeModel, estimates: Mapping[str, Estimate]) -> list[str]:
    """Return a notice for each noise that cannot be told from a Gaussian one."""
    noise, notices = model.driving_noise, []
    volume = correlation_volume(model) if noise.local else 1.0
    for group in noise.groups:
        found = estimates[f"eta.{group.members[0] + 1}"]
        unbounded = found.status in ("flat", "at a bound")
        highest = found.interval[1] if found.interval else 0
        if unbounded or highest > noise.law.shape_for(_AS_GOOD_AS_GAUSSIAN / volume):
            whose = "The noise" if len(group.members) > 1 else f"Noise {group.members[0] + 1}"
            notices.append(
                f"{whose} cannot be told from a Gaussian: {found.label} could be any large "
                "number. Gaussian noise may serve as well there."
            )
    return notices
