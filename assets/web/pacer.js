// Answers each frame once it is on the screen; the server sends the next only then.
const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const nextAnimationFrame = () => new Promise(requestAnimationFrame);

async function painted() {
  await nextAnimationFrame();
  const views = [...Bokeh.index.all_views()].filter((view) => view.model.type === "Figure");
  await Promise.all(views.map((view) => view.ready));
}

export function render({ model, el }) {
  el.dataset.frame = model.frame;
  model.on("frame", async () => {
    const frame = model.frame;
    // A hidden tab gets no animation frames, and must not stall its session.
    await Promise.race([painted(), after(2000)]);
    el.dataset.frame = frame;
    model.send_msg(frame);
  });
}
