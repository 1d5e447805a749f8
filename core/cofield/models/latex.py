"""The equations in force, in LaTeX, with symbols for the parameters."""

from collections.abc import Iterable
from functools import singledispatch

from cofield.models.base import Model
from cofield.models.conditional.model import Conditional
from cofield.models.noise.driven import DrivenModel
from cofield.models.spde.base import SpdeModel
from cofield.models.spde.matern_spde import MaternSPDE
from cofield.models.spde.system import System
from cofield.models.stationary.convolution import KernelConvolution
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.sum import Sum

_Formulas = tuple[str, ...]


@singledispatch
def formulas(model: Model) -> _Formulas:
    """The equations of `model`; by default its family's `formula`, and any choice of noise."""
    return (model.formula, _noise(model)) if isinstance(model, DrivenModel) else (model.formula,)


@formulas.register
def _system(model: System) -> _Formulas:
    def term(i: int, j: int) -> str:
        index = f"{i + 1}{j + 1}"
        operator = (
            f"({_kappa(model, index, i == j)}-{_laplacian(model)})" if model.alpha[i][j] else ""
        )
        varying = "(s)" if model.b_trend and i != j else ""
        return rf"b_{{{index}}}{varying}{operator}\,x_{{{j + 1}}}"

    rows = []
    for i, order in enumerate(model.noise_alpha):
        terms = " + ".join(term(i, j) for j in range(model.p if model.form == "full" else i + 1))
        smoothing = rf"{_filter(model, f'n{i + 1}', i + 1)}^{{-\alpha_{{n{i + 1}}}/2}}"
        rows.append(f"{terms} &= {smoothing if order else ''}{_driver(model, i + 1)}")
    return _aligned(rows), *_mixing(model), _noise(model)


@formulas.register
def _matern_spde(model: MaternSPDE) -> _Formulas:
    rows = (
        rf"c_{{{i}}}{_filter(model, str(i), i)}^{{\alpha_{{{i}}}/2}}\,x_{{{i}}} &= "
        + _driver(model, i)
        for i in range(1, model.p + 1)
    )
    return _aligned(rows), *_mixing(model), _noise(model)


@formulas.register
def _conditional(model: Conditional) -> _Formulas:
    rows = []
    for i in range(1, model.p + 1):
        terms = [
            rf"\textstyle\int b_{{{i}{j}}}(v-s)\,x_{{{j}}}(v)\,dv"
            if link.r
            else rf"A_{{{i}{j}}}\,x_{{{j}}}(s)"
            for link in model.edges
            if link.child == i and (j := link.parent)
        ]
        rows.append(rf"x_{{{i}}}(s) &= " + " + ".join([*terms, rf"\xi_{{{i}}}(s)"]))
    lag = _length(model, r"h-\Delta")
    bisquare = [rf"b(h) = A\,(1-{lag}^2/r^2)_+^2"] * any(link.r for link in model.edges)
    return _aligned(rows), *bisquare, r"\xi_i \;\sim\; \text{Matérn}(\sigma_i,\kappa_i,\nu_i)"


@formulas.register
def _multivariate_matern(model: MultivariateMatern) -> _Formulas:
    if model.p == 1:
        return (rf"C(h) = \sigma_1^2\,\text{{Matérn}}({_length(model, 'h')};\,\kappa,\nu_1)",)
    lag = _length(model, "h" if model.symmetric else r"h+\Delta_j-\Delta_i")
    scale = r"\kappa_{ij}" if model.form == "full" else r"\kappa"
    shape = rf"\text{{Matérn}}({lag};\,{scale},\nu_{{ij}})"
    covariance = r"C_{ij}(h) = \rho_{ij}\,\sigma_i\sigma_j\," + shape
    return (covariance,) if model.form == "full" else (covariance, r"\nu_{ij} = (\nu_i+\nu_j)/2")


@formulas.register
def _convolution(model: KernelConvolution) -> _Formulas:
    if model.p == 1:
        kernel = r"g(t) \;\propto\; a_{11}\exp(-" + _length(model, "t") + "^2/2w_{11}^2)"
        lag = r"t-s-\Delta_{11}" if model.form == "shifted" else "t-s"
        return rf"x_1(s) = \int g({lag})\,de(t)", kernel, _noise(model)
    kernel = r"g_{ik}(t) \;\propto\; a_{ik}\exp(-" + _length(model, "t") + "^2/2w_{ik}^2)"
    return r"x_i(s) = \sum_k \int g_{ik}(t-s-\Delta_{ik})\,de_k(t)", kernel, _noise(model)


@formulas.register
def _sum(model: Sum) -> _Formulas:
    numbers = range(1, len(model.parts) + 1)
    total = "x = " + " + ".join(f"x^{{({n})}}" for n in numbers)
    if all(
        isinstance(q, MultivariateMatern) and q.proportional and q.symmetric for q in model.parts
    ):
        sill = r"\rho_{ij}^{(k)}\sigma_i^{(k)}\sigma_j^{(k)}"
        shape = rf"\text{{Matérn}}({_length(model, 'h')};\,\kappa^{{(k)}},\nu^{{(k)}})"
        if model.p == 1:
            return total, rf"C(h) = \Sigma_k\,(\sigma_1^{{(k)}})^2\,{shape}"
        return total, rf"C_{{ij}}(h) = \Sigma_k\,{sill}\,{shape}"
    kinds = (rf"x^{{({n})}} &: \text{{{part.title}}}" for n, part in enumerate(model.parts, 1))
    return total, "C(h) = " + " + ".join(f"C^{{({n})}}(h)" for n in numbers), _aligned(kinds)


def _length(model: Model, vector: str) -> str:
    return f"|{vector}|" + (r"_{\gamma,\varphi}" if model.elongation > 1 else "")


def _aligned(equations: Iterable[str]) -> str:
    return r"\begin{aligned}" + r"\\".join(equations) + r"\end{aligned}"


def _noise(model: DrivenModel) -> str:
    noise = model.driving_noise
    if not noise.groups:
        return r"e \;\sim\; \text{Gaussian}"
    return rf"e \;\sim\; \text{{{noise.law.title}}}(\mu,\eta)\ \text{{of type {model.noise}}}"


def _driver(model: SpdeModel, field: int) -> str:
    """The noise in a field's equation. A single noise is not mixed, so it is e itself."""
    return f"w_{{{field}}}" if model.p > 1 else "e"


def _mixing(model: SpdeModel) -> _Formulas:
    if model.p == 1:
        return ()
    return (r"D(\theta,\rho(s))\,w = e" if model.rho_trend else r"D(\theta,\rho)\,w = e",)


def _laplacian(model: SpdeModel) -> str:
    return r"\nabla\cdot H\nabla" if model.anisotropy else r"\Delta"


def _kappa(model: SpdeModel, index: str, own: bool) -> str:
    return rf"\kappa_{{{index}}}^2" + ("(s)" if model.kappa_trend and own else "")


def _filter(model: SpdeModel, index: str, field: int) -> str:
    kappa = _kappa(model, index, own=True)
    if model.oscillation is None:
        return f"({kappa}-{_laplacian(model)})"
    return rf"|{kappa}e^{{i\pi\omega_{{{field}}}}}-{_laplacian(model)}|"
