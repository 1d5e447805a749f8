from types import SimpleNamespace

import pytest
from IPython.core.formatters import DisplayFormatter

import cofield
from cofield.models import formulas
from cofield.notebook import register_displays


@pytest.fixture
def formatter(monkeypatch):
    """The display formatter of a shell that shows every format, as a Jupyter kernel does."""
    formatter = DisplayFormatter()
    formatter.active_types = formatter.format_types
    shell = SimpleNamespace(display_formatter=formatter)
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    register_displays()
    return formatter


def test_a_model_displays_its_equations_in_latex(formatter):
    model = cofield.MaternSPDE(sigma=[1, 2], kappa=[1, 1])
    latex = formatter.formatters["text/latex"](model)
    assert latex.startswith(r"$$\begin{aligned}c_{1}(\kappa_{1}^2-\Delta)")
    assert latex.endswith("$$")
    assert all(formula in latex for formula in formulas(model))
