"""The explorer inside a notebook: a frame on a server that runs in a thread of the kernel."""

import asyncio
import functools
import secrets
import threading
import weakref
from concurrent.futures import Future

import panel as pn
from bokeh.io import curdoc

from cofield import Model
from cofield_explorer.app.server import make_server, query_value, start_page
from cofield_explorer.resources import web_asset
from cofield_explorer.state.presets import preset_settings
from cofield_explorer.state.settings import Settings

_OPEN: weakref.WeakValueDictionary[str, "Explorer"] = weakref.WeakValueDictionary()
_PREFIX = secrets.token_hex(16)
"""The kernel cannot know a hub's address, so any origin may connect if it knows this path.
That also keeps out the other users of a shared machine."""


class Explorer:
    def __init__(self, model: Model | None, height: int) -> None:
        self._settings = preset_settings() if model is None else Settings.for_model(model)
        self._height, key = int(height), secrets.token_hex(16)
        _OPEN[key] = self
        self.url = f"http://localhost:{_port()}/{_PREFIX}/?explorer={key}"

    @property
    def model(self) -> Model:
        """The model as the sliders now stand."""
        return self._settings.model

    def __repr__(self) -> str:
        return f"<cofield explorer at {self.url}>"

    def _repr_html_(self) -> str:
        style = f"width: 100%; height: {self._height}px; border: 1px solid #cbd2d9"
        # Only the browser can tell how it reaches the kernel's machine.
        return (
            f'<iframe data-explorer="{self.url}" title="cofield" style="{style}"></iframe>'
            f"<script>{web_asset('notebook.js')}</script>"
        )


def _page() -> pn.Template:
    explorer = _OPEN.get(query_value(curdoc(), "explorer"))
    if explorer is None:
        return start_page(preset_settings())
    return start_page(explorer._settings, functools.partial(setattr, explorer, "_settings"))


@functools.cache
def _port() -> int:
    started: Future[int] = Future()

    def run() -> None:
        asyncio.set_event_loop(asyncio.new_event_loop())
        try:
            server, port = make_server(_page, "127.0.0.1", 0, ["*"], _PREFIX)
        except Exception as error:
            started.set_exception(error)
        else:
            started.set_result(port)
            server.io_loop.start()

    threading.Thread(target=run, name="cofield server", daemon=True).start()
    return started.result()
