"""Keeps a visitor's uploads for a while, as no address holds them, so that a reload finds them."""

import math
import time
from dataclasses import dataclass

import shapely

from cofield_explorer.state import Settings

_KEPT_SECONDS = 600
_MOST_BYTES = 200 * 2**20
_BYTES_OF_A_STUDY = 2**21


@dataclass
class _Place:
    settings: Settings
    owner: int
    size: int
    deadline: float = math.inf


class Parking:
    """By a secret that each browser tab makes for itself. Use it on the event loop."""

    def __init__(self) -> None:
        self._places: dict[str, _Place] = {}

    def keep(self, secret: str, settings: Settings, owner: object) -> None:
        self._places.pop(secret, None)
        draft = (settings.set_aside or settings).draft
        if secret and (draft or settings.upload):
            size = 4 * draft.table.cells.nbytes if draft else 0
            if settings.upload:
                size += 100 * shapely.get_num_coordinates(settings.upload.geometry)
            kept = settings.replace(history=(), job=None)
            self._places[secret] = _Place(kept, id(owner), size + _BYTES_OF_A_STUDY)
        self._tidy()

    def leave(self, secret: str, owner: object) -> None:
        if (place := self._places.get(secret)) and place.owner == id(owner):
            place.deadline = time.monotonic() + _KEPT_SECONDS
        self._tidy()

    def find(self, secret: str) -> Settings | None:
        self._tidy()
        return self._places[secret].settings if secret in self._places else None

    def _tidy(self) -> None:
        total, now = 0, time.monotonic()
        for secret, place in reversed(list(self._places.items())):
            total += place.size
            if total > _MOST_BYTES or place.deadline < now:
                total -= self._places.pop(secret).size


parking = Parking()
