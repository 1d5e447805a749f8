"""Keeps a visitor's uploads in the ledger, so that a reload finds them. No link holds them."""

import io
import logging
import pickle
import secrets
from typing import Any

from cofield import CofieldError, Fit, Observations, Outline
from cofield.io import Raster, Table
from cofield_explorer.app.ledger import KEPT_SECONDS, UPLOADS_VARIABLE, this_process
from cofield_explorer.state.lessons import Lesson, lessons
from cofield_explorer.state.settings import Settings

_log = logging.getLogger(__name__)
_LARGE = (Fit, Observations, Outline, Raster, Table)
"""These are pickled once, apart from the rest of the settings, which change with every move."""
_FREE_BYTES = 2**20
"""Less than this is not counted, so examples and small tables open even when the server is full."""


class Uploads:
    """The uploads of one page. `secret` names the browser's tab, and outlasts a reload."""

    def __init__(self, secret: str = "") -> None:
        self._secret, self._owner = secret, secrets.token_hex(8)
        self._reserved: int | None = None
        # Both are by id, and hold the parts themselves so that no id is used again.
        self._measured: dict[int, tuple[object, int]] = {}
        self._stored: dict[int, object] = {}

    def reserve(self, settings: Settings) -> None:
        """Claim memory for the uploads in `settings`, or raise CofieldError if there is none."""
        if not self._concern(settings):
            return
        self._measured = {
            key: self._measured.get(key) or (part, len(pickle.dumps(part, 5)))
            for key, part in _pickled(settings)[1].items()
            if not isinstance(part, Fit)  # a fit that is done must not be refused
        }
        size = 2 * sum(size for _, size in self._measured.values())  # the page's, and the ledger's
        size = size if size >= _FREE_BYTES else 0
        ledger, worker = this_process.ledger, this_process.worker
        if size != self._reserved and not ledger.reserve(self._owner, self._secret, worker, size):
            limit = ledger.limits()[1]
            _log.warning("Refused an upload past %d MiB in all. See %s.", limit, UPLOADS_VARIABLE)
            raise CofieldError(
                f"Sorry, the server has no room for these data. They need {size / 2**20:,.0f} MiB, "
                f"and all visitors share {limit:,} MiB. Try a smaller file, or try again later: "
                f"room is freed {KEPT_SECONDS // 60} minutes after a visitor leaves."
            )
        self._reserved = size

    def keep(self, settings: Settings) -> None:
        """Store the settings that the page shows."""
        if not self._concern(settings):
            return
        if self._reserved is None:
            self.reserve(settings)
        rest, parts = _pickled(settings)
        new = {key: None if key in self._stored else pickle.dumps(parts[key], 5) for key in parts}
        this_process.ledger.keep(self._owner, rest, new)
        self._stored = parts

    def find(self) -> Settings | None:
        """The settings that this tab showed before it was reloaded, if they held data."""
        if not (found := this_process.ledger.find(self._secret)):
            return None
        parts = {key: pickle.loads(part) for key, part in found[1].items()}

        class Joiner(pickle.Unpickler):
            def persistent_load(self, key: Any) -> Any:
                return lessons()[key] if isinstance(key, str) else parts[key]

        settings: Settings = Joiner(io.BytesIO(found[0])).load()
        return settings

    def leave(self) -> None:
        """The page has closed."""
        this_process.ledger.leave(self._owner)
        self._secret = ""

    def _concern(self, settings: Settings) -> bool:
        """Whether the ledger is to hear of `settings`: they hold data, or earlier ones did."""
        data = (settings.data.set_aside or settings).data.source or settings.domain.upload
        return bool(self._secret and (data or self._reserved is not None))


class _Splitter(pickle.Pickler):
    parts: dict[int, object]

    def persistent_id(self, part: object) -> int | str | None:
        if isinstance(part, Lesson):  # the server's own lessons are known by identity
            return next((key for key, known in lessons().items() if known is part), None)
        if not isinstance(part, _LARGE):
            return None
        self.parts[id(part)] = part
        return id(part)


def _pickled(settings: Settings) -> tuple[bytes, dict[int, object]]:
    """The settings without their large parts, and those parts by id."""
    splitter = _Splitter(file := io.BytesIO(), 5)
    splitter.parts = {}
    data = settings.data
    aside = data.set_aside and data.set_aside.replace(history=(), job=None)
    splitter.dump(settings.replace(history=(), job=None, set_aside=aside))
    return file.getvalue(), splitter.parts
