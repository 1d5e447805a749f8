"""Serves the page."""

import errno
import functools
import gc
import logging
import socket
import threading
import webbrowser
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import panel as pn
from bokeh.document import Document
from bokeh.io import curdoc
from panel.io.server import get_server

from cofield import CofieldError, solver_name
from cofield.linalg import one_blas_thread
from cofield_explorer.app.page import Page
from cofield_explorer.state.presets import preset_settings, presets

_DEFAULT_PORT = 5006


@functools.cache
def _workers() -> ThreadPoolExecutor:
    """The threads that compute for all visitors, once the opening page's caches are warm."""
    one_blas_thread()  # for good: more would only spin on the cores that the browser needs
    presets()
    workers = ThreadPoolExecutor(max_workers=4, thread_name_prefix="cofield")
    Page(preset_settings(), workers, Document())
    # Each new page sets off a collection, which need not walk through all that is loaded by now.
    gc.collect()
    gc.freeze()
    return workers


def new_page() -> pn.Template:
    """A page for the visitor whose session is starting."""
    return Page(preset_settings(), _workers(), curdoc()).template


def serve(address: str, port: int | None, *, origins: Sequence[str], open_browser: bool) -> None:
    """Serve the page at / until interrupted."""
    port = _free_port(address, port)
    print(f"Factorising the opening mesh with {solver_name()} …", flush=True)
    _workers()
    logging.getLogger("tornado.access").setLevel(logging.ERROR)
    host = "localhost" if address in ("127.0.0.1", "0.0.0.0", "::") else address
    host = f"[{host}]" if ":" in host else host
    names = {host, "localhost", "127.0.0.1"}
    try:
        server = get_server(
            {"/": new_page},
            port=port,
            address=address,
            websocket_origin=[*(f"{name}:{port}" for name in names), *origins],
            title="cofield",
            location=False,
        )
    except ValueError as error:
        raise CofieldError(f"--allow-origin: {error}.") from None
    server.start()
    url = f"http://{host}:{port}/"
    print(f"cofield is at {url}  (Ctrl+C stops it)", flush=True)
    if open_browser:
        # A text browser would block the loop that has to answer it.
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    server.run_until_shutdown()


def _free_port(address: str, port: int | None) -> int:
    """`port` if it can be listened on; with none asked for, the default or any other."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    wanted = _DEFAULT_PORT if port is None else port
    try:
        with socket.create_server((address, wanted), family=family) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise CofieldError(f"Cannot listen on {address}: {error.strerror}.") from None
        if port is None:
            return _free_port(address, 0)
        raise CofieldError(f"Port {port} is in use: choose another with --port.") from None
