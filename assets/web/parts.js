// Keeps the page's parts up to date from the messages that widgets/parts.py packs. Each part is a
// shadow host, with the style sheet of its kind. The script of that kind draws it from its `model`.
const renderers = new Map();
const models = new Map();
const sheets = new Map();
let roots;
let send = () => {}; // an exported page has no server
let queue = Promise.resolve();

class Model {
  #listeners = new Map();

  constructor(id, kind) {
    this.id = id;
    this.host = document.createElement("div");
    this.el = document.createElement("div");
    this.host.attachShadow({ mode: "open" }).append(this.el);
    this.host.shadowRoot.adoptedStyleSheets = [sheet("parts"), sheet(kind), sheet("phone")];
  }

  on(name, listener) {
    this.#listeners.set(name, listener);
  }

  send(data) {
    send([this.id, data]);
  }

  announce(names, attachments) {
    return Promise.all(names.map((name) => this.#listeners.get(name)?.(attachments)));
  }
}

function sheet(kind) {
  if (!sheets.has(kind)) {
    const media = kind === "phone" ? document.getElementById("phone")?.media : "all";
    sheets.set(kind, new CSSStyleSheet({ media }));
    sheets.get(kind).replaceSync(document.querySelector(`style[data-kind=${kind}]`)?.textContent ?? "");
  }
  return sheets.get(kind);
}

async function unpacked(message) {
  const stream = new Response(message).body.pipeThrough(new DecompressionStream("deflate-raw"));
  const bytes = await new Response(stream).arrayBuffer();
  let at = 4;
  const take = (size) => bytes.slice(at, (at += size));
  const header = JSON.parse(new TextDecoder().decode(take(new DataView(bytes).getUint32(0, true))));
  return { ...header, attachments: new Map(header.sizes.map(([n, size]) => [n, take(size)])) };
}

async function apply(message) {
  for (const [id, news] of message.parts) {
    if (news.kind) models.set(id, new Model(id, news.kind));
    const { host, classes } = Object.assign(models.get(id), news);
    if ("classes" in news) host.className = classes;
  }
  for (const [name, id] of Object.entries(message.roots ?? {})) {
    document.querySelector(`[data-part=${name}]`).append(models.get(id).host);
  }
  roots ??= message.roots;
  // A part comes after the box that holds it, so it is in the page by the time that it is drawn.
  const drawn = message.parts.map(async ([id, news]) => {
    const model = models.get(id);
    if (news.kind) renderers.get(news.kind)({ model, el: model.el });
    await model.announce(Object.keys(news), message.attachments);
  });
  await Promise.all(drawn);
}

function receive(message) {
  queue = queue.then(() => unpacked(message)).then(apply).catch(console.error);
}

window.cofield = {
  define: (kind, render) => renderers.set(kind, render),
  root: (name) => models.get(roots?.[name]),
  parts: () => [...models.values()].filter(({ host }) => host.isConnected),
  applied: () => queue,
  unpacked,
  apply,
  connect(channel) {
    send = (data) => channel.send_msg(data);
    channel.on("msg:custom", receive);
    receive(channel.opening);
  },
};

cofield.define("cards", ({ model }) => {
  const { shadowRoot } = model.host;
  model.el.remove();
  model.on("objects", () => {
    // Those that stay are not moved, which would take the focus from them.
    const hosts = model.objects.map((id) => models.get(id).host);
    for (const child of [...shadowRoot.children]) if (!hosts.includes(child)) child.remove();
    hosts.forEach((host, n) => {
      if (shadowRoot.children[n] !== host) shadowRoot.insertBefore(host, shadowRoot.children[n] ?? null);
    });
  });
});
