"""The route for a sum of scales: each part takes its own route, with noise of its own."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from cofield.arrays import Floats


class Route(Protocol):
    """A way to compute with one model on one mesh. `Field` documents the methods."""

    name: str

    def sample(self, seed: int) -> Floats: ...

    def covariance(self, node: int) -> Floats: ...

    def variance(self) -> Floats: ...


class SumRoute:
    name = "sum"

    def __init__(self, parts: Sequence[Route]) -> None:
        self._parts = parts

    def sample(self, seed: int) -> Floats:
        # Hashed, so that no part shares its noise with a part of a neighbouring seed's draw.
        seeds = np.random.SeedSequence(seed).generate_state(len(self._parts))
        return np.asarray(
            sum(part.sample(int(s)) for part, s in zip(self._parts, seeds, strict=True))
        )

    def covariance(self, node: int) -> Floats:
        return np.asarray(sum(part.covariance(node) for part in self._parts))

    def variance(self) -> Floats:
        return np.asarray(sum(part.variance() for part in self._parts))
