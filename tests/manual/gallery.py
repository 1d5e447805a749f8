"""Draws the pictures of the explanations."""

import numpy as np
import shapely
from matplotlib.figure import Figure

import cofield
from tests.manual.pictures import save_figure
from tests.support import ROOT


def show(ax, mesh, values, title):
    limit = np.quantile(np.abs(values[mesh.inside]), 0.995)
    colours = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit, "shading": "gouraud"}
    ax.tripcolor(*mesh.nodes.T, mesh.cells, values, **colours)
    ax.set(xlim=(0, 100), ylim=(0, 100), xticks=[], yticks=[], aspect=1, title=title)


def variations():
    mesh = cofield.Rectangle(0, 0, 100, 100).mesh(nodes=20_000)
    plain = cofield.MaternSPDE(sigma=[1], kappa=[0.2])
    models = {
        "plain Matérn": plain,
        "anisotropic": plain.replace(anisotropy=3, anisotropy_angle=0.5),
        "smoother": plain.replace(alpha=[4], kappa=[0.35]),
        "oscillating": plain.replace(oscillation=[0.9], kappa=[0.5]),
        "non-stationary range": plain.replace(kappa_trend=[1.2]),
    }
    figure = Figure((11, 2.5), layout="constrained")
    for ax, (title, model) in zip(figure.subplots(1, 5), models.items(), strict=True):
        show(ax, mesh, cofield.Field(model, mesh).sample(seed=1)[0], title)
    return figure


def meshes():
    path = ROOT / "assets" / "outlines" / "lake.wkt"
    lake, shore = cofield.load_outline(path, lonlat=False), shapely.from_wkt(path.read_text())
    square = cofield.Rectangle(0, 0, 100, 100)
    flat = {
        "a rectangle, extended": (square.mesh(nodes=700), shapely.box(0, 0, 100, 100)),
        "an outline, extended": (lake.mesh(nodes=600, extension=0.25), shore),
        "an outline with a hard edge": (lake.mesh(nodes=500, extension=0), shore),
    }
    figure = Figure((11, 3), layout="constrained")
    *axes, globe = figure.subplots(1, 4)
    for ax, (title, (mesh, region)) in zip(axes, flat.items(), strict=True):
        inside = shapely.contains_xy(region, mesh.nodes[mesh.cells].mean(axis=1))
        _triangles(ax, mesh.nodes, mesh.cells, inside, title)
    mesh = cofield.Sphere().mesh(nodes=700)
    facing = mesh.nodes[mesh.cells, 0].mean(axis=1) > 0
    _triangles(globe, mesh.nodes[:, 1:], mesh.cells[facing], facing[facing], "the sphere")
    return figure


def _triangles(ax, nodes, cells, inside, title):
    """Draw the triangles, and shade those of the region."""
    style = {"cmap": "Blues", "vmin": 0, "vmax": 3, "edgecolors": "#35506b", "linewidth": 0.3}
    ax.tripcolor(*nodes.T, cells, facecolors=inside.astype(float), antialiased=True, **style)
    ax.set(aspect=1, adjustable="datalim", title=title)
    ax.set_axis_off()


def draw():
    for picture in (meshes, variations):
        save_figure(picture.__name__, picture())
