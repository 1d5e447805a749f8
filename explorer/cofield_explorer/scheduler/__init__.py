"""Computes off the event loop, and never lets requests pile up."""

from cofield_explorer.scheduler.background import Background
from cofield_explorer.scheduler.cluster import check_cluster
from cofield_explorer.scheduler.in_order import InOrder
from cofield_explorer.scheduler.latest import LatestOnly
from cofield_explorer.scheduler.loop import CallOnLoop, via_running_loop
from cofield_explorer.scheduler.threads import Workers

__all__ = [
    "Background",
    "CallOnLoop",
    "InOrder",
    "LatestOnly",
    "Workers",
    "check_cluster",
    "via_running_loop",
]
