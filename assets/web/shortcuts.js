// Shortcuts through BokehJS 3.9, which repeats this work at each move of a slider. They rest
// on its private methods, so a browser test checks that each applies and that no pixel changes.
(() => {
  const replace = (module, type, method, make) => {
    const { prototype } = Bokeh.require(module)[type];
    const found = Object.getOwnPropertyDescriptor(prototype, method);
    if (!(method in prototype)) return console.error(`BokehJS has no ${type}.${method}`);
    if (found?.get) Object.defineProperty(prototype, method, { get: make(found.get) });
    else prototype[method] = make(prototype[method]);
  };

  // Both ask for a computed style, yet the page sets no --bk-* variable and sizes all type in px.
  replace("models/plots/plot_canvas", "PlotView", "base_font_size", () => () => null);
  replace("core/visuals/visual", "VisualProperties", "_get_css_value", () => () => "");

  // Each layout writes its style sheets anew, and the browser would then restyle each figure.
  replace("core/dom", "InlineStyleSheet", "_update", (write) => function (css) {
    if (css !== this.css) write.call(this, css);
  });

  // A colour bar's strip depends on its palette and its orientation, and not on its ends.
  // The orientation is still unknown if another map sets a shared scale first, as under Pin.
  replace("models/annotations/color_bar", "ColorBarView", "_set_canvas_image", (draw) => function () {
    const { palette } = this.color_mapper;
    if (palette !== this.drawnPalette || this.orientation !== this.drawnOrientation) draw.call(this);
    [this.drawnPalette, this.drawnOrientation] = [palette, this.orientation];
  });

  // The same arithmetic, without three calls for each pixel.
  replace("models/mappers/linear_color_mapper", "LinearColorMapper", "_v_compute", (general) => function (data, values, palette, colours) {
    const plain = this.low !== null && this.high !== null && this.low < this.high;
    if (!plain || colours.low_color != null || colours.high_color != null) {
      return general.call(this, data, values, palette, colours);
    }
    general.call(this, [], values, palette, colours); // for its signals
    const { min, norm_factor, normed_interval } = this._scan_data;
    const last = palette.length - 1, blank = colours.nan_color;
    for (let n = 0, count = data.length; n < count; n++) {
      const index = Math.floor(((data[n] - min) * norm_factor) / normed_interval);
      values[n] = index > last ? palette[last] : index >= 0 ? palette[index] : index < 0 ? palette[0] : blank;
    }
  });
})();
