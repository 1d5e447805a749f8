"""Frozen settings, and the frozen results that the core computes from them."""

from cofield_explorer.state.results import Results, compute
from cofield_explorer.state.settings import Settings

__all__ = ["Results", "Settings", "compute"]
