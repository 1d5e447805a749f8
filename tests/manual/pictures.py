"""Saves the manual's pictures, as PNG files of 256 colours to keep them small."""

import io

from PIL import Image

from tests.support import ROOT

FOLDER = ROOT / "docs" / "pictures"


def save(name, image):
    palette = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2)
    palette.save(FOLDER / f"{name}.png", optimize=True)


def save_figure(name, figure):
    figure.savefig(file := io.BytesIO(), dpi=120, bbox_inches="tight")
    save(name, Image.open(file))
