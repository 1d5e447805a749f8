// Shows a view's Bokeh figures as a document of their own, and keeps it up to date from the
// changes that widgets/drawing.py encodes.

// Sums the differences across and down, which gives each pixel's level.
function picture(bytes, { step, gap, shape: [rows, columns] }) {
  const values = new Float32Array(rows * columns);
  const small = new Int8Array(bytes, 0, values.length);
  const large = new Int16Array(bytes.slice(values.length));
  const levels = new Int32Array(columns);
  for (let n = 0, next = 0; n < values.length; ) {
    for (let column = 0, rise = 0; column < columns; column++, n++) {
      rise += small[n] === -128 ? large[next++] : small[n];
      const level = (levels[column] += rise);
      values[n] = level ? (level + gap) * step : NaN;
    }
  }
  return values.buffer;
}

// Whether `values` only move a colour scale, and all that it colours is getting new data.
function isColouredAnew(scale, values, columns) {
  const isEnd = ([name, value]) => ["low", "high"].includes(name) && typeof value === "number";
  if (!Object.entries(values).every(isEnd)) return false;
  const renderers = scale.document.roots()[0].children.flatMap((plot) => plot.renderers);
  const users = renderers.filter(({ glyph }) => (glyph.color_mapper ?? glyph.fill_color?.transform) === scale);
  return users.length > 0 && users.every(({ data_source }) => columns[data_source.id]?.values?.length);
}

// Axes, titles and glyphs are painted on a canvas, yet each has an empty element, which Bokeh
// restyles at every paint. Outside the page, these cost the browser nothing.
function setEmptyElementsAside(views) {
  for (const { model, el } of views.all_views()) {
    if (model.level && el) el.remove();
  }
}

// Each figure has a second canvas for overlays, which the browser would blend in at every frame.
function hideUnusedOverlays(row) {
  for (const plot of row.child_views) {
    const isUsed = plot.computed_renderers.some(({ level }) => level === "overlay");
    if (!isUsed) plot.canvas_view.overlays.el.style.display = "none";
  }
}

// After new data, Bokeh fits any automatic ranges and measures every axis a second time. All ranges
// here are set by the server.
function keepRanges(row) {
  for (const plot of row.child_views) plot.invalidate_dataranges = false;
}

function apply(figures, { properties, columns, pictures }, attachments) {
  const buffers = new Map();
  for (const [number, bytes] of attachments) {
    buffers.set(String(number), pictures[number] ? picture(bytes, pictures[number]) : bytes);
  }
  const events = [];
  for (const [id, values] of Object.entries(properties)) {
    const model = figures.get_model_by_id(id);
    if (isColouredAnew(model, values, columns)) {
      model.setv(values, { silent: true }); // or each end would colour the old images once more
      continue;
    }
    for (const [attr, value] of Object.entries(values)) {
      events.push({ kind: "ModelChanged", model: { id }, attr, new: value });
    }
  }
  for (const [id, data] of Object.entries(columns)) {
    const [entries, cols] = [Object.entries(data), Object.keys(data)];
    events.push({ kind: "ColumnDataChanged", model: { id }, attr: "data", data: { type: "map", entries }, cols });
  }
  figures.apply_json_patch({ events }, buffers);
}

cofield.define("figures", ({ model, el }) => {
  let figures, views;
  model.on("changes", async (attachments) => {
    const { changes } = model;
    if (changes.blank === null) {
      requestAnimationFrame(() => keepRanges(model.row)); // asked for first, so it precedes the paint
      return apply(figures, changes, attachments);
    }
    views?.clear();
    if (figures) Bokeh.documents.splice(Bokeh.documents.indexOf(figures), 1);
    const blank = JSON.parse(new TextDecoder().decode(attachments.get(changes.blank)));
    figures = Bokeh.require("document").Document.from_json(blank);
    apply(figures, changes, attachments);
    views = await Bokeh.embed.add_document_standalone(figures, el);
    [model.row] = views.roots;
    setEmptyElementsAside(views);
    hideUnusedOverlays(model.row);
  });
  model.painted = () => Promise.all(model.row?.child_views.map((plot) => plot.ready) ?? []);
  el.addEventListener("tapped", ({ detail }) => model.send(detail));
});
