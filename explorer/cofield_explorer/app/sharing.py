"""The QR code of a link, which sharing.js shows."""

from concurrent.futures import Future
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from cofield import CofieldError
from cofield_explorer.app.documents import link_document, short_link
from cofield_explorer.scheduler import InOrder
from cofield_explorer.widgets.parts import Part

_MOST_CHARACTERS = 2953
"""What the largest QR code holds."""
_DENSEST_EASY = 97
"""Modules across. Beyond this, a module gets under 6 pixels of a projector with 720 lines."""
_ADVICE = "Send the link itself, or a file from Download → Settings."


class Sharing(Part):
    """Answers an address from the browser with its QR code, which it makes off the event loop."""

    kind = "sharing"

    def __init__(self, queue: InOrder) -> None:
        super().__init__()
        self._queue = queue
        self._answer: dict[str, Any] = {}
        queue.begin(lambda: None, lambda _: None, slow=False)

    def described(self) -> dict[str, Any]:
        return super().described() | {"answer": self._answer}

    def receive(self, data: Any) -> None:
        def deliver(outcome: Future[dict[str, Any]]) -> None:
            self._answer = {"count": data["count"], **outcome.result()}

        self._queue.submit(lambda: qr_code(str(data["address"])), deliver, slow=True)


def qr_code(address: str) -> dict[str, Any]:
    """The code's `rows`, each of 0s and 1s, and `notes` on what may go wrong with it.

    There are no rows if the address is too long.
    """
    import segno

    parts, notes = urlsplit(address), []
    query = dict(parse_qsl(parts.query))
    with suppress(CofieldError):  # the page that the link opens says what is wrong with it
        document = link_document(query.get("s", ""))
        address = parts._replace(query=urlencode(query | {"s": short_link(document)})).geturl()
        if document.get("withheld"):
            notes.append("A link holds no uploaded table or outline. Give the class that file too.")
    if (size := len(address.encode())) > _MOST_CHARACTERS:
        too_long = (
            f"This link has {size:,} characters, but a QR code holds at most {_MOST_CHARACTERS:,}."
        )
        return {"rows": [], "notes": [f"{too_long} {_ADVICE}"]}
    # A screen has no stains or tears, so larger modules help more than error correction does.
    rows = ["".join(map(str, row)) for row in segno.make_qr(address, error="L").matrix]
    if len(rows) > _DENSEST_EASY:
        notes.append(f"This link is long, so its code may not scan from far away. {_ADVICE}")
    return {"rows": rows, "notes": notes}
