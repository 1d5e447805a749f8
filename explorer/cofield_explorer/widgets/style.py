"""Colours, names and numbers, the same in every view."""

import math

from bokeh.palettes import BrBG11, Purples9, RdBu11, YlGnBu9, YlOrRd9, interp_palette

from cofield.notation import symbol, typeset
from cofield_explorer.state.settings import Settings

INK = "#1f2933"
MUTED = "#52606d"
ACCENT = "#34506b"
RULE = "#cbd2d9"
GRID = "#edf0f3"
LAND = "#efede7"
LAND_KEY = "#bfb79f"
"""LAND, before a key's swatch pales it."""
FADED = "#c4c9cf"
"""Grey, as white would read as zero on a diverging scale."""
FONT = "Helvetica Neue, Helvetica, Arial, Liberation Sans, sans-serif"

FIELD_PALETTE = interp_palette(RdBu11, 255)
LEVEL_PALETTE = interp_palette(YlGnBu9[:1:-1], 255)
"""From near the background's colour, so that it reads the same in the dark theme."""
SPREAD_PALETTE = interp_palette(Purples9[:0:-1], 255)
RISK_PALETTE = interp_palette(YlOrRd9[::-1], 255)
CORRELATION_PALETTE = interp_palette(BrBG11[::-1], 255)

RIVAL_COLOURS = INK, "#b5568c", "#b98300", "#008a65", "#6a51a3"

MATCH_STYLE = {"line_width": 7, "line_alpha": 0.25}
"""The matching model is a pale band under the curves."""
SCALE_STYLE = {"line_width": 1, "line_alpha": 0.75}
"""The parts of a sum are thin lines."""

# Okabe and Ito's colours, darkened where they must carry text.
_COLOURS = {
    (0, 0): "#0072b2",
    (1, 1): "#d55e00",
    (2, 2): "#008a65",
    (0, 1): "#b5568c",
    (0, 2): "#323f4b",
    (1, 2): "#b98300",
}


def colour(i: int, j: int | None = None) -> str:
    """The colour of a field, or of a pair of fields."""
    j = i if j is None else j
    return _COLOURS[min(i, j), max(i, j)]


def entries(p: int) -> list[tuple[int, int]]:
    """The distinct entries of a symmetric matrix: the diagonal, then the pairs."""
    return [(i, i) for i in range(p)] + [(i, j) for j in range(p) for i in range(j)]


def field_title(settings: Settings, i: int) -> str:
    names = settings.field_names
    return f"{symbol(i)}  {names[i][:24]}" if i < len(names) else symbol(i)


def variable_title(settings: Settings, i: int) -> str:
    return f"{symbol(i)}  {settings.loaded.study.data.variables[i][:24]}"


def transformed_title(settings: Settings, i: int) -> str:
    """A variable's title with its transform, for what is shown on the model's scale."""
    power = settings.loaded.study.powers[i]
    scale = "" if math.isnan(power) else " (Box–Cox)" if power else " (log)"
    return variable_title(settings, i) + scale


def along(settings: Settings) -> str:
    """Names the direction of lags and wavenumbers, where it matters."""
    model = settings.model
    directed = model.d == 2 and (not model.symmetric or model.elongation > 1)
    return typeset(f", along {math.degrees(model.direction):z.0f}°") if directed else ""


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def figures(value: float) -> str:
    """Three significant figures, for a table."""
    text = f"{value:.0f}" if 99.95 <= abs(value) < 1e5 else f"{value:#.3g}"
    return typeset(text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e"))


def decimals(value: float) -> str:
    """Two decimals, for a number without units."""
    if not math.isfinite(value):
        return "∞" if value > 0 else "−∞" if value < 0 else "none"
    return typeset(f"{value:z.2f}") if abs(value) < 100 else figures(value)
