import pytest

from cofield_explorer.data import surface


@pytest.fixture(autouse=True)
def coarse_surfaces(monkeypatch):
    """Stop each surface at 3 × 3 points. Any frame of Estimates would take 441 likelihoods."""
    monkeypatch.setattr(surface, "_STRIDES", (10,))
    monkeypatch.setattr(surface, "_STRIDES_IF_LARGE", (10,))
