"""The choices that change a model's structure: its scales, noise, variations and links."""

import dataclasses
import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofield.errors import CofieldError
from cofield.models.anisotropy import AnisotropicModel, anisotropy_of, with_anisotropy
from cofield.models.base import Model
from cofield.models.conditional.links import Link, bisquare_mass
from cofield.models.conditional.model import Conditional
from cofield.models.noise.driven import DrivenModel
from cofield.models.noise.mixing_laws import MIXING_LAWS
from cofield.models.noise.types import NOISE_TYPES
from cofield.models.parameters import resized
from cofield.models.spde.base import SpdeModel
from cofield.models.spde.variations import varying_parameters
from cofield.models.sum import MAX_SCALES, Sum, parts_of, with_scales
from cofield.notation import rounded, scale_mark, subscript, symbol

_LINK_CHOICES = "none", "pointwise", "bisquare", "shifted bisquare"


@dataclass(frozen=True)
class Switch:
    """One choice, free of any widget library."""

    name: str
    label: str
    group: str
    help: str
    value: Any
    options: Mapping[Any, str]
    """The caption of each value. The first is the plain choice."""
    apply: Callable[[Any], Model]
    """Gives the changed model."""
    summary: str = ""
    """The present choice, for the model's title, unless it is the plain one."""
    rescales: tuple[str, ...] | None = None
    """The keys of the parameters whose typical size it changes; None for all."""


def switches(model: Model) -> Iterator[Switch]:
    """The choices that `model` has, beyond its family's `forms`."""
    if isinstance(model, DrivenModel) and model.driving_noise.groups:
        yield _mixing_law(model)
    yield _scales(model)
    apart = isinstance(model, Sum) and any(map(anisotropy_of, model.parts))
    if isinstance(model, AnisotropicModel) and model.d == 2 and not apart:
        yield _anisotropy(model)
    if isinstance(model, Sum):
        yield from _of_parts(model, apart)
    if model.spde:
        yield from _variations(model.spde)
    if isinstance(model, Conditional):
        yield from _links(model)
    if isinstance(model, DrivenModel):
        yield from _noise(model)


def _scales(model: Model) -> Switch:
    parts, options = parts_of(model), {n: str(n) for n in range(1, MAX_SCALES + 1)}
    text = "Adds independent fields with other ranges"
    titles = Counter(part.title for part in parts)
    summary = " + ".join(f"{n} × {title}" for title, n in titles.items()) * (len(parts) > 1)
    apply = functools.partial(with_scales, model)
    return Switch(
        "scales", "nested scales", "Variations", text, len(parts), options, apply, summary
    )


def _anisotropy(model: Model) -> Switch:
    def apply(choice: str) -> Model:
        return with_anisotropy(model, (2, 0.5) if choice == "on" else None)

    name, text, is_on = (
        "anisotropic",
        "Stretches the fields along one direction",
        bool(anisotropy_of(model)),
    )
    value, options = "on" if is_on else "off", {"off": "off", "on": "on"}
    return Switch(name, name, "Variations", text, value, options, apply, name * is_on)


def _of_parts(model: Sum, apart: bool) -> Iterator[Switch]:
    """The parts' choices that leave them stationary and Gaussian."""

    def apply(n: int, switch: Switch, choice: Any) -> Model:
        return model.replace(parts=[*model.parts[:n], switch.apply(choice), *model.parts[n + 1 :]])

    for n, part in enumerate(model.parts):
        for switch in switches(part):
            linking = switch.group == "Links"
            if linking or switch.name in ("oscillating", *["anisotropic"] * apart):
                yield dataclasses.replace(
                    switch,
                    name=f"scale{n + 1}.{switch.name}",
                    label=switch.label + scale_mark(n),
                    group=f"Scale {n + 1}" if linking else switch.group,
                    apply=functools.partial(apply, n, switch),
                    summary=switch.summary and switch.summary + scale_mark(n),
                )


def _mixing_law(model: DrivenModel) -> Switch:
    local = model.driving_noise.local
    laws = {key: law.title for key, law in MIXING_LAWS.items() if law.divisible or not local}
    text = "Student t needs G1 or G2; η is its degrees of freedom"
    apply = functools.partial(model.with_noise, model.noise)
    return Switch("mixing", "tails", "Variations", text, model.mixing, laws, apply, "", ("eta",))


def _noise(model: DrivenModel) -> Iterator[Switch]:
    kind, law = NOISE_TYPES[model.noise], model.driving_noise.law.title
    gaussian, names = model.noise == "gaussian", {name: name.capitalize() for name in NOISE_TYPES}
    text = kind.help if gaussian else f"{law}: {kind.help.lower()}"
    if model.p == 1 and not gaussian:
        alike = "per site; G3 = G4" if kind.local else "for all sites; G1 = G2"
        text = f"{law}: one random variance {alike} here"
    choice = Switch("noise", "Noise type", "Noise", text, model.noise, names, model.with_noise)
    summary = f"{law} {model.noise}" if model.driving_noise.groups else ""
    yield dataclasses.replace(choice, summary=summary, rescales=("mu", "eta"))
    # For a single noise, the choice of its type already says whether it is Gaussian.
    settled = model.p == 1 and model.driving_noise.groups
    for k in range(0 if gaussian or kind.shared or settled else model.p):
        name, label, options = (
            f"component.{k + 1}",
            f"e{subscript(k)}",
            {False: law, True: "Gaussian"},
        )
        apply = functools.partial(model.with_gaussian_component, k)
        yield Switch(name, label, "Noise", "", model.eta[k] is None, options, apply, rescales=())


def _variations(model: SpdeModel) -> Iterator[Switch]:
    def switch(name: str, label: str, text: str, on: dict[str, Any]) -> Switch:
        def apply(choice: str) -> Model:
            if choice == "on" and "oscillation" in on and not model.equations.noise_alpha.any():
                raise CofieldError(
                    "In a system it is Matérn noise that oscillates: first raise an αₙ "
                    "(noise_alpha)."
                )
            return model.replace(**on if choice == "on" else dict.fromkeys(on))

        is_on = any(getattr(model, key) is not None for key in on if not key.endswith("_angle"))
        value, options = "on" if is_on else "off", {"off": "off", "on": "on"}
        return Switch(name, label, "Variations", text, value, options, apply, label * is_on)

    yield switch(
        "oscillating",
        "oscillating",
        "Makes the covariance oscillate with distance",
        {"oscillation": [0.7] * model.p},
    )
    level = {q.key: np.zeros(q.array_shape(model.p, model.d)) for q in varying_parameters(model)}
    text = f"Lets κ {'and the coupling ' * (model.p > 1)}change across the region"
    yield switch(
        "trending",
        "non-stationary",
        text,
        level | {"kappa_trend": [0.5] * model.p, "trend_angle": 0},
    )


def _links(model: Conditional) -> Iterator[Switch]:
    links, options = {link.index: link for link in model.edges}, {c: c for c in _LINK_CHOICES}
    for j, i in sorted(itertools.permutations(range(model.p), 2), key=lambda at: at[0] > at[1]):
        link, name = links.get((i, j)), f"link.{j + 1}.{i + 1}"
        choice = "none" if link is None else "shifted bisquare" if link.shift else link.kind
        label, apply = f"{symbol(j)} → {symbol(i)}", functools.partial(_with_link, model, i, j)
        yield Switch(
            name, label, "Links", "", choice, options, apply, f"{label} {choice}" if link else ""
        )


def _with_link(model: Conditional, i: int, j: int, choice: str) -> Conditional:
    """With the link from field j to field i made one of _LINK_CHOICES, at the same gain."""
    others = [link for link in model.edges if link.index != (i, j)]
    if choice == "none":
        return model.replace(links=others)
    fresh = Link(parent=j + 1, child=i + 1, kind="pointwise", A=model.sigma[i] / model.sigma[j])
    old = next((link for link in model.edges if link.index == (i, j)), fresh)
    new = dataclasses.replace(fresh, A=rounded(old.gain(model.d)))
    if choice != "pointwise":
        r = old.r or rounded(math.sqrt(2 * model.nu[j]) / model.kappa[j])
        shift = resized([r], model.d, 0.0) if choice == "shifted bisquare" else None
        height = rounded(old.gain(model.d) / bisquare_mass(r, model.d))
        new = dataclasses.replace(old, kind="bisquare", A=height, r=r, shift=shift)
    return model.replace(links=sorted([*others, new], key=lambda link: link.index))
