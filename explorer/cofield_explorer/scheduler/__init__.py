"""Computes off the event loop, and never lets requests pile up."""

from cofield_explorer.scheduler.latest import LatestOnly

__all__ = ["LatestOnly"]
