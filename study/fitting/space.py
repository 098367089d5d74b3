"""The space that a search moves in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...engine import Quantity
from .setup import Free


class Space:
    """All free values as one vector: 0 to 1 between two bounds, else in units of the start."""

    def __init__(self, free: Sequence[Free], every: int) -> None:
        self.free = free
        self.owners = np.repeat([f.name for f in free], [f.start.size for f in free])
        start, low, high = (
            np.concatenate([np.ravel(getattr(f, end)) for f in free])
            for end in ("start", "low", "high")
        )
        self.least, self.most = low, high
        self.log, tick = (
            np.repeat([getattr(f, key) for f in free], [f.start.size for f in free])
            for key in ("log", "tick")
        )
        start, low, high = (self._warped(x) for x in (np.clip(start, low, high), low, high))
        self.bounded = np.isfinite(high - low)
        self.origin = np.where(self.bounded, low, 0.0)
        self.scale = np.where(self.bounded, high - low, np.where(start == 0, 1.0, np.abs(start)))
        self.start, self.low, self.high = (
            (x - self.origin) / self.scale for x in (start, low, high)
        )
        # A delay moves in whole ticks of the model.
        self.tick = tick * every / self.scale
        self.stepped = self.tick > 0

    def _warped(self, values: np.ndarray) -> np.ndarray:
        return np.log(values, where=self.log, out=values.astype(float))

    def snapped(self, point: np.ndarray) -> np.ndarray:
        tick, offset = np.where(self.stepped, self.tick, 1.0), self.origin / self.scale
        whole = np.clip(np.rint((point + offset) / tick) * tick - offset, self.low, self.high)
        return np.where(self.stepped, whole, point)

    def values(self, point: np.ndarray) -> dict[str, Quantity]:
        flat = self.origin + self.scale * self.snapped(point)
        flat = np.clip(np.exp(flat, where=self.log, out=flat), self.least, self.most)
        return {f.name: f.at(flat[self.owners == f.name].reshape(f.start.shape)) for f in self.free}

    def written(self, point: np.ndarray) -> dict[str, Quantity]:
        values = self.values(point)
        return {free.name: free.written(values[free.name].value) for free in self.free}
