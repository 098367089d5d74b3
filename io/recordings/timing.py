"""When a channel's samples were taken.

A *slot* is a place where a steady clock should have left a sample. Slots and samples are numbered
alike until the first gap.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .spill import Computed, Samples, shortened


def _no_indices() -> np.ndarray:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Timing:
    """The clock of one or more channels.

    With neither `rate` nor `stamps` the file says nothing of time; with `stamps` alone the samples
    are irregular. `knots` are (slots, times) on a clock that is not simply `start + slot / rate`.
    `missing[k]` samples were lost just before sample `gaps[k]`. `backward` lists the samples that
    are no later than the one before. `doubtful_step` is the step of stamps that have no unit, if
    it is too long for seconds to be likely.
    """

    count: int
    rate: float | None = None
    start: float = 0.0
    stamps: Samples | None = None
    knots: tuple[np.ndarray, np.ndarray] | None = None
    gaps: np.ndarray = field(default_factory=_no_indices)
    missing: np.ndarray = field(default_factory=_no_indices)
    backward: np.ndarray = field(default_factory=_no_indices)
    remark: str = ""
    doubtful_step: float = 0.0

    @property
    def known(self) -> bool:
        return self.rate is not None or self.stamps is not None

    @property
    def slots(self) -> int:
        return self.count + int(self.missing.sum())

    @property
    def end(self) -> float:
        """The time of the last sample."""
        return float(self.time_of(np.array([max(self.slots - 1, 0)]))[0])

    @property
    def true_rate(self) -> float | None:
        """The rate that the stamps show, which drift sets apart from the nominal `rate`."""
        if self.knots is None:
            return self.rate
        return float(np.ptp(self.knots[0]) / np.ptp(self.knots[1]))

    def times(self) -> np.ndarray | None:
        if self.stamps is not None:
            return self.stamps[:]
        return self.start + np.arange(self.count) / self.rate if self.rate else None

    def slot_of_sample(self, samples: np.ndarray) -> np.ndarray:
        lost = np.concatenate([[0], np.cumsum(self.missing)])
        return samples + lost[np.searchsorted(self.gaps, samples, side="right")]

    def time_of(self, slots: np.ndarray) -> np.ndarray:
        if self.rate is None:
            assert self.stamps is not None
            return self.stamps[:][slots]
        if self.knots is None:
            return self.start + slots / self.rate
        return _extended(slots, self.knots[0], self.knots[1], 1 / self.rate)

    def slot_at(self, times: np.ndarray) -> np.ndarray:
        assert self.rate is not None
        if self.knots is None:
            return (times - self.start) * self.rate
        return _extended(times, self.knots[1], self.knots[0], self.rate)

    def cut(self, count: int) -> Timing:
        """The clock of the first `count` samples."""
        before = self.gaps < count
        return replace(
            self,
            count=count,
            stamps=None if self.stamps is None else shortened(self.stamps, count),
            gaps=self.gaps[before],
            missing=self.missing[before],
            backward=self.backward[self.backward < count],
        )

    def shifted(self, seconds: float) -> Timing:
        old = self.stamps
        stamps = None if old is None else Computed(len(old), lambda a, b: old[a:b] + seconds)
        knots = self.knots and (self.knots[0], self.knots[1] + seconds)
        return replace(self, start=self.start + seconds, stamps=stamps, knots=knots)


def _extended(x: np.ndarray, known_x: np.ndarray, known_y: np.ndarray, slope: float) -> np.ndarray:
    return np.interp(x, known_x, known_y) + (x - np.clip(x, known_x[0], known_x[-1])) * slope


def irregular(stamps: np.ndarray) -> Timing:
    """The timing of samples that claim no rate."""
    start = float(stamps[0]) if len(stamps) else 0.0
    backward = np.flatnonzero(np.diff(stamps) < 0) + 1
    return Timing(len(stamps), None, start, stamps, backward=backward)
