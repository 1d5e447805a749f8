"""The families that model files, the commands and the page offer."""

from cofield.models.base import Model
from cofield.models.conditional.model import Conditional
from cofield.models.spde.matern_spde import MaternSPDE
from cofield.models.spde.system import System
from cofield.models.stationary.convolution import KernelConvolution
from cofield.models.stationary.multivariate_matern import MultivariateMatern
from cofield.models.sum import Sum

FAMILIES: dict[str, type[Model]] = {
    family.family: family
    for family in (System, MaternSPDE, Conditional, MultivariateMatern, KernelConvolution, Sum)
}
