"""Serves the page."""

import errno
import functools
import gc
import logging
import os
import socket
import threading
import warnings
import webbrowser
from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.io import curdoc
from bokeh.settings import settings as bokeh_settings
from panel.io.server import get_server
from tornado.websocket import WebSocketClosedError

from cofield import CofieldError, solver_name
from cofield.linalg import one_blas_thread
from cofield_explorer.app.controls.registry import check_lesson
from cofield_explorer.app.outbox import mend_outbox
from cofield_explorer.app.page import Page
from cofield_explorer.scheduler import Workers
from cofield_explorer.state.lessons import FOLDER_VARIABLE, lessons, teachers_lessons
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import Settings

_DEFAULT_PORT = 5006
_PATIENCE_MS = 90_000
"""How long a page waits for its browser, which is slow to connect when a whole class arrives.
After Bokeh's default of 15 s the page would be built again, with style sheets from Panel's host."""

_WORKERS = Workers(threads=12, at_once=2, patience=0.25)


@functools.cache
def _warm_up() -> None:
    """Fill the caches, and tune a process that does nothing but serve."""
    one_blas_thread()  # for good: more would only spin on the cores that the browser needs
    warnings.filterwarnings("ignore", ".* lie more than a range from all data")  # the page says so
    bokeh_settings.perform_document_validation.set_value(False)  # a seventh of a new page's cost
    bokeh_settings.compression_level.set_value(0)  # of arrays within messages, which hardly shrink
    lessons()
    Page(preset_settings(), _WORKERS, Document())
    # Each new page sets off a collection, which need not walk through all that is loaded by now.
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)  # most of what a frame makes is freed before then


def new_page() -> pn.Template:
    """A page for the visitor whose session is starting."""
    _warm_up()
    return start_page(preset_settings())


def start_page(start: Settings, watch: Callable[[Settings], None] | None = None) -> pn.Template:
    mend_outbox()
    return Page(start, _WORKERS, curdoc(), query_value(curdoc(), "s"), watch).template


def query_value(document: Document, key: str) -> str:
    request = getattr(document.session_context, "request", None)
    values = request.arguments.get(key) if request else None
    return str(values[0].decode(errors="replace")) if values else ""


def serve(
    address: str,
    port: int | None,
    *,
    origins: Sequence[str],
    open_browser: bool,
    lessons_folder: str | None = None,
) -> None:
    """Serve the page at / until interrupted."""
    port = _free_port(address, port)
    if lessons_folder:
        os.environ[FOLDER_VARIABLE] = lessons_folder
    for lesson in teachers_lessons().values():
        check_lesson(lesson)
    print(f"Factorising the opening mesh with {solver_name()} …", flush=True)
    _warm_up()
    server, port = make_server(new_page, address, port, origins)
    url = f"http://{_host(address)}:{port}/"
    print(f"cofield is at {url}  (Ctrl+C stops it)", flush=True)
    if open_browser:
        # A text browser would block the loop that has to answer it.
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    try:
        server.run_until_shutdown()
    finally:
        _WORKERS.abandon_late()


def make_server(
    page: Callable[[], pn.Template], address: str, port: int, origins: Sequence[str]
) -> tuple[Any, int]:
    """A server that is listening, on this thread's event loop, and its port."""
    port = _free_port(address, port)
    logging.getLogger("tornado.access").setLevel(logging.ERROR)
    logging.getLogger("asyncio").addFilter(_is_worth_logging)
    names = {_host(address), "localhost", "127.0.0.1"}
    try:
        server = get_server(
            {"/": page},
            port=port,
            address=address,
            websocket_origin=[*(f"{name}:{port}" for name in names), *origins],
            title="cofield",
            location=False,
            unused_session_lifetime_milliseconds=_PATIENCE_MS,
        )
    except ValueError as error:
        raise CofieldError(f"--allow-origin: {error}.") from None
    server.start()
    return server, port


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A visitor who leaves while a frame is on its way is no error."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def _host(address: str) -> str:
    host = "localhost" if address in ("127.0.0.1", "0.0.0.0", "::") else address
    return f"[{host}]" if ":" in host else host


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
