// Replays the frames that app/offline/recording.py stored, through the live page's own parts.
const PLAY_MS = 250;
const PHONE = matchMedia("(max-width: 599px), (max-height: 499px)");
const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const packed = Uint8Array.from(atob(byId("packed").textContent), (sign) => sign.charCodeAt(0));
const { steps, texts, attached, attachments, bokeh } = await cofield.unpacked(packed);
const bytesOf = (number) => attachments.get(attached[number]);
document.head.append(element("script", {}, new TextDecoder().decode(bytesOf(bokeh))));

// What the reader has chosen. The view is a card's name, "model", or "" for all cards.
let stepNumber, positions, view, playing;
// The last frame that could be computed, and what each part was last given.
let frame;
const given = new Map();
const cards = new Map();

function addNews(message, id, kind, classes, news) {
  if (!given.has(id)) [news.kind, news.classes, message.roots[id]] = [kind, classes, id];
  message.parts.push([id, news]);
}

function addText(message, id, classes, number) {
  if (given.get(id) !== number) addNews(message, id, "text", classes, { content: texts[number] });
  given.set(id, number);
}

function addFigures(message, id, figures) {
  const kept = given.get(id)?.blank === figures.blank;
  const shown = new Set(kept ? given.get(id).changes : []);
  const fresh = figures.changes.filter((number) => !shown.has(number));
  if (kept && !fresh.length) return;
  const changes = { blank: kept ? null : figures.blank, properties: {}, columns: {}, pictures: {} };
  const needed = kept ? [] : [figures.blank];
  for (const change of fresh.map((number) => JSON.parse(texts[number]))) {
    for (const key of ["properties", "columns"]) {
      for (const [model, values] of Object.entries(change[key])) {
        Object.assign((changes[key][model] ??= {}), values);
      }
    }
    Object.assign(changes.pictures, change.pictures);
    needed.push(...change.needs);
  }
  for (const number of needed) message.attachments.set(number, bytesOf(number));
  addNews(message, id, "figures", "", { changes });
  given.set(id, figures);
}

function cardFor({ name, title, texts, figures }) {
  if (!cards.has(name)) {
    const places = [...Object.keys(texts), ...(figures ? ["plots"] : [])].map((role) => {
      const place = element("div");
      place.dataset.part = `${name}_${role}`;
      return element("div", { className: role }, place);
    });
    cards.set(name, element("section", { className: `card ${name}` }, element("h2"), ...places));
    byId("views").append(cards.get(name));
  }
  cards.get(name).ariaLabel = cards.get(name).firstChild.textContent = title;
  return cards.get(name);
}

// Offers the views, and returns the one to show, as the chosen one may not suit the screen.
function offerViews() {
  const oneAtATime = getComputedStyle(byId("player")).getPropertyValue("--one-view");
  const choices = new Map([
    ...(oneAtATime ? [] : [["", "All"]]),
    ...frame.cards.map(({ name, title }) => [name, title]),
    ["model", "Model"],
  ]);
  const watched = oneAtATime ? steps[stepNumber].watched : "";
  const shown = [view, watched, ...choices.keys()].find((name) => choices.has(name));
  const row = byId("choices");
  if (row.offered !== (row.offered = JSON.stringify([...choices]))) {
    const button = ([value, title]) => element("button", { value, onclick: () => ((view = value), draw()) }, title);
    row.replaceChildren(...[...choices].map(button));
  }
  for (const button of row.children) button.ariaPressed = button.value === shown;
  const pressed = row.querySelector("[aria-pressed=true]");
  row.scrollLeft += pressed.getBoundingClientRect().left - row.getBoundingClientRect().left - (row.clientWidth - pressed.offsetWidth) / 2;
  return shown;
}

// Only the views in sight are brought up to date.
function update() {
  const wanted = steps[stepNumber].frames[positions];
  byId("problem").hidden = !wanted.problem;
  byId("problem").textContent = wanted.problem ?? "";
  if (!wanted.problem) frame = wanted;
  const shown = (byId("stage").dataset.view = offerViews());
  const inSight = frame.cards.filter(({ name }) => [name, ""].includes(shown));
  const message = { parts: [], roots: {}, attachments: new Map() };
  for (const [role, number] of Object.entries(frame.texts)) addText(message, role, role, number);
  for (const card of cards.values()) card.hidden = true;
  inSight.forEach((card, n) => {
    Object.assign(cardFor(card), { hidden: false }).style.order = n;
    cardFor(card).classList.toggle("lone", n % 2 === 0 && n === inSight.length - 1);
    for (const [role, number] of Object.entries(card.texts)) {
      addText(message, `${card.name}_${role}`, `${role} ${card.name}`, number);
    }
    if (card.figures) addFigures(message, `${card.name}_plots`, card.figures[+PHONE.matches]);
  });
  return cofield.apply(message);
}

// A drag skips the frames that the screen has no time for.
let isStale = false;
async function draw() {
  isStale = true;
  if (byId("player").ariaBusy === "true") return;
  byId("player").ariaBusy = true;
  try {
    while (isStale) {
      isStale = false;
      await update();
      await new Promise(requestAnimationFrame);
    }
  } finally {
    byId("player").ariaBusy = false;
  }
}

function stopPlaying() {
  clearInterval(playing?.timer);
  if (playing) playing.button.ariaPressed = false;
  playing = null;
}

function playButton({ label, captions }, range) {
  const button = element("button", { ariaLabel: `Play ${label}`, ariaPressed: false }, "▶\uFE0E");
  button.onclick = () => {
    const wasPlaying = playing?.button === button;
    stopPlaying();
    if (wasPlaying) return;
    let heading = 1;
    const advance = () => {
      if (byId("player").ariaBusy === "true") return;
      if (!(range.valueAsNumber + heading in captions)) heading = -heading;
      range.valueAsNumber += heading;
      range.oninput();
    };
    button.ariaPressed = true;
    playing = { button, timer: setInterval(advance, PLAY_MS) };
  };
  range.onpointerdown = range.onkeydown = stopPlaying;
  return button;
}

function controlFor(control, n) {
  const { kind, label, captions, start, unit } = control;
  const output = element("output");
  const caption = (position) => (output.value = `${captions[position]} ${unit}`.trim());
  const move = (position) => ((positions[n] = position), draw(), caption(position));
  const labelled = (input) => element("label", {}, element("span", {}, label), input);
  let parts;
  caption(start);
  if (kind === "button") {
    parts = [element("button", { onclick: () => move((positions[n] + 1) % captions.length) }, label), output];
  } else if (kind === "toggle") {
    const box = element("input", { type: "checkbox", checked: start, onchange: () => move(+box.checked) });
    parts = [labelled(box)];
  } else if (kind === "slider") {
    const range = element("input", { type: "range", max: captions.length - 1, value: start, ariaValueText: output.value });
    range.oninput = () => (range.ariaValueText = move(range.valueAsNumber));
    parts = [labelled(range), output, playButton(control, range)];
  } else {
    const list = element("select", { ariaLabel: label }, ...captions.map((text) => new Option(text)));
    Object.assign(list, { selectedIndex: start, onchange: () => move(list.selectedIndex) });
    parts = [labelled(list)];
  }
  return element("div", { className: "move" }, ...parts, element("small", {}, control.help));
}

function goTo(number) {
  const { controls, frames, full } = steps[number];
  stopPlaying();
  [stepNumber, positions, view] = [number, controls.map(({ start }) => start), full || undefined];
  frame = frames[positions];
  byId("controls").replaceChildren(...controls.map(controlFor));
  byId("title").hidden = texts[frame.texts.guide] !== "[]";
  [byId("back").disabled, byId("next").disabled] = [number === 0, number === steps.length - 1];
  // A step in which any frame has a warning keeps room for it, so that the views stay still.
  const warns = Object.values(frames).some((each) => each.texts && texts[each.texts.warnings] !== "[]");
  byId("player").style.setProperty("--warnings", warns ? "3.4rem" : "0");
  draw();
}

byId("back").onclick = () => goTo(stepNumber - 1);
byId("next").onclick = () => goTo(stepNumber + 1);
byId("steps").hidden = steps.length === 1;
byId("opening").remove();
byId("player").hidden = false;
window.onresize = draw;
window.addEventListener("tapped", () => {
  Object.assign(byId("problem"), { hidden: false, textContent: "Only the live page can move this point." });
  setTimeout(draw, 1500);
});
// A course page can open it at a step, as in lesson.html#3.
goTo(location.hash.slice(1) - 1 in steps ? location.hash.slice(1) - 1 : 0);
