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
    """Plot one of cofield's objects, as a notebook displays it.

    Parameters
    ----------
    thing : object
        A `Model`, a `Field` (as one draw), `Observations`, a variogram, a `Fit`, a `Posterior`, a
        `Prediction` or a likelihood surface.

    Returns
    -------
    HoloViews object
        The plot, which can be styled, combined with others, or saved by `holoviews.save`.
    """
    from cofield_explorer.notebook.plots import plot_of

    return plot_of(thing)


def explore(model: Model | None = None, *, height: int = 860) -> "Explorer":
    """Open the explorer in a notebook.

    It is served on the kernel's machine only. On JupyterHub, or with any other remote Jupyter
    server, the browser reaches it through jupyter-server-proxy, which must be installed there.

    Parameters
    ----------
    model : Model, optional
        The model to open. By default the explorer's opening model.
    height : int, default 860
        The height of the page in the notebook, in pixels.

    Returns
    -------
    Explorer
        Display it as a cell's last line. Its attribute `model` follows the sliders.
    """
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
