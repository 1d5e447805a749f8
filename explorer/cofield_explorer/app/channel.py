"""The page's one Panel component, which carries all messages to and from its parts."""

from collections.abc import Mapping
from typing import Any

import param
from bokeh.document import Document
from bokeh.events import Event
from panel.custom import JSComponent
from panel.io.state import set_curdoc

from cofield_explorer.widgets.parts import Part, message


class Channel(JSComponent):
    """Sends `roots` as they are now with the page, and their changes at each `flush`."""

    opening = param.Bytes(doc="The first message.")

    _esm = "export const render = ({ model }) => cofield.connect(model);"

    def __init__(self, roots: Mapping[str, Part]) -> None:
        self._top = list(roots.values())
        self._parts: dict[int, Part] = {}
        places = {name: part.id for name, part in roots.items()}
        super().__init__(opening=self._news(roots=places), margin=0)  # type: ignore[no-untyped-call]

    def flush(self) -> None:
        """Send all changes in one message, so that the views change together."""
        if news := self._news():
            self._send_msg(news)

    def _news(self, **header: Any) -> bytes:
        parts = [part for root in self._top for part in root.with_contents()]
        self._parts |= {part.id: part for part in parts}
        return message(parts, **header)

    def _handle_msg(self, data: Any) -> None:
        number, content = data
        try:
            self._parts[number].receive(content)
        finally:
            self.flush()

    def _process_bokeh_event(self, doc: Document, event: Event) -> None:
        """Skip Panel's count of busy events: the page shows none, and it costs 1.5 ms a message."""
        with set_curdoc(doc):
            self._process_event(event)
