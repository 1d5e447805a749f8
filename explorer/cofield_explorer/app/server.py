"""Serves the page from one process."""

import asyncio
import ctypes
import functools
import gc
import logging
import platform
import signal
import socket
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import panel as pn
from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.document import Document
from bokeh.io import curdoc
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings as bokeh_settings
from panel.io.application import build_applications
from panel.io.server import get_static_routes
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPHeaders
from tornado.ioloop import IOLoop
from tornado.iostream import IOStream
from tornado.web import OutputTransform
from tornado.websocket import WebSocketClosedError

from cofield import Interval, cache
from cofield.linalg import FactorStack, one_blas_thread
from cofield_explorer.app.controls.registry import check_lesson
from cofield_explorer.app.handlers import add_handlers
from cofield_explorer.app.ledger import PATIENCE_SECONDS
from cofield_explorer.app.outbox import mend_outbox
from cofield_explorer.app.page import Page
from cofield_explorer.app.site import Site, listen
from cofield_explorer.resources import web_asset
from cofield_explorer.scheduler import Background, Workers
from cofield_explorer.state.lessons import lessons, teachers_lessons
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import Settings

_CACHES_BYTES = 1280 * 2**20
"""For all workers together. Each of two then has room for the factors of the largest mesh."""
_LEAST_CACHE_BYTES = 192 * 2**20
_M_ARENA_MAX = -8

_WORKERS = Workers(threads=12, at_once=1, patience=0.25, pause=0.05)


@functools.cache
def _warm_up() -> None:
    """Fill the caches, and tune a process that does nothing but serve."""
    one_blas_thread()  # for good: more would only spin on the cores that the browser needs
    if platform.libc_ver()[0] == "glibc":  # which would keep freed memory apart for each thread
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    warnings.filterwarnings("ignore", ".* lie more than a range from all data")  # the page says so
    bokeh_settings.perform_document_validation.set_value(False)  # a seventh of a new page's cost
    bokeh_settings.compression_level.set_value(0)  # of arrays within messages, which hardly shrink
    lessons()
    Page(preset_settings(), _WORKERS, Document())
    # Only large meshes need this loop, and to compile it then would hold up all other visitors.
    line = Interval(0, 1).mesh(25)
    FactorStack.shifted(line.stiffness, line.mass, [1.0]).inverse_diagonals()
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
    document = curdoc()
    return Page(
        start, _WORKERS, document, query_value(document, "s"), watch, _is_phone(document)
    ).template


def _is_phone(document: Document) -> bool:
    """The browsers of phones have "Mobi" in their names, and those of most tablets do not."""
    request = getattr(document.session_context, "request", None)
    return request is not None and "Mobi" in request.headers.get("User-Agent", "")


def query_value(document: Document, key: str) -> str:
    request = getattr(document.session_context, "request", None)
    values = request.arguments.get(key) if request else None
    return str(values[0].decode(errors="replace")) if values else ""


def prepare(workers: int, scheduler: str | None) -> None:
    """Check the teacher's lessons, and get ready to serve as one of `workers` processes."""
    for lesson in teachers_lessons().values():
        check_lesson(lesson)
    cache.max_bytes = min(cache.max_bytes, max(_CACHES_BYTES // workers, _LEAST_CACHE_BYTES))
    Background.configure(workers, scheduler)
    _warm_up()


def serve_alone(site: Site, listeners: Sequence[socket.socket], ready: Callable[[], None]) -> None:
    """Serve until Ctrl+C or SIGTERM."""
    server, http = _start(new_page, site)
    http.add_sockets(listeners)
    loop = asyncio.get_event_loop()
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, lambda *_: loop.call_soon_threadsafe(loop.stop))
    loop.call_soon(ready)
    try:
        server.run_until_shutdown()
    finally:
        _WORKERS.abandon_late()


def serve_as_worker(site: Site, connections: Iterator[socket.socket]) -> None:
    """Serve the connections that the supervisor passes on, until there are no more."""
    server, http = _start(new_page, site, [_OneRequest])
    loop = server.io_loop

    def take(connection: socket.socket) -> None:
        try:
            peer = connection.getpeername()
        except OSError:  # the browser has left, but its request must still be accounted for
            peer = ("", 0)
        http.handle_stream(IOStream(connection), peer)

    def receive() -> None:
        for connection in connections:
            loop.add_callback(take, connection)
        loop.add_callback(loop.stop)

    threading.Thread(target=receive, daemon=True).start()
    try:
        loop.start()
    finally:
        _WORKERS.abandon_late()


class _OneRequest(OutputTransform):
    """Has browsers use each connection once, so that the supervisor sees every request."""

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers.setdefault("Connection", "close")  # a websocket has its own
        return status_code, headers, chunk


def make_server(
    page: Callable[[], pn.Template],
    address: str,
    port: int,
    origins: Sequence[str],
    prefix: str = "",
) -> tuple[Any, int]:
    """A server that is listening, on this thread's event loop, and its port."""
    listeners, site = listen(address, port, origins, prefix)
    server, http = _start(page, site)
    http.add_sockets(listeners)
    return server, listeners[0].getsockname()[1]


def _start(
    page: Callable[[], pn.Template], site: Site, transforms: Sequence[type[OutputTransform]] = ()
) -> tuple[BaseServer, HTTPServer]:
    """A server without a port, which Panel's `get_server` cannot make."""

    def page_of_site() -> pn.Template:
        template, session = page(), curdoc().session_context
        assert session
        # The page reloads itself. Bokeh's own attempts would each have another page built.
        curdoc().config.update(reconnect_session=False, notify_connection_status=False)
        facts = {"session": session.id, "shared_origin": site.shared_origin}
        template.add_variable("site", {**facts, "script": web_asset("site.js")})
        return template

    logging.getLogger("tornado.access").setLevel(logging.CRITICAL)  # refusals have their own lines
    logging.getLogger("asyncio").addFilter(_is_worth_logging)
    silence(EMPTY_LAYOUT, True)
    application = BokehTornado(
        build_applications({"/": page_of_site}, title="cofield", location=False),
        prefix=site.prefix,
        extra_patterns=get_static_routes({}),
        extra_websocket_origins=site.origins,
        # After Bokeh's 15 s the page would be built again, with style sheets from Panel's host.
        unused_session_lifetime_milliseconds=1000 * PATIENCE_SECONDS,
        # Otherwise Bokeh copies them all into the page, with any login to a proxy.
        include_headers=["User-Agent"],
        include_cookies=[],
        transforms=list(transforms),
        run=site.run,
    )
    add_handlers(application)
    http = HTTPServer(application)
    server = BaseServer(IOLoop.current(), application, http)
    server.start()
    return server, http


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A visitor who leaves while a frame is on its way is no error."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
