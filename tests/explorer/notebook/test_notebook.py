import subprocess
import sys

import holoviews as hv
import numpy as np
import pytest

import cofield

MODEL = cofield.MaternSPDE(sigma=[1, 2], kappa=[0.3, 0.2], rho=[0.8])


def test_plots_hold_the_objects_numbers():
    mesh = cofield.Rectangle(0, 0, 30, 30).mesh(400)
    data = cofield.simulate_data(MODEL, mesh, [0.2, 0.2], sites=40)
    study, nuggets = cofield.Study(data), [0.2, 0.2]
    posterior = cofield.condition(study, MODEL, nuggets)
    surface = cofield.likelihood_surface(study, MODEL, nuggets, ("kappa.1", "rho.1"), y=[0, 1])
    things = MODEL, cofield.Field(MODEL, mesh), data, cofield.variograms(study), cofield.fit(study)
    for thing in (*things, posterior, posterior.predict(data.sites[:3]), surface):
        assert hv.render(cofield.plot(thing)) is not None
    cross = cofield.plot(MODEL).traverse(specs=[hv.Curve])[2]
    np.testing.assert_allclose(cross["correlation"], MODEL.correlation(cross["lag"])[:, 0, 1])
    with pytest.raises(cofield.CofieldError, match="no plot of"):
        cofield.plot(3)


def test_the_plot_of_a_sum_adds_its_scales():
    plot = cofield.plot(cofield.Sum(parts=[MODEL, MODEL.rescaled(5)]))
    total, short, long = (curve["correlation"] for curve in plot.traverse(specs=[hv.Curve])[2:9:3])
    np.testing.assert_allclose(short + long, total)
    assert hv.render(plot) is not None


@pytest.mark.slow
def test_a_kernel_displays_a_model_as_a_plot_and_a_script_imports_no_plotting():
    kernel = """
import sys
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
import cofield
assert not {"holoviews", "panel", "bokeh", "matplotlib"} & set(sys.modules)
shown, _ = shell.display_formatter.format(cofield.MaternSPDE(sigma=[1], kappa=[1]))
assert "wavenumber" in shown["text/html"] and "MaternSPDE" in shown["text/plain"], list(shown)
"""
    done = subprocess.run([sys.executable, "-c", kernel], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
