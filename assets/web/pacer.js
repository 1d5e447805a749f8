// Answers each frame once it is on the screen, as the server sends the next only then. It also
// marks stale and approximate views, keeps the page's modes and address, saves downloads, and comes
// back after a lost connection.
const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const nextAnimationFrame = () => new Promise(requestAnimationFrame);
const ADDRESS_DELAY_MS = 250;
const ECHO_PATIENCE_MS = 8000;
// What is replaced sooner than this is never dimmed, so small data do not flicker.
const DIMMING = { delay: 300, duration: 150, fill: "forwards" };

async function painted() {
  await cofield.applied();
  await nextAnimationFrame();
  await Promise.all(cofield.parts().map((part) => part.painted?.()));
}

function showModes(modes) {
  const { dataset, style } = document.documentElement;
  Object.assign(dataset, modes);
  style.setProperty("--scale", modes.scale ?? 1);
}

const dimmed = new WeakMap();

// A view's table, and the row of its figures, have its name as a class.
const namedElements = () => cofield.parts().map((part) => part.row?.el ?? part.host);

function showMarks({ stale = {}, notes = {} }) {
  for (const el of namedElements()) {
    const entry = (marks) => marks[[...el.classList].find((name) => name in marks)];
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
  const { step, tab, watched, phone } = document.documentElement.dataset;
  if (scrolledFor === (scrolledFor = step) || !step) return;
  if (phone === "true") return document.querySelector(".sheet").scrollTo(0, 0);
  if (tab === "explore") {
    const parts = [...document.querySelectorAll("main > *")];
    const part = parts.find(({ classList }) => classList.contains(watched || "fields"));
    return part?.scrollIntoView({ block: "start" });
  }
  const named = ({ classList }) => classList.contains(watched || "cokriging");
  namedElements().find(named)?.scrollIntoView({ block: "end" });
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
  history.replaceState(history.state, "", address);
}

function save(filename, bytes) {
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

cofield.define("pacer", ({ model, el }) => {
  let addressTimer;
  model.on("modes", () => showModes(model.modes));
  model.on("address", () => {
    clearTimeout(addressTimer);
    addressTimer = setTimeout(() => showAddress(model.address), ADDRESS_DELAY_MS);
  });
  model.on("downloads", (attachments) => {
    for (const [filename, number] of model.downloads) save(filename, attachments.get(number));
  });
  window.addEventListener("wheel", leaveWheelToScroller, { capture: true, passive: true });
  async function answer(frame) {
    // Neither a hidden tab, which gets no animation frames, nor an error may stall the session.
    try {
      await Promise.race([painted(), after(2000)]);
      scrollToWatched();
      if (frame) cofield.phone.resume();
    } finally {
      el.dataset.frame = frame;
      if (frame) model.send(frame);
    }
    showMarks(model.marks);
  }
  model.on("frame", () => void answer(model.frame));
  function comeBack() {
    showAddress(model.address);
    cofield.phone.remember();
    reloadOnceServed();
  }
  Bokeh.documents[0].on_event("connection_lost", comeBack);

  // A device that has slept may not know that its connection is gone, so it asks for an echo.
  let echoTimer;
  function checkConnection() {
    clearTimeout(echoTimer);
    if (document.hidden) return;
    // The echo would queue behind a long upload, and choosing that file may have hidden the page.
    echoTimer = setTimeout(() => cofield.uploading || comeBack(), ECHO_PATIENCE_MS);
    model.send("echo");
  }
  model.on("echo", () => clearTimeout(echoTimer));

  // Panel drops what is sent to a page that is still loading.
  function greet() {
    const { media, card } = cofield.phone;
    model.send({ secret: secret(), width: innerWidth, height: innerHeight, phone: media.matches, card });
    media.onchange = () => model.send(media.matches ? "phone" : "no phone");
    if (matchMedia("(pointer: coarse)").matches) {
      document.addEventListener("visibilitychange", checkConnection);
      window.addEventListener("online", checkConnection);
    }
  }
  const [page] = Bokeh.documents;
  page.is_idle ? greet() : page.idle.connect(greet);
});
