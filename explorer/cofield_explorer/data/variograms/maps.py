"""Each variable's variogram over the lag vector: the data's beside the model's."""

from typing import Any

import numpy as np

from cofield.notation import subscript
from cofield_explorer.data.variograms.numbers import Maps
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.plots import (
    add_colour_bar,
    colour_scale,
    empty_source,
    new_plot,
    patch,
    set_ends,
    set_ranges,
)
from cofield_explorer.widgets.style import LEVEL_PALETTE, colour, with_unit
from cofield_explorer.widgets.text import Tree, key_entry, quiet


class MapPanels:
    # The lengths are the borders given to new_plot, so that the frames are square.
    css = """
    .lags {
      --side: min(100cqh - 6rem, (100cqw - 10.1rem) / 2 / var(--p) - 0.6rem);
      flex: none;
      width: calc(var(--side) + 0.6rem + var(--more, 0rem));
      height: calc(var(--side) + 6rem);
    }
    .lags:first-of-type { --more: 5.4rem; }
    .lags:last-of-type { --more: 4.6rem; }
    """

    def __init__(self, settings: Settings) -> None:
        columns, count = settings.study.data.columns, 2 * settings.study.data.p
        axes = ("east", "north") if columns.lonlat else ("Δx", "Δy")
        across, up = (with_unit(axis, columns.length_unit) for axis in axes)
        self._mapper = colour_scale(LEVEL_PALETTE)
        self.plots: list[Any] = []
        self._images = []
        for n in range(count):
            i, whose = n // 2, ("data", "model")[n % 2]
            borders = 22, 49 if n == count - 1 else 3, 38, 3 if n else 57
            plot = new_plot(
                f"variograms.{whose}{i + 1}",
                across,
                up,
                borders,
                grid=False,
                css_classes=["lags", "mosaic"],
            )
            plot.title.update(
                text=f"γ{subscript(i, i)}, {whose}",
                text_color=colour(i),
                text_font_size="12px",
                standoff=2,
            )
            plot.xaxis[0].ticker.desired_num_ticks = 2
            plot.yaxis.visible = not n
            source = empty_source(f"variogram map {whose}{i + 1}", "values", "side")
            plot.image("values", "x", "y", "side", "side", source=source, color_mapper=self._mapper)
            self.plots.append(plot)
            self._images.append(source)
        add_colour_bar(self.plots[-1], self._mapper)

    def show(self, numbers: Maps, settings: Settings) -> tuple[list[Tree], Tree]:
        """Fill the figures, and return their key and the sentence below them."""
        images = [each for pair in zip(numbers.data, numbers.model, strict=True) for each in pair]
        ends = numbers.reach * np.array([-1, 1])
        for plot, source, image in zip(self.plots, self._images, images, strict=True):
            patch(source, values=[image], x=ends[:1], y=ends[:1], side=2 * ends[1:])
            set_ranges(plot, ends, ends)
        known = numbers.data[np.isfinite(numbers.data)]
        set_ends(self._mapper, low=0, high=float(np.quantile(known, 0.95)) if known.any() else 1)
        text = (
            "Low values that stretch one way from the centre show anisotropy: the variable is "
            "correlated further that way. Blank cells have fewer than five pairs."
        )
        return [key_entry("none", "the variogram at each lag, over the data’s variance")], quiet(
            text
        )
