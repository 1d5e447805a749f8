// Answers each frame once it is on the screen; the server sends the next only then.
const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const nextAnimationFrame = () => new Promise(requestAnimationFrame);

async function painted() {
  await nextAnimationFrame();
  const views = [...Bokeh.index.all_views()].filter((view) => view.model.type === "Figure");
  await Promise.all(views.map((view) => view.ready));
}

function save({ filename, content }) {
  const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes]));
  Object.assign(document.createElement("a"), { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function render({ model, el }) {
  const showModes = () => Object.assign(document.documentElement.dataset, JSON.parse(model.modes));
  model.on("modes", showModes);
  showModes();
  model.on("msg:custom", save);
  el.dataset.frame = model.frame;
  model.on("frame", async () => {
    const frame = model.frame;
    // A hidden tab gets no animation frames, and must not stall its session.
    await Promise.race([painted(), after(2000)]);
    el.dataset.frame = frame;
    model.send_msg(frame);
  });
}
