"""Plots and the explorer in a notebook. HoloViews and Panel are imported only when used."""

import sys
from typing import TYPE_CHECKING, Any

from cofield.data import Observations, Variogram
from cofield.fields import Field
from cofield.inference import Fit, Posterior, Prediction, Surface
from cofield.models import Model, formulas

if TYPE_CHECKING:
    from cofield_explorer.notebook.inline import Explorer


def plot(thing: object) -> Any:
    """A HoloViews plot of a model, a field, observations, variograms, a fit, a posterior, a
    prediction or a likelihood surface."""
    from cofield_explorer.notebook.plots import plot_of

    return plot_of(thing)


def explore(model: Model | None = None, *, height: int = 860) -> "Explorer":
    """The explorer, on loopback, opened on `model`. Display it; its `model` follows the sliders."""
    from cofield_explorer.notebook.inline import Explorer

    return Explorer(model, height)


def register_displays() -> None:
    """In a Jupyter kernel, show these types as plots."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None or "text/html" not in shell.display_formatter.active_types:
        return

    def bundle(thing: object) -> Any:
        from cofield_explorer.notebook.plots import mime_bundle

        return mime_bundle(thing)

    for kind in (Model, Field, Observations, Variogram, Fit, Posterior, Prediction, Surface):
        shell.display_formatter.mimebundle_formatter.for_type(kind, bundle)
    latex = shell.display_formatter.formatters["text/latex"]
    latex.for_type(Model, lambda model: "$$" + r"\qquad ".join(formulas(model)) + "$$")
