// Offers a QR code once a link is copied, and shows the code that app/sharing.py makes of it.
const OFFER_MS = 10_000;
const QUIET_MODULES = 4;
const OWN_MACHINE = /^(localhost|.*\.localhost|127\.[\d.]+|0\.0\.0\.0|\[::1?\])$/;
const UNREACHABLE =
  "This address works only on this computer. For a class, start the server with\n" +
  "cofield serve --address 0.0.0.0\nand copy the link again.";

// Each module gets a whole number of the screen's pixels, so that its edges are sharp.
function draw(canvas, rows) {
  const { clientWidth, clientHeight } = canvas.parentElement;
  const across = rows.length + 2 * QUIET_MODULES;
  const size = Math.max(1, Math.floor((Math.min(clientWidth, clientHeight) * devicePixelRatio) / across));
  canvas.width = canvas.height = across * size;
  canvas.style.width = `${canvas.width / devicePixelRatio}px`;
  const pen = canvas.getContext("2d");
  rows.forEach((row, y) => {
    for (const { index: x } of row.matchAll("1")) {
      pen.fillRect((x + QUIET_MODULES) * size, (y + QUIET_MODULES) * size, size, size);
    }
  });
}

cofield.define("sharing", ({ model, el }) => {
  el.innerHTML = `
    <div class="offer" hidden>The link is copied. <button>Show QR code</button></div>
    <dialog aria-label="QR code">
      <div class="code"><canvas role="img" aria-label="QR code of the link"></canvas></div>
      <form method="dialog"><h2>Scan to open this page</h2><p class="host"></p><div class="notes"></div><button>Close</button></form>
    </dialog>`;
  const [offer, dialog, canvas, host, notes] = [".offer", "dialog", "canvas", ".host", ".notes"].map((s) => el.querySelector(s));
  let address, timer, count = 0;

  window.addEventListener("linkcopied", ({ detail }) => {
    [address, offer.hidden] = [detail, false];
    clearTimeout(timer);
    timer = setTimeout(() => (offer.hidden = true), OFFER_MS);
  });
  window.addEventListener("pointerdown", (event) => (offer.hidden ||= !event.composedPath().includes(offer)));
  offer.lastChild.onclick = () => model.send({ address, count: ++count });

  model.on("answer", () => {
    const { answer } = model;
    if (answer.count !== count) return;
    const url = new URL(address);
    const texts = [...(OWN_MACHINE.test(url.hostname) ? [UNREACHABLE] : []), ...answer.notes];
    notes.replaceChildren(...texts.map((text) => Object.assign(document.createElement("p"), { textContent: text })));
    host.textContent = url.host;
    offer.hidden = true;
    canvas.hidden = !answer.rows.length;
    dialog.showModal();
    draw(canvas, answer.rows);
  });
  new ResizeObserver(() => dialog.open && draw(canvas, model.answer.rows)).observe(canvas.parentElement);
});
