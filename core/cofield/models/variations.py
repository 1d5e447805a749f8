"""Options of the SPDE families: geometric anisotropy, oscillation, and trends across the region."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cofield.arrays import Floats
from cofield.checks import show
from cofield.errors import CofieldError
from cofield.lazy import cached_property
from cofield.models.driven import DrivenModel
from cofield.models.parameters import Parameter, Vector, pairs, resized
from cofield.models.tuning import Knob, Span, Switch
from cofield.notation import subscript

ANISOTROPY = Parameter(
    "anisotropy",
    "γ",
    "number",
    "Range along the angle over range across it",
    0.05,
    20,
    optional=True,
)
ANISOTROPY_ANGLE = Parameter(
    "anisotropy_angle",
    "φ",
    "number",
    "That angle, in radians from the first axis",
    -1e3,
    1e3,
    optional=True,
)
OSCILLATION = Parameter(
    "oscillation",
    "ω",
    "field",
    "Makes a Matérn filter resonate at wavenumber κ",
    0,
    0.95,
    optional=True,
)
KAPPA_TREND = Parameter(
    "kappa_trend",
    "δκ",
    "field",
    "A field's own log κ moves by ±δκ across the region",
    -5,
    5,
    optional=True,
)
RHO_TREND = Parameter(
    "rho_trend",
    "δρ",
    "pair",
    "ρ runs from ρ − δρ to ρ + δρ across the region",
    -1e3,
    1e3,
    optional=True,
)
TREND_ANGLE = Parameter(
    "trend_angle",
    "ψ",
    "number",
    "Direction of the trends, in radians from the first axis",
    -1e3,
    1e3,
    optional=True,
)
VARIATIONS = ANISOTROPY, ANISOTROPY_ANGLE, OSCILLATION, KAPPA_TREND, RHO_TREND, TREND_ANGLE


@dataclass(frozen=True, kw_only=True)
class VariedModel(DrivenModel):
    """Each option is off while its parameters are None."""

    anisotropy: float | None = None
    anisotropy_angle: float | None = None
    oscillation: Vector | None = None
    kappa_trend: Vector | None = None
    rho_trend: Vector | None = None
    trend_angle: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.anisotropy is not None and self.d != 2:
            raise CofieldError("γ (anisotropy) needs d = 2.")

    @cached_property
    def stretch(self) -> Floats:
        """Takes lags, as rows, to coordinates in which the model is isotropic. It keeps areas."""
        if self.anisotropy is None:
            return np.eye(self.d)
        cos, sin = math.cos(self.anisotropy_angle or 0), math.sin(self.anisotropy_angle or 0)
        return np.asarray(
            np.array([[cos, -sin], [sin, cos]]) * self.anisotropy ** np.array([-0.5, 0.5])
        )

    @property
    def direction(self) -> float:
        return math.remainder(self.anisotropy_angle or 0, math.pi) if self.anisotropy else 0.0

    @property
    def elongation(self) -> float:
        return float(np.linalg.norm(self.stretch, 2)) if self.anisotropy else 1.0

    @property
    def stationary(self) -> bool:
        return all(getattr(self, trend.key) is None for trend in self._trends)

    def local(self, position: float) -> Self:
        if not -1 <= position <= 1:
            raise CofieldError(f"position must be from -1 to 1, not {show(position)}.")
        return self if self.stationary else self.replace(**self._at(position), **self._no_trend)

    def with_dimension(self, d: int) -> Self:
        if d == 1 and self.anisotropy:
            return self.replace(anisotropy=None, anisotropy_angle=None).with_dimension(d)
        return super().with_dimension(d)

    def switches(self) -> Iterator[Switch]:
        def switch(
            name: str, text: str, on: bool, turn_on: Callable[[], "VariedModel"], **off: None
        ) -> Switch:
            def apply(choice: str) -> "VariedModel":
                return turn_on() if choice == "on" else self.replace(**off)

            return Switch(
                name, name, "Variations", "on" if on else "off", ("off", "on"), apply, text, "rare"
            )

        if self.d == 2:
            yield switch(
                "anisotropic",
                "Stretches the fields along one direction",
                self.anisotropy is not None,
                lambda: self.replace(anisotropy=2, anisotropy_angle=0.5),
                anisotropy=None,
                anisotropy_angle=None,
            )
        on = self.oscillation is not None
        yield switch(
            "oscillating", "Makes the covariance ring", on, self._with_oscillation, oscillation=None
        )
        text = "Lets κ and the coupling change across the region"
        yield switch("trending", text, not self.stationary, self._with_trend, **self._no_trend)

    @abstractmethod
    def _oscillating_fields(self) -> Iterator[int]:
        """The fields whose entry of `oscillation` has an effect."""

    @abstractmethod
    def _at(self, position: float) -> dict[str, Any]:
        """The parameters that trend, at `position`."""

    @abstractmethod
    def _check_trend(self) -> None:
        """Raise unless the operators are of order 2, which gives a sparse precision."""

    def _check_locally(self) -> None:
        if not self.stationary:
            self._check_trend()
            for position in (-1, -0.5, 0.5, 1):
                try:
                    self.local(position)
                except CofieldError as error:
                    raise CofieldError(f"At position {position:g} of the trend: {error}") from None

    @property
    def _trends(self) -> list[Parameter]:
        return [parameter for parameter in self.parameters if parameter.key.endswith("_trend")]

    @property
    def _no_trend(self) -> dict[str, None]:
        return dict.fromkeys([*(trend.key for trend in self._trends), "trend_angle"])

    @property
    def _oscillation(self) -> Floats:
        return np.array(self.oscillation or [0.0] * self.p)

    def _with_oscillation(self) -> Self:
        return self.replace(oscillation=[0.7] * self.p)

    def _with_trend(self) -> Self:
        shapes = {"field": self.p, "pair": len(pairs(self.p)), "matrix": (self.p, self.p)}
        flat: dict[str, Any] = {trend.key: np.zeros(shapes[trend.shape]) for trend in self._trends}
        return self.replace(**flat | {"kappa_trend": [0.5] * self.p, "trend_angle": 0})

    def _variation_knobs(self) -> Iterator[Knob]:
        def knob(parameter: Parameter, index: tuple[int, ...], text: str, span: Span) -> Knob:
            return Knob(parameter, index, "Variations", text, span, tier="rare")

        if self.anisotropy is not None:
            yield knob(ANISOTROPY, (), "Longest range over shortest", Span(1, 6, log=True))
            yield knob(
                ANISOTROPY_ANGLE, (), "Direction of the longest, in radians", Span(0, math.pi)
            )
        if self.oscillation is not None:
            for i in self._oscillating_fields():
                yield knob(OSCILLATION, (i,), "Nearer 1 rings for longer", Span(0, 0.9))
        for i in range(len(self.kappa_trend or ())):
            text = f"Shortens the range of field {i + 1} on one side"
            yield knob(KAPPA_TREND, (i,), text, Span.signed(1))
        for n, (j, i) in enumerate(pairs(self.p) if self.rho_trend else []):
            text = f"ρ{subscript(j, i)} falls by this on one side, and rises on the other"
            yield knob(RHO_TREND, (n,), text, Span.signed(3))
        if not self.stationary and self.d == 2:
            yield knob(TREND_ANGLE, (), "Direction of the trends, in radians", Span(0, 2 * math.pi))

    def _variation_arguments(self, p: int) -> dict[str, Any]:
        counts = {"field": p, "pair": len(pairs(p))}
        arguments = {parameter.key: getattr(self, parameter.key) for parameter in VARIATIONS}
        for parameter in VARIATIONS:
            if parameter.shape in counts and (values := arguments[parameter.key]) is not None:
                arguments[parameter.key] = resized(values, counts[parameter.shape], 0.0)
        return arguments

    @property
    def _laplacian_latex(self) -> str:
        return r"\nabla\cdot H\nabla" if self.anisotropy else r"\Delta"

    def _kappa_latex(self, index: str, own: bool) -> str:
        return rf"\kappa_{{{index}}}^2" + ("(s)" if self.kappa_trend and own else "")

    def _filter_latex(self, index: str, field: str) -> str:
        kappa = self._kappa_latex(index, own=True)
        if self.oscillation is None:
            return f"({kappa}-{self._laplacian_latex})"
        return rf"|{kappa}e^{{i\pi\omega_{{{field}}}}}-{self._laplacian_latex}|"
