"""The parts of a page, and the messages that carry their changes to parts.js.

A part is a plain object. A Panel component for each would cost the server four times as much for
a new page, and twice as much for a move.
"""

import itertools
import json
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

_IDS = itertools.count(1)
_RAW_DEFLATE = -zlib.MAX_WBITS


class Attachments:
    """The bytes that go with a message. Its JSON refers to each by the number that `add` gives."""

    def __init__(self) -> None:
        self.texts: dict[int, bytes] = {}
        self.arrays: dict[int, bytes] = {}

    def add(self, content: bytes, *, is_text: bool = False) -> int:
        number = len(self.texts) + len(self.arrays)
        (self.texts if is_text else self.arrays)[number] = content
        return number


class Part:
    """An element of the page, which the script and the style sheet named `kind` draw."""

    kind: ClassVar[str]
    objects: Sequence["Part"] = ()
    """The parts within it."""

    def __init__(self, css_classes: Sequence[str] = ()) -> None:
        self.id, self.css_classes = next(_IDS), list(css_classes)
        self._sent: Mapping[str, Any] = {}

    def described(self) -> dict[str, Any]:
        """What its script reads. The values must suit JSON, and never be changed in place."""
        return {"kind": self.kind, "classes": " ".join(self.css_classes)}

    def news(self, attachments: Attachments) -> dict[str, Any]:
        """What has changed since the last call."""
        sent, self._sent = self._sent, self.described()
        return {k: value for k, value in self._sent.items() if k not in sent or sent[k] != value}

    def receive(self, data: Any) -> None:
        """Take what its script sends."""

    def with_contents(self) -> Iterator["Part"]:
        """This part, and then all within it."""
        yield self
        for part in self.objects:
            yield from part.with_contents()


def message(parts: Sequence[Part], **header: Any) -> bytes:
    """Pack the news of `parts`. The result is empty if they have none.

    It is a raw deflate stream of the length of a JSON header, that header, and the attachments.
    """
    attached = Attachments()
    news = [(part.id, own) for part in parts if (own := part.news(attached))]
    if not news:
        return b""
    sizes = [(n, len(content)) for n, content in (attached.texts | attached.arrays).items()]
    text = json.dumps(header | {"parts": news, "sizes": sizes}, ensure_ascii=False)
    head = text.encode(errors="replace")
    # For arrays, looking only for runs is twice as fast and does as well.
    texts = zlib.compressobj(1, wbits=_RAW_DEFLATE)
    arrays = zlib.compressobj(1, wbits=_RAW_DEFLATE, strategy=zlib.Z_RLE)
    return (
        texts.compress(b"".join([struct.pack("<I", len(head)), head, *attached.texts.values()]))
        + texts.flush(zlib.Z_SYNC_FLUSH)
        + arrays.compress(b"".join(attached.arrays.values()))
        + arrays.flush()
    )
