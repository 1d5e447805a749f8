// Draws the controls that widgets/controls.py describes, and sends edits back as they are made.
// Elements are kept between updates, so focus, drags and open sections survive them.
const STEPS = 200;
const PATIENCE_MS = 600;
const PLAY_STEP = 4;
const PLAY_MS = 100;
const PART = 2 ** 22;
const SLOP_PX = 8;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Each kind builds its elements and returns them with a function that shows a description.
const KINDS = {
  slider(control, send) {
    const range = element("input", { type: "range", min: 0, max: STEPS, ariaLabel: control.label });
    const [entry, showValue] = numberEntry(`${control.label} value`, send);
    const note = element("p", { className: "note", ariaLive: "polite" });
    let now = control;
    const warp = (x) => (now.log ? Math.log(x) : x);
    const valueAtThumb = () => {
      const at = warp(now.low) + ((warp(now.high) - warp(now.low)) * range.value) / STEPS;
      if (now.log) return Number(Math.exp(at).toPrecision(3));
      const unit = 10 ** Math.floor(Math.log10((now.high - now.low) / STEPS));
      return Number((Math.round(at / unit) * unit).toPrecision(12));
    };
    const decorate = (value) => {
      const zero = now.low < 0 && now.high > 0 ? now.low / (now.low - now.high) : 0;
      range.style.setProperty("--from", Math.min(zero, range.value / STEPS));
      range.style.setProperty("--to", Math.max(zero, range.value / STEPS));
      range.ariaValueText = `${value} ${now.unit}`.trim();
      showValue(value);
    };
    const isHeld = holdWhileScrolling(range);
    range.oninput = () => {
      if (isHeld()) return;
      if (now.live) send(valueAtThumb());
      decorate(valueAtThumb());
    };
    range.onchange = () => now.live || isHeld() || send(valueAtThumb());
    const show = (next) => {
      now = next;
      note.textContent = now.note ?? "";
      range.value = (STEPS * (warp(now.value) - warp(now.low))) / (warp(now.high) - warp(now.low));
      decorate(now.value);
    };
    const play = control.live ? [playButton(control.label, range)] : [];
    return [[caption(control), range, ...play, entry, note], show];
  },

  number(control, send) {
    const [entry, showValue] = numberEntry(control.label, send);
    return [[caption(control), entry], (next) => showValue(next.value)];
  },

  text(control, send) {
    const [entry, showValue] = numberEntry(control.label, send);
    entry.placeholder = control.placeholder;
    return [[caption(control), entry], (next) => showValue(next.value)];
  },

  segments(control, send) {
    const radios = control.options.map(({ value }) =>
      element("input", { type: "radio", name: control.name, value, onchange: () => send(value) }),
    );
    const labels = radios.map((radio, n) => element("label", {}, radio, control.options[n].caption));
    const group = element("div", { role: "radiogroup", ariaLabel: control.label }, ...labels);
    const show = (next) => radios.forEach((radio) => (radio.checked = radio.value === next.value));
    return [[caption(control), group], show];
  },

  select(control, send) {
    const list = element("select", { ariaLabel: control.label, onchange: () => send(list.value) });
    let listed;
    const show = (next) => {
      if (listed !== (listed = JSON.stringify(next.options))) {
        list.replaceChildren();
        for (const { value, caption, group } of next.options) {
          if (group && list.lastChild?.label !== group) {
            list.append(element("optgroup", { label: group }));
          }
          (group ? list.lastChild : list).append(new Option(caption, value));
        }
      }
      list.value = next.value;
    };
    return [[caption(control), list], show];
  },

  toggle(control, send) {
    const box = element("input", { type: "checkbox", onchange: () => send(box.checked) });
    if (control.name.startsWith("full.")) {
      window.addEventListener("keydown", ({ key }) => key === "Escape" && box.checked && box.click());
    }
    const show = (next) => Object.assign(box, { checked: next.value, disabled: !!next.disabled });
    return [[element("label", {}, box, element("span", {}, control.label))], show];
  },

  button(control, send) {
    const button = element("button", { onclick: () => send(true) }, control.label);
    return [[button], (next) => (button.disabled = !!next.disabled)];
  },

  open(control, send) {
    const picker = element("input", { type: "file", accept: control.accept, hidden: true });
    const upload = (file) => {
      const reader = new FileReader();
      reader.onload = () => send(`${file.name},${reader.result.split(",")[1] ?? ""}`, true);
      // One byte past the limit is enough for the server to refuse the file.
      reader.readAsDataURL(file.slice(0, control.max_bytes + 1));
    };
    picker.onchange = () => {
      upload(picker.files[0]);
      picker.value = "";
    };
    if (control.name === "drop") {
      window.ondragover = (event) => event.preventDefault();
      window.ondrop = (event) => {
        event.preventDefault();
        if (event.dataTransfer.files.length) upload(event.dataTransfer.files[0]);
      };
    }
    return [[element("button", { onclick: () => picker.click() }, control.label), picker], () => {}];
  },

  copy(control) {
    const button = element("button", {}, control.label);
    button.onclick = async () => {
      const link = control.name === "link" && (window.sharedLink?.() ?? location.href);
      await copyText(link || shownCode());
      if (link) window.dispatchEvent(new CustomEvent("linkcopied", { detail: link }));
      button.style.minWidth = `${button.offsetWidth}px`;
      button.textContent = "Copied";
      setTimeout(() => (button.textContent = control.label), 1500);
    };
    return [[button], () => {}];
  },

  help({ label }) {
    const href = window.manualAddress; // `panel serve` has none
    return [href ? [element("a", { href, target: "_blank" }, label)] : [], () => {}];
  },
};

function shownCode() {
  const blocks = cofield.parts().map(({ el }) => el.querySelector("pre"));
  return blocks.find(Boolean).textContent;
}

async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // A page that a class reaches by plain HTTP has no clipboard object.
    const style = "position: fixed; top: 0; opacity: 0; font-size: 16px";
    const box = element("textarea", { value: text, readOnly: true, style }); // so no keyboard opens
    document.body.append(box);
    box.select();
    box.setSelectionRange(0, text.length); // iOS ignores select()
    document.execCommand("copy");
    box.remove();
  }
}

// A slider jumps to a finger that lands on it, even one that has come to scroll. So it is held until
// the finger moves sideways, or lifts where it landed. The function returned puts it back if it is held.
function holdWhileScrolling(range) {
  let held;
  range.addEventListener("pointerdown", ({ pointerType, clientX, clientY }) => {
    held = pointerType === "touch" && { x: clientX, y: clientY, value: range.value };
  });
  range.addEventListener("pointermove", ({ clientX, clientY }) => {
    if (held && Math.abs(clientX - held.x) > Math.max(SLOP_PX, Math.abs(clientY - held.y))) held = null;
  });
  range.addEventListener("pointerup", ({ clientY }) => {
    if (!held || Math.abs(clientY - held.y) > SLOP_PX) return;
    const { asked } = held;
    held = null;
    if (asked === undefined) return;
    range.value = asked;
    range.oninput();
    range.onchange();
  });
  for (const type of ["touchend", "touchcancel"]) {
    range.addEventListener(type, () => setTimeout(() => (held = null)));
  }
  return () => {
    if (held && range.value !== held.value) [held.asked, range.value] = [range.value, held.value];
    return !!held;
  };
}

// Sweeps a slider to and fro. A step waits until the one before it is answered.
function playButton(label, range) {
  const button = element("button", { className: "play", ariaLabel: `Play ${label}`, ariaPressed: "false", title: "Play" });
  let timer;
  const stop = (event) => {
    // What presses the button itself is left to its click.
    const presses = event?.type !== "keydown" || ["Enter", " "].includes(event.key);
    if (presses && event?.composedPath().includes(button)) return;
    clearInterval(timer);
    button.ariaPressed = "false";
    for (const type of ["pointerdown", "keydown"]) window.removeEventListener(type, stop, true);
  };
  button.onclick = () => {
    if (button.ariaPressed === "true") return stop();
    let heading = range.value > STEPS * 0.9 ? -1 : 1;
    button.ariaPressed = "true";
    for (const type of ["pointerdown", "keydown"]) window.addEventListener(type, stop, true);
    let asked;
    timer = setInterval(() => {
      if (!range.isConnected) return stop();
      if (range.closest(".form").ariaBusy === "true" || document.hidden) return;
      // Turn at either end, and where the server refused the last step.
      const refused = Math.abs(range.value - asked) > PLAY_STEP / 2;
      if (refused || range.value == (heading > 0 ? STEPS : 0)) heading = -heading;
      range.value = Number(range.value) + PLAY_STEP * heading;
      asked = range.value;
      range.oninput();
    }, PLAY_MS);
  };
  return button;
}

function caption(control) {
  const unit = control.unit ? [element("span", { className: "unit" }, control.unit)] : [];
  return element("span", { className: "caption", ariaHidden: "true" }, control.label, ...unit);
}

function numberEntry(label, send) {
  const entry = element("input", { type: "text", ariaLabel: label, spellcheck: false });
  let typing = false;
  entry.oninput = () => (typing = true);
  entry.onblur = () => (typing = false);
  entry.onchange = () => {
    typing = false;
    send(entry.value);
  };
  const show = (value) => {
    if (typing) return;
    if (typeof value === "string") return void (entry.value = value);
    const size = Math.abs(value);
    const short = Number.isInteger(value) ? value : Number(value.toPrecision(size < 0.1 ? 4 : 5));
    entry.value = size > 0 && size < 1e-3 ? short.toExponential() : short;
  };
  return [entry, show];
}

// Marks the control that a lesson asks the reader to move.
function invite(root, invited) {
  if (invited && root.isConnected && !root.classList.contains("invited")) {
    const folded = root.closest("details");
    if (folded) folded.open = true;
    root.scrollIntoView({ block: "nearest" });
  }
  root.classList.toggle("invited", invited && root.isConnected);
}

// Makes `children` the children of `parent`, without touching those already in place.
function arrange(parent, children) {
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  children.forEach((child, n) => {
    if (parent.children[n] !== child) parent.insertBefore(child, parent.children[n] ?? null);
  });
}

// On a phone, the header's folded section is a menu.
function closeMenuAfterUse(form) {
  const close = () => form.querySelector("details[open]")?.removeAttribute("open");
  form.addEventListener("change", close);
  form.addEventListener("click", ({ target }) => target.matches(":not(.open) > button, a") && close());
  window.addEventListener("pointerdown", (event) => event.composedPath().includes(form) || close());
}

cofield.define("form", ({ model, el }) => {
  const form = element("div", { className: `form ${model.variant}` });
  const progress = element("div", { className: "progress", hidden: true });
  el.append(form, progress);
  const sections = new Map();
  const rows = new Map();
  const described = new Map(); // what each row shows, unless the visitor has changed it since
  let sent = JSON.parse(model.content).answered;
  let patience;
  let dragging = false;

  function send(name, value, inParts) {
    clearTimeout(patience);
    patience = setTimeout(() => (progress.hidden = false), PATIENCE_MS);
    form.ariaBusy = "true";
    if (inParts) cofield.uploading = form;
    for (let at = 0; inParts && at < value.length; at += PART) {
      model.send({ part: value.slice(at, at + PART) });
    }
    model.send({ name, value: inParts ? "" : value, count: ++sent });
  }

  function row(control) {
    const fixedOptions = control.kind === "segments" && control.options;
    const key = JSON.stringify([control.name, control.kind, control.label, control.unit, fixedOptions]);
    if (!rows.has(key)) {
      const forget = () => described.delete(key);
      const [parts, show] = KINDS[control.kind](control, (...edit) => {
        forget();
        send(control.name, ...edit);
      });
      const help = element("small");
      const root = element("div", { className: `control ${control.kind}` }, ...parts, help);
      root.dataset.name = control.name;
      root.classList.toggle("worded", !!control.worded);
      for (const type of ["input", "focusout"]) root.addEventListener(type, forget, true);
      rows.set(key, { root, help, show });
    }
    const { root, help, show } = rows.get(key);
    const description = JSON.stringify(control);
    if (described.get(key) === description) return root;
    described.set(key, description);
    if (help.dataset.text !== control.help) {
      help.dataset.text = control.help; // rewriting it at each move would repaint the whole form
      help.replaceChildren(...control.help.split("\t").filter(Boolean).map((text) => element("span", {}, text)));
    }
    root.title = model.variant === "toolbar" ? control.help : "";
    show(control);
    return root;
  }

  function section({ title, folded, in_use, controls }) {
    const key = `${title} ${folded}`;
    if (!sections.has(key)) {
      const heading = element(folded ? "summary" : "h3", { hidden: !title }, title);
      const body = element("div", { className: "controls" });
      sections.set(key, element(folded ? "details" : "section", {}, heading, body));
    }
    const root = sections.get(key);
    if (in_use && !root.inUse) root.open = true;
    root.inUse = in_use;
    arrange(root.lastChild, controls.map(row));
    return root;
  }

  function draw() {
    const content = JSON.parse(model.content);
    if (content.answered !== sent) return;
    clearTimeout(patience);
    progress.hidden = true;
    form.ariaBusy = "false";
    if (cofield.uploading === form) cofield.uploading = null;
    if (dragging) return;
    arrange(form, content.sections.map(section));
    for (const { root } of rows.values()) invite(root, root.dataset.name === content.invited);
  }

  form.addEventListener("pointerdown", ({ target }) => (dragging = target.type === "range"));
  for (const type of ["pointerup", "pointercancel"]) {
    // A slider's change event follows the release, and must see the thumb where it was left.
    const release = () => dragging && setTimeout(() => ((dragging = false), draw()));
    window.addEventListener(type, release);
  }
  if (model.host.matches(".header")) closeMenuAfterUse(form);
  model.on("content", draw);
});
