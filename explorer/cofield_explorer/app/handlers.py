"""Decides who is let in, and tells those who are not why."""

import logging
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from bokeh.protocol.message import Message
from bokeh.server.tornado import BokehTornado
from bokeh.server.util import check_allowlist
from bokeh.settings import settings as bokeh_settings
from bokeh.util.token import generate_session_id, get_session_id
from panel.io.server import DocHandler, WSHandler
from tornado.web import HTTPError, RequestHandler, StaticFileHandler

from cofield_explorer.app.ledger import VISITORS_VARIABLE, this_process
from cofield_explorer.resources import MANUAL, web_asset

_log = logging.getLogger(__name__)
_RETRY_SECONDS = 15


def add_handlers(application: BokehTornado) -> None:
    """Put these handlers before Panel's own."""
    prefix = application.prefix
    page = {
        "application_context": application.applications["/"],
        "bokeh_websocket_path": f"{prefix}/ws",
    }
    application.add_handlers(
        ".*",
        [
            (f"{prefix}/", _PageHandler, page),
            (f"{prefix}/ws", _SocketHandler, page),
            (f"{prefix}/status", _StatusHandler),
            (
                f"{prefix}/help/(.*)",
                _HelpHandler,
                {"path": MANUAL, "default_filename": "index.html"},
            ),
        ],
    )


class _PageHandler(DocHandler):
    async def get(self, *args: Any, **kwargs: Any) -> None:
        application, ledger = self.application, this_process.ledger
        session = generate_session_id(application.secret_key, application.sign_sessions)
        visited = application.settings["run"]
        if not ledger.admit(session, this_process.worker, self.get_cookie("cofield") == visited):
            limit = ledger.limits()[0]
            _log.warning(
                "Refused a visitor past the limit of %d. See %s.", limit, VISITORS_VARIABLE
            )
            self.set_status(503)
            self.set_header("Retry-After", _RETRY_SECONDS)
            self.write(web_asset("full.html").format(limit=limit, seconds=_RETRY_SECONDS))
            return
        self.set_cookie("cofield", visited, path="", httponly=True, samesite="Lax")
        if {"bokeh-session-id", "bokeh-token"}.isdisjoint(self.request.arguments):
            self.request.headers.setdefault("Bokeh-Session-Id", session)
        await super().get(*args, **kwargs)  # type: ignore[misc]


class _SocketHandler(WSHandler):
    _session = ""

    async def get(self, *args: Any, **kwargs: Any) -> None:
        # Tornado 6.6 skips check_origin when the origin is the request's own host. That would
        # let in any site that points its name at this machine.
        assert isinstance(self.application, BokehTornado)
        origin = self.request.headers.get("Origin")
        if origin is not None and (refusal := _refusal(self.application, origin)):
            _log.warning(refusal)
            raise HTTPError(403)
        await super().get(*args, **kwargs)

    def check_origin(self, origin: str) -> bool:
        return True  # `get` has checked it

    def open(self, *args: Any, **kwargs: Any) -> None:
        super().open(*args, **kwargs)  # type: ignore[no-untyped-call]
        # A message is several small writes. TCP would hold all but the first until that one is
        # acknowledged, which a browser's system may put off for 40 ms or more.
        self.set_nodelay(True)
        token = self.request.headers["Sec-WebSocket-Protocol"].partition(",")[2].strip()
        session, ledger, worker = get_session_id(token), this_process.ledger, this_process.worker
        # Bokeh builds a page for a socket that has none, as when its worker has died.
        if ledger.worker_of(session) is None and not ledger.admit(session, worker, False):
            self.close(1013, "The server is full. Try again in a few minutes.")
            return
        self._session = session
        ledger.connect(session, worker)

    async def send_message(self, message: Message[Any]) -> None:
        # BokehJS ignores these receipts, which would be half of all that is written for a move.
        if message.msgtype != "OK":
            await super().send_message(message)

    def on_close(self) -> None:
        session = self.connection.session if self.connection else None
        super().on_close()
        if session and not session.connection_count:
            session.request_expiration()  # a browser comes back by a reload, to a new session
        this_process.ledger.disconnect(self._session)


class _StatusHandler(RequestHandler):
    """Tells a page why it has not connected, as a browser hides that from scripts."""

    def get(self) -> None:
        assert isinstance(self.application, BokehTornado)
        refusal = _refusal(self.application, self.get_argument("origin", ""))
        known = this_process.ledger.worker_of(self.get_argument("session", "")) is not None
        self.set_header("Cache-Control", "no-store")
        self.write({"refusal": refusal, "known": known})


class _HelpHandler(StaticFileHandler):
    def write_error(self, status_code: int, **kwargs: Any) -> None:
        if Path(self.root, "index.html").exists():
            super().write_error(status_code, **kwargs)
        else:
            self.finish("The manual has not been built. Run <code>make docs</code>, and reload.")


def _refusal(application: BokehTornado, origin: str) -> str:
    """Why pages at `origin` may not connect, or "" if they may."""
    try:
        host = urlsplit(origin).netloc.lower()
    except ValueError:
        host = ""
    allowed = [*application.websocket_origins, *bokeh_settings.allowed_ws_origin()]
    if check_allowlist(host, allowed):
        return ""
    return (
        f"cofield was not started for the address {host}, so it refused the connection. "
        "This happens behind a proxy, an SSH tunnel or a Docker port mapping. "
        f"To allow it, start the server with: --allow-origin {host}"
    )
