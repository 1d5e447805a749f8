"""Computes off the event loop, and never lets requests pile up."""

from cofield_explorer.scheduler.background import Background
from cofield_explorer.scheduler.in_order import InOrder
from cofield_explorer.scheduler.latest import LatestOnly

__all__ = ["Background", "InOrder", "LatestOnly"]
