"""Mends the queue in which Panel 1.9 keeps messages while a socket is busy.

The task that empties it lowers a flag when its writes are done. The task for a message queued
meanwhile then finds the flag down and sends nothing. If that message is a frame, the browser
never answers it, and the page is frozen for good.
"""

from bokeh.document import Document
from panel.io import document as panel_document

_send_if_flagged = panel_document._dispatch_msgs


async def _send_if_queued(doc: Document) -> None:
    if doc in panel_document._WRITE_MSGS:
        panel_document._WRITE_BLOCK[doc] = True
    await _send_if_flagged(doc)  # type: ignore[no-untyped-call]


def mend_outbox() -> None:
    """Patch Panel for the whole process. A second call changes nothing."""
    panel_document._dispatch_msgs = _send_if_queued
