"""The slider of each scalar parameter: its group, its line of help and its ends.

A fit never reads these. A parameter that is not listed gets a slider from its declaration.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cofield.models.base import Model
from cofield.models.conditional.links import RADIUS, SHIFT
from cofield.models.conditional.model import Conditional
from cofield.models.noise.types import ETA
from cofield.models.parameters import pairs
from cofield.models.spde.base import SpdeModel
from cofield.models.spde.matern_spde import MaternSPDE
from cofield.models.spde.system import System
from cofield.models.stationary.convolution import KernelConvolution
from cofield.models.stationary.multivariate_matern import MultivariateMatern, floored
from cofield.models.sum import Sum, parts_of
from cofield.models.tuning.scalar import ScalarParameter
from cofield.notation import subscript, typeset


@dataclass(frozen=True)
class Span:
    """The two ends of a slider."""

    low: float
    high: float
    log: bool = False

    def including(self, value: float) -> "Span":
        """Widened to hold `value`, if its scale can."""
        if self.log and value <= 0:
            return self
        return Span(min(self.low, value), max(self.high, value), self.log)


class Slider(NamedTuple):
    """How the page offers one scalar parameter."""

    group: str
    help: str
    """What moving it does, in a line."""
    span: Span
    rare: bool
    """Whether it is folded away."""


class _Style(NamedTuple):
    group: str
    help: str
    """With {i} and {j} for the entry's fields, counted from 1, and {axis} for a shift's."""
    ends: Span | tuple[float, float] | None = None
    """Fixed ends, or multiples of the parameter's scale."""
    other_help: str = ""
    """For an entry off the diagonal, or one that all fields share."""


_RARE_GROUPS = "Smoothness", "Variations"
_LOG_ENDS = {-1: (3, 150), 0: (0.1, 10), 1: (1 / 50, 1 / 3)}
"""By `length_power`. Ranges run from a fiftieth of the region to about its size."""
_SMOOTHNESS, _CIRCLE = Span(0.2, 5, log=True), Span(0, 2 * math.pi)
_SHORTENS = "Larger shortens the range of"
_TWO_SIDED = "{label} falls by this on one side, and rises on the other"
_NU = _Style("Fields", "Larger makes field {i} smoother", _SMOOTHNESS, "Larger smooths all fields")

_STYLES: dict[type, dict[str, _Style]] = {
    Model: {
        "mu": _Style("Noise", "Skews noise {i}, up or down"),
        "eta": _Style("Noise", "Small gives {noise} heavy tails; large is Gaussian"),
        "nugget": _Style("Nuggets", "Sd of the measurement error of field {i}", (0, 4)),
        "nugget_correlation": _Style(
            "Nuggets", "Correlates errors {j} and {i} at one site", Span(-0.99, 0.99)
        ),
        "anisotropy": _Style(
            "Variations", "Longest range divided by the shortest", Span(1, 6, log=True)
        ),
        "anisotropy_angle": _Style(
            "Variations", "Direction of the longest range, in radians", (0, 4)
        ),
    },
    SpdeModel: {
        "rho": _Style("Mixing", "Correlates noises {j} and {i}; not itself a correlation"),
        "theta": _Style("Mixing", "Rotates noises {j} and {i}; no effect if Gaussian", _CIRCLE),
        "oscillation": _Style(
            "Variations", "Nearer 1, the correlation oscillates more", Span(0, 0.9)
        ),
        "kappa_trend": _Style("Variations", "Shortens the range of field {i} on one side"),
        "rho_trend": _Style("Variations", _TWO_SIDED),
        "trend_angle": _Style("Variations", "Direction of these changes, in radians", _CIRCLE),
    },
    System: {
        "kappa": _Style(
            "Operators",
            _SHORTENS + " field {i}",
            other_help="Larger passes broad features of field {j} to field {i}",
        ),
        "b": _Style(
            "Operators",
            "Larger makes field {i} vary less",
            other_help="Feeds field {j} into field {i}, with the opposite sign",
        ),
        "alpha": _Style("Smoothness", "Order of field {j} in equation {i}; 0 drops κ² − Δ", (0, 2)),
        "noise_alpha": _Style(
            "Smoothness", "Smooths noise {i}: 0 is white, more is Matérn", (0, 4)
        ),
        "noise_kappa": _Style("Smoothness", _SHORTENS + " noise {i}"),
        "b_trend": _Style("Variations", _TWO_SIDED),
    },
    MaternSPDE: {
        "kappa": _Style("Fields", _SHORTENS + " field {i}"),
        "sigma": _Style("Fields", "Standard deviation of field {i}, when μ = 0"),
        "alpha": _Style("Smoothness", "Larger makes field {i} smoother: ν = α − {half_d:g}"),
    },
    MultivariateMatern: {
        "kappa": _Style("Fields", _SHORTENS + " field {i}", other_help=_SHORTENS + " all fields"),
        "sigma": _Style("Fields", "Standard deviation of field {i}"),
        "nu": _NU,
        "rho": _Style("Dependence", "Correlation; valid from {valid}"),
        "cross_kappa": _Style("Dependence", "Larger shortens the cross-covariance"),
        "cross_nu": _Style(
            "Dependence", "Smooths the cross-covariance; at least the mean ν", _SMOOTHNESS
        ),
        "shift": _Style("Dependence", "Moves field {i} this far back along {axis}"),
    },
    Conditional: {
        "A": _Style("Links", "How strongly field {j} drives field {i}"),
        "r": _Style("Links", "Averages field {j} over this radius", (1 / 100, 1 / 3)),
        "shift": _Style("Links", "Moves field {j}’s effect back along {axis}"),
        "kappa": _Style("Fields", _SHORTENS + " ξ{subscript}"),
        "sigma": _Style("Fields", "Standard deviation of field {i}{given}"),
        "nu": _NU,
    },
    KernelConvolution: {
        "weight": _Style("Kernels", "Feeds noise {j} into field {i}"),
        "width": _Style("Kernels", "Spreads noise {j} this wide in field {i}", (1 / 50, 1 / 6)),
        "shift": _Style("Shifts", "Moves noise {j} back along {axis} in field {i}"),
    },
}


def slider_for(model: Model, scalar: ScalarParameter) -> Slider:
    """The slider of one of the `scalar_parameters` of `model`, or of a nugget."""
    if isinstance(model, Sum) and scalar.part is not None:
        own = slider_for(model.parts[scalar.part], scalar.within_part)
        return own if own.rare else own._replace(group=f"Scale {scalar.part + 1}")
    parameter, key = scalar.parameter, scalar.parameter.key
    listed = (_STYLES[base][key] for base in type(model).__mro__ if key in _STYLES.get(base, ()))
    if (style := next(listed, None)) is None:
        group = "Dependence" if scalar.couples_fields else "Fields"
        return Slider(group, parameter.help, _span(model, scalar, None), False)
    several = model.p > 1 and (scalar.couples_fields or scalar.shared)
    text = (style.other_help if several else "") or style.help
    span, rare = _span(model, scalar, style.ends), style.group in _RARE_GROUPS
    return Slider(style.group, text.format(**_words(model, scalar)), span, rare)


def unit_of(model: Model, scalar: ScalarParameter, unit: str) -> str:
    """The unit of a length or an inverse length, if coordinates are in `unit`; otherwise ""."""
    power = scalar.parameter.length_power
    if scalar.parameter in (RADIUS, SHIFT):  # of a link
        owner = parts_of(model)[scalar.part or 0]
        assert isinstance(owner, Conditional)
        if any(link.units for link in owner.edges if link.index == scalar.index[:2]):
            return "degrees"
        power = 1
    return unit and {1: unit, 0: "", -1: f"{unit}⁻¹"}[power]


def _span(model: Model, scalar: ScalarParameter, ends: Span | tuple[float, float] | None) -> Span:
    parameter, scale = scalar.parameter, scalar.scale
    if isinstance(ends, Span):
        return ends
    if parameter == ETA:
        law = model.driving_noise.law
        return Span(law.shape_for(scale / 30), law.shape_for(scale * 300), log=True)
    if isinstance(model, MaternSPDE) and parameter.key == "alpha":
        return Span(model.d / 2 + 0.1, 5)
    low, high = ends or (_LOG_ENDS[parameter.length_power] if scalar.log else (-2, 2))
    return Span(max(low * scale, parameter.low), min(high * scale, parameter.high), scalar.log)


def _words(model: Model, scalar: ScalarParameter) -> dict[str, object]:
    """What a line of help may refer to."""
    index = scalar.index or (0,)
    i, j, *_ = pairs(model.p)[index[0]] if scalar.parameter.shape == "pair" else (*index, 0)
    words: dict[str, object] = {
        "i": i + 1,
        "j": j + 1,
        "subscript": subscript(i),
        "axis": f"s{subscript(index[-1])}",
        "label": scalar.label.removeprefix("δ"),
        "noise": "the noise" if scalar.shared else f"noise {i + 1}",
        "half_d": model.d / 2,
    }
    if isinstance(model, Conditional):
        words["given"] = ", given its parents" if model.p > 1 else ""
    if isinstance(model, MultivariateMatern) and scalar.parameter.key == "rho":
        low, high = model.rho_bounds()[index[0]]
        words["valid"] = typeset(f"{-floored(-low) + 0:g} to {floored(high):g}")
    return words
