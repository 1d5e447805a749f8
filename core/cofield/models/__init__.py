"""Frozen, validated model descriptions and their mesh-free theory."""

from cofield.models.base import Model
from cofield.models.matern_spde import MaternSPDE
from cofield.models.point_law import Moments
from cofield.models.system import System

FAMILIES: dict[str, type[Model]] = {family.family: family for family in (System, MaternSPDE)}

__all__ = ["FAMILIES", "MaternSPDE", "Model", "Moments", "System"]
