// What only `cofield serve` knows: the addresses of the manual and for others, and why a page has not connected.
{
  const { session, sharedOrigin } = document.currentScript.dataset;
  window.manualAddress = "help/index.html"; // relative, so that it holds behind any proxy

  // A link to localhost would lead each student to their own machine.
  if (sharedOrigin && /^(localhost|127\..*|\[::1\])$/.test(location.hostname)) {
    window.sharedLink = () => sharedOrigin + location.pathname + location.search;
  }

  async function checkConnection() {
    if (window.Bokeh?.documents.length) return;
    const query = new URLSearchParams({ origin: location.origin, session });
    const status = await fetch(`status?${query}`).then((answer) => answer.json()).catch(() => null);
    if (status?.refusal) {
      const note = document.querySelector(".lost");
      Object.assign(note, { textContent: status.refusal, role: "alert" });
      document.documentElement.dataset.lost = true;
    } else if (status && !status.known) {
      location.reload(); // its worker died first
    } else {
      setTimeout(checkConnection, 4000);
    }
  }
  addEventListener("load", () => setTimeout(checkConnection, 1500));
}
