// A phone's sheet of controls. What a link does not hold, the chosen card and the place in the sheet,
// is kept in the tab's history, so that it outlasts the reload after a lost connection.
const { dataset } = document.documentElement;
const sheet = document.querySelector(".sheet");
const grip = document.querySelector(".grip");
let before = history.state;

function fold(folded) {
  dataset.folded = folded;
  grip.ariaExpanded = String(!folded);
}

function remember() {
  const state = { card: dataset.card, folded: dataset.folded === "true", scroll: sheet.scrollTop };
  if (dataset.phone === "true") history.replaceState(state, "");
}

fold(!!before?.folded);
grip.onclick = () => fold(dataset.folded !== "true");
document.addEventListener("visibilitychange", remember);
window.addEventListener("beforeunload", remember);

cofield.phone = {
  media: matchMedia(document.getElementById("phone").media),
  card: before?.card ?? "",
  remember,
  // Once, when the sheet has its controls again.
  resume() {
    if (before) sheet.scrollTo(0, before.scroll);
    before = null;
  },
};
