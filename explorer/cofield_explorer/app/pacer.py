"""Tells the server when the browser has painted a frame."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from cofield_explorer.resources import web_asset


class Pacer(JSComponent):
    frame = param.Integer(default=0)

    _esm = web_asset("pacer.js")

    def __init__(self, painted: Callable[[], None]) -> None:
        super().__init__(margin=0)  # type: ignore[no-untyped-call]
        self._painted = painted

    def _handle_msg(self, data: Any) -> None:
        if data == self.frame:
            self._painted()
