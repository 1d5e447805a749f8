// Answers each frame once it is on the screen, as the server sends the next only then. It also
// marks stale and approximate views, keeps the page's modes and address, saves downloads, and comes
// back after a lost connection.
const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const nextAnimationFrame = () => new Promise(requestAnimationFrame);
const ADDRESS_DELAY_MS = 250;
// What is replaced sooner than this is never dimmed, so small data do not flicker.
const DIMMING = { delay: 300, duration: 150, fill: "forwards" };

async function painted() {
  await nextAnimationFrame();
  const views = [...Bokeh.index.all_views()].filter((view) => view.model.type === "Figure");
  await Promise.all(views.map((view) => view.ready));
}

function showModes(modes) {
  const { dataset, style } = document.documentElement;
  Object.assign(dataset, modes);
  style.setProperty("--scale", modes.scale ?? 1);
}

const dimmed = new WeakMap();

// The parts of a view have its name as a class. Changing their classes from the server would make
// Bokeh lay the page out again.
function showMarks({ stale = {}, notes = {} }) {
  for (const { model, el } of Bokeh.index.all_views()) {
    if (!Array.isArray(model.css_classes)) continue;
    const entry = (marks) => marks[model.css_classes.find((name) => name in marks)];
    const [since, note, before] = [entry(stale), entry(notes), dimmed.get(el)];
    if (since !== before?.since) {
      before?.animation?.cancel();
      const animation = since === undefined ? null : el.animate({ opacity: 0.35 }, DIMMING);
      dimmed.set(el, { since, animation });
    }
    if (note) el.dataset.note = note;
    else delete el.dataset.note;
  }
}

let scrolledFor;

// Once for each step of a lesson, when its figures exist.
function scrollToWatched() {
  const { step, tab, watched } = document.documentElement.dataset;
  if (scrolledFor === (scrolledFor = step) || !step) return;
  if (tab === "explore") {
    const parts = [...document.querySelectorAll("main > *")];
    const part = parts.find(({ classList }) => classList.contains(watched || "fields"));
    return part?.scrollIntoView({ block: "start" });
  }
  const named = ({ model }) => model.css_classes?.includes(watched || "cokriging");
  [...Bokeh.index.all_views()].find(named)?.el.scrollIntoView({ block: "end" });
}

// Where the views scroll, so does the wheel; a map then zooms with Ctrl, or a pinch.
function leaveWheelToScroller(event) {
  const scrolls = (part) =>
    part.scrollHeight > part.clientHeight + 1 && getComputedStyle(part).overflowY === "auto";
  if (event.ctrlKey || document.documentElement.dataset.full) return;
  if (event.composedPath().some(scrolls)) event.stopPropagation();
}

// Replacing the entry leaves the Back button alone.
function showAddress(link) {
  if (link === null) return;
  const address = new URL(location);
  link ? address.searchParams.set("s", link) : address.searchParams.delete("s");
  history.replaceState(null, "", address);
}

function save({ filename, content }) {
  const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes]));
  Object.assign(document.createElement("a"), { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// Lets the server find this tab's uploads again after a reload.
function secret() {
  const fresh = crypto.getRandomValues(new Uint32Array(4)).join("-");
  try {
    return (sessionStorage.cofield ??= fresh);
  } catch {
    return fresh;
  }
}

async function reloadOnceServed() {
  document.documentElement.dataset.lost = true;
  const script = document.querySelector("script[src*='bokeh']").src;
  for (;;) {
    // Not all at once: a whole class may have lost the same network.
    await after(500 + 1500 * Math.random());
    const answer = await fetch(script, { method: "HEAD", cache: "no-store" }).catch(() => null);
    if (answer?.ok) return location.reload();
  }
}

export function render({ model, el }) {
  let addressTimer, marks;
  model.on("modes", () => showModes(JSON.parse(model.modes)));
  model.on("address", () => {
    clearTimeout(addressTimer);
    addressTimer = setTimeout(() => showAddress(model.address), ADDRESS_DELAY_MS);
  });
  model.on("msg:custom", save);
  window.addEventListener("wheel", leaveWheelToScroller, { capture: true, passive: true });
  model.on("frame", async () => {
    const frame = model.frame;
    // Neither a hidden tab, which gets no animation frames, nor an error may stall the session.
    try {
      await Promise.race([painted(), after(2000)]);
      scrollToWatched();
    } finally {
      el.dataset.frame = frame;
      model.send_msg(frame);
    }
    if (marks !== (marks = model.marks)) showMarks(JSON.parse(marks));
  });
  Bokeh.documents[0].on_event("connection_lost", () => {
    showAddress(model.address);
    reloadOnceServed();
  });
  showModes(JSON.parse(model.modes));
  el.dataset.frame = model.frame;

  // Changes to the models are safe only once all of their views exist.
  const greet = () => model.send_msg({ secret: secret(), width: innerWidth, height: innerHeight });
  const [page] = Bokeh.documents;
  page.is_idle ? greet() : page.idle.connect(greet);
}
