"""The record of all open pages and their uploads, and the limits on both.

A server has one. With several workers it lives in the supervisor, so it outlasts any of them.
"""

import math
import os
import threading
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from cofield import CofieldError

PATIENCE_SECONDS = 90
"""How long a page waits for its browser, which is slow to connect when a whole class arrives."""
KEPT_SECONDS = 600
"""How long uploads are kept after their page has closed."""
VISITORS_VARIABLE, UPLOADS_VARIABLE = "COFIELD_MAX_VISITORS", "COFIELD_MAX_UPLOAD_MIB"


@dataclass
class _Page:
    worker: int
    deadline: float


@dataclass
class _Upload:
    secret: str
    worker: int
    size: int = 0
    deadline: float = math.inf
    settings: bytes = b""
    parts: dict[int, bytes] = field(default_factory=dict)


class Ledger:
    """Pages are known by their Bokeh sessions, and workers by number. It is safe between threads.

    An upload belongs to one page, its `owner`, and to a `secret` that the browser's tab keeps
    through reloads.
    """

    def __init__(self) -> None:
        self._most_pages = _limit(VISITORS_VARIABLE, 150)
        self._most_bytes = _limit(UPLOADS_VARIABLE, 512) * 2**20
        self._pages: dict[str, _Page] = {}
        self._coming: Counter[int] = Counter()
        self._uploads: dict[str, _Upload] = {}
        self._lock = threading.Lock()

    def limits(self) -> tuple[int, int]:
        """The most visitors, and the most MiB for all their uploads."""
        return self._most_pages, self._most_bytes >> 20

    def assign(self, workers: int) -> int:
        """The worker that is to build the next page: the one with the fewest."""
        with self._lock:
            self._expire()
            loads = self._coming + Counter(page.worker for page in self._pages.values())
            worker = min(range(workers), key=loads.__getitem__)
            self._coming[worker] += 1
            return worker

    def admit(self, session: str, worker: int, returning: bool) -> bool:
        """Give a new page a place, if one is free.

        A reload asks for its new page before it closes the old one. So browsers that are
        `returning` may pass the limit, up to two pages for each place.
        """
        with self._lock:
            self._expire()
            self._coming -= Counter([worker])
            if len(self._pages) >= self._most_pages * (2 if returning else 1):
                return False
            self._pages[session] = _Page(worker, time.monotonic() + PATIENCE_SECONDS)
            return True

    def connect(self, session: str, worker: int) -> None:
        """Hold the page's place until it disconnects."""
        with self._lock:
            self._pages[session] = _Page(worker, math.inf)

    def disconnect(self, session: str) -> None:
        """Free the page's place."""
        with self._lock:
            self._pages.pop(session, None)

    def worker_of(self, session: str) -> int | None:
        """The worker that has this page, if any has."""
        with self._lock:
            self._expire()
            return self._pages[session].worker if session in self._pages else None

    def reserve(self, owner: str, secret: str, worker: int, size: int) -> bool:
        """Set the bytes that a page's uploads take, unless the others leave no room for more."""
        with self._lock:
            self._expire()
            sizes: Counter[str] = Counter()  # a page and its reload count once
            for upload in self._uploads.values():
                sizes[upload.secret] = max(sizes[upload.secret], upload.size)
            grows, others = size > sizes.pop(secret, 0), sizes.total()
            if grows and others and others + size > self._most_bytes:
                return False
            self._uploads.setdefault(owner, _Upload(secret, worker)).size = size
            return True

    def keep(self, owner: str, settings: bytes, parts: Mapping[int, bytes | None]) -> None:
        """Store pickled settings, after `reserve`. A part that is None stays as it was."""
        with self._lock:
            upload = self._uploads.pop(owner)
            upload.settings = settings
            upload.parts = {key: part or upload.parts[key] for key, part in parts.items()}
            self._uploads = {
                other: earlier
                for other, earlier in self._uploads.items()
                if earlier.secret != upload.secret or earlier.deadline == math.inf
            } | {owner: upload}

    def find(self, secret: str) -> tuple[bytes, dict[int, bytes]] | None:
        """The settings that a tab stored last, and their parts."""
        with self._lock:
            self._expire()
            upload = self._latest(secret)
            return (upload.settings, upload.parts) if upload else None

    def leave(self, owner: str) -> None:
        """The page has closed. Its uploads are kept for a while, unless its reload has them."""
        with self._lock:
            self._leave(owner)

    def forget(self, worker: int) -> None:
        """The worker has died, and so its pages have closed."""
        with self._lock:
            del self._coming[worker]
            self._pages = {key: page for key, page in self._pages.items() if page.worker != worker}
            for owner in [key for key, each in self._uploads.items() if each.worker == worker]:
                self._leave(owner)

    def _latest(self, secret: str) -> _Upload | None:
        stored = (each for each in reversed(self._uploads.values()) if each.settings)
        return next((each for each in stored if each.secret == secret), None)

    def _leave(self, owner: str) -> None:
        if (upload := self._uploads.get(owner)) and upload is self._latest(upload.secret):
            upload.deadline = min(upload.deadline, time.monotonic() + KEPT_SECONDS)
        else:
            self._uploads.pop(owner, None)

    def _expire(self) -> None:
        now = time.monotonic()
        self._pages = {key: page for key, page in self._pages.items() if page.deadline > now}
        self._uploads = {key: each for key, each in self._uploads.items() if each.deadline > now}


def _limit(variable: str, default: int) -> int:
    text = os.environ.get(variable) or str(default)
    if not text.isdecimal() or not int(text):
        raise CofieldError(f"{variable} must be a whole number above 0, not {text!r}.")
    return int(text)


@dataclass
class _Process:
    ledger: Ledger
    worker: int = 0


this_process = _Process(Ledger())
"""The ledger that this process uses, and the number under which it appears there."""
