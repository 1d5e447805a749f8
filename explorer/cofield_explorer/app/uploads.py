"""Keeps a visitor's uploads for a while, so that a reload finds them. No link holds them."""

import math
import time
from dataclasses import dataclass

import shapely

from cofield_explorer.state.settings import Settings

_KEPT_SECONDS = 600
_MOST_BYTES = 200 * 2**20
_BYTES_OF_A_STUDY = 2**21


@dataclass
class _Entry:
    settings: Settings
    owner: int
    size: int
    deadline: float = math.inf


class UploadStore:
    """Settings, by a secret that each browser tab makes for itself. Use it on the event loop."""

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}

    def keep(self, secret: str, settings: Settings, owner: object) -> None:
        self._entries.pop(secret, None)
        source = (settings.data.set_aside or settings).data.source
        if secret and (source or settings.domain.upload):
            size = 4 * source.table.nbytes if source else 0
            if analysis := (settings.data.set_aside or settings).data.analysis:
                size += sum(each.raster.stored.nbytes for each in analysis.rasters)
            if settings.domain.upload:
                size += 100 * shapely.get_num_coordinates(settings.domain.upload.geometry)
            kept = settings.replace(history=(), job=None)
            self._entries[secret] = _Entry(kept, id(owner), size + _BYTES_OF_A_STUDY)
        self._tidy()

    def leave(self, secret: str, owner: object) -> None:
        if (entry := self._entries.get(secret)) and entry.owner == id(owner):
            entry.deadline = time.monotonic() + _KEPT_SECONDS
        self._tidy()

    def find(self, secret: str) -> Settings | None:
        self._tidy()
        return self._entries[secret].settings if secret in self._entries else None

    def _tidy(self) -> None:
        total, now = 0, time.monotonic()
        for secret, entry in reversed(list(self._entries.items())):
            total += entry.size
            if total > _MOST_BYTES or entry.deadline < now:
                total -= self._entries.pop(secret).size


upload_store = UploadStore()
