"""A trial's signals as a graph takes them, made a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .alignment import Fetch

_BLOCK_TICKS = 1 << 15


@dataclass(frozen=True)
class Feed:
    """A trial's signals as a graph takes them. Tick 0 is at `start_time` on the recordings' clock.

    `sources` names what feeds each port, and `notes` tells the user all that was done or assumed.
    """

    ticks: int
    rate: float
    start_time: float
    notes: list[str]
    sources: dict[str, list[str]]
    _columns: dict[str, list[Fetch]]

    def chunks(self, size: int = _BLOCK_TICKS) -> Iterator[dict[str, np.ndarray]]:
        """The inputs, `size` ticks at a time. The numbers do not depend on `size`."""
        made_at, block = -1, {}
        for first in range(0, self.ticks, size):
            stop = min(first + size, self.ticks)
            chunk = {name: np.empty((stop - first, len(c))) for name, c in self._columns.items()}
            for top in range(first - first % _BLOCK_TICKS, stop, _BLOCK_TICKS):
                if top != made_at:
                    made_at, block = top, self._block(top)
                low, high = max(first, top), min(stop, top + _BLOCK_TICKS)
                for name, values in block.items():
                    chunk[name][low - first : high - first] = values[:, low - top : high - top].T
            yield {name: v[:, 0] if v.shape[1] == 1 else v for name, v in chunk.items()}

    def arrays(self) -> dict[str, np.ndarray]:
        return next(self.chunks(self.ticks))

    def _block(self, first: int) -> dict[str, np.ndarray]:
        stop = min(first + _BLOCK_TICKS, self.ticks)
        return {
            name: np.stack([fetch(first, stop) for fetch in columns])
            for name, columns in self._columns.items()
        }
