"""The page's line to the browser, for what no view or control shows."""

import base64
import json
from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from cofield_explorer.controls.items import Download
from cofield_explorer.resources import web_asset
from cofield_explorer.state import Settings


class Pacer(JSComponent):
    """Tells the server when a frame is painted, sets the page's modes and saves downloads."""

    frame = param.Integer(default=0)
    modes = param.String(default="{}", doc="JSON text: data attributes for the style sheets.")

    _esm = web_asset("pacer.js")

    def __init__(self, painted: Callable[[], None]) -> None:
        super().__init__(margin=0)  # type: ignore[no-untyped-call]
        self._painted = painted

    def show_modes(self, settings: Settings) -> None:
        self.modes = json.dumps({"tab": settings.tab})

    def offer(self, download: Download) -> None:
        self._send_msg(
            {"filename": download.filename, "content": base64.b64encode(download.content).decode()}
        )

    def _handle_msg(self, data: Any) -> None:
        if data == self.frame:
            self._painted()
