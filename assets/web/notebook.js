// Points each new frame of `cofield.explore` at the kernel's server: through jupyter-server-proxy
// if Jupyter has that, and otherwise directly.
document.querySelectorAll("iframe[data-explorer]").forEach(async (frame) => {
  const direct = new URL(frame.dataset.explorer);
  delete frame.dataset.explorer;
  const config = document.getElementById("jupyter-config-data")?.textContent;
  const base = config ? JSON.parse(config).baseUrl : document.body.dataset.baseUrl;
  if (!base) return (frame.src = direct); // not Jupyter's own page, but an editor's, say

  const status = (root, mode) => fetch(`${root}${direct.pathname}status`, { mode }).catch(() => null);
  const proxy = `${base}proxy/${direct.port}`;
  const local = /^(localhost|127\..*|\[::1\])$/.test(location.hostname);
  if ((await status(proxy))?.ok) {
    frame.src = proxy + direct.pathname + direct.search;
  } else if (local && (await status(direct.origin, "no-cors"))) {
    frame.src = direct;
  } else {
    const advice = document.createElement("p");
    advice.textContent =
      "This browser cannot reach cofield's explorer. If the kernel was restarted, run this cell " +
      "again. If Jupyter runs on another machine, run 'pip install jupyter-server-proxy' in the " +
      "environment of the Jupyter server, and restart that server.";
    frame.replaceWith(advice);
  }
});
