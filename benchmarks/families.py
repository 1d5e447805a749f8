"""The sweep of sliders.py, for each further family, option and domain at its default size."""

from benchmarks.sliders import report
from cofield_explorer.state.presets import preset_settings

PRESETS = (
    "cz-line cz-4 matern-shifted matern-full root-symmetric convolution-shifted gal student "
    "anisotropic oscillating lake sphere trend-range trend-sign"
)


def main():
    report((key, preset_settings(key)) for key in PRESETS.split())
