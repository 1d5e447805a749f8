"""The base class of the components that receive messages from the browser."""

from bokeh.document import Document
from bokeh.events import Event
from panel.custom import JSComponent
from panel.io.state import set_curdoc


class Listener(JSComponent):
    """Skips Panel's count of busy events: the page shows none, and it costs 1.5 ms a message."""

    def _process_bokeh_event(self, doc: Document, event: Event) -> None:
        with set_curdoc(doc):
            self._process_event(event)
