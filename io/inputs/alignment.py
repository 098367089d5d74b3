"""One time base for several clocks, and each kind of signal placed on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...engine import Error
from ..recordings.channels import counted
from ..recordings.spill import Computed, Samples, pieces
from ..recordings.timing import Timing
from .repair import changes
from .resampling import resample

MOST_TICKS = 2_000_000_000
MOST_STRIDE = 10_000
_SLACK = 1e-4
_MOST_SAMPLES_AT_ONCE = 1 << 19

Fetch = Callable[[int, int], np.ndarray]


def matches_rate(timing: Timing, rate: float) -> bool:
    """Whether a clock's samples can be the ticks, as a stream's are when live."""
    if timing.rate is None or abs(timing.rate / rate - 1) * timing.slots > 0.05:
        return False
    return abs((timing.true_rate or rate) / rate - 1) <= 0.005


@dataclass(frozen=True)
class TimeBase:
    """Tick n falls on slot `first + n` of `clock`."""

    clock: Timing
    first: int
    ticks: int
    rate: float

    @classmethod
    def covering(cls, timings: Sequence[Timing], start: float, end: float, rate: float) -> TimeBase:
        """Ticks from `start` to `end`, on the samples of one of the clocks if any has the rate."""
        clock = next((t for t in timings if matches_rate(t, rate)), Timing(0, rate, start))
        low, high = clock.slot_at(np.array([start, end]))
        slack = _SLACK + 4 * math.ulp(end) * rate
        if high - low > MOST_TICKS:
            raise Error(
                f"{end - start:.6g} s at {rate:g} Hz is over the limit of {MOST_TICKS:,} ticks. "
                "Check the recording's times with `myoflow info`, or give --duration."
            )
        first = math.ceil(low - slack)
        return cls(clock, first, max(math.floor(high + slack) - first + 1, 0), rate)

    def times(self, first: int, stop: int) -> np.ndarray:
        return self.clock.time_of(np.arange(self.first + first, self.first + stop))

    def tick_at(self, times: np.ndarray) -> np.ndarray:
        return self.clock.slot_at(times) - self.first

    @property
    def span(self) -> tuple[float, float]:
        return float(self.times(0, 1)[0]), float(self.times(self.ticks - 1, self.ticks)[0])

    def offset_in(self, timing: Timing) -> int | None:
        """The slot of tick 0, if every tick falls on the next sample of this clock."""
        if timing is self.clock:
            return self.first
        if not matches_rate(timing, self.rate):
            return None
        ticks = np.linspace(0, self.ticks - 1, 50).round()
        offsets = timing.slot_at(self.clock.time_of(ticks + self.first)) - ticks
        offset = round(float(offsets[0]))
        inside = offset >= 0 and offset + self.ticks <= timing.slots
        return offset if inside and np.abs(offsets - offset).max() <= 0.1 else None


def smoothly(samples: Samples, timing: Timing, base: TimeBase) -> Fetch:
    """A continuous signal at the ticks."""
    if timing.rate is None:
        samples, timing = _regular(samples, timing, base)
    stride = (timing.true_rate or base.rate) / base.rate
    if stride > MOST_STRIDE:
        raise Error(
            f"a channel at {timing.rate:g} Hz is over {MOST_STRIDE:,} times as fast as the graph "
            f"({base.rate:g} Hz). Check its unit of time, or give a higher --rate."
        )
    if (
        timing.rate == base.rate
        and timing.stamps is None
        and (at := base.offset_in(timing)) is not None
    ):
        return lambda first, stop: samples[at + first : at + stop]

    def fetch(first: int, stop: int) -> np.ndarray:
        positions = np.clip(timing.slot_at(base.times(first, stop)), 0, len(samples) - 1)
        parts = np.array_split(
            positions, math.ceil(len(positions) * stride / _MOST_SAMPLES_AT_ONCE)
        )
        return np.concatenate([resample(samples, part, stride) for part in parts])

    return fetch


def _regular(samples: Samples, timing: Timing, base: TimeBase) -> tuple[Samples, Timing]:
    """Irregular samples joined by straight lines, on a grid at least as fine as they are."""
    stamps, values = timing.time_of(np.arange(timing.count)), samples[:]
    steps = np.diff(stamps)
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else math.inf
    rate = base.rate * min(max(math.ceil(1 / (usual * base.rate) - 0.01), 1), 1000)
    start, end = base.span
    grid = Timing(round((end - start) * rate) + 1, rate, start)

    def fetch(first: int, stop: int) -> np.ndarray:
        return np.interp(grid.time_of(np.arange(first, stop)), stamps, values)

    return Computed(grid.count, fetch), grid


def held(samples: Samples, timing: Timing, base: TimeBase, before: float | None) -> Fetch:
    """Labels at the ticks. One that is briefer than a tick still gets a tick, if there is room.

    `before` is the value until the first sample, if it is not that sample's own.
    """
    starts, levels = changes(samples)
    ticks = np.ceil(base.tick_at(timing.time_of(starts)) - _SLACK).astype(np.int64)
    inside = ticks > 0
    spread = _spread(ticks[inside])
    if len(spread) and (spread - ticks[inside]).max() <= 3:
        ticks[inside] = spread
    levels = np.concatenate([[levels[0] if before is None else before], levels])
    return lambda first, stop: levels[np.searchsorted(ticks, np.arange(first, stop), side="right")]


def _spread(ticks: np.ndarray) -> np.ndarray:
    """Rising ticks, each put off as little as makes them all differ."""
    order = np.arange(len(ticks))
    return np.maximum.accumulate(ticks - order) + order


def pulses(times: np.ndarray, base: TimeBase) -> tuple[Fetch, int, list[str]]:
    """Ones at the ticks of events; how many there are; and what became of any that are not."""
    distinct = np.unique(times)
    exact = base.tick_at(distinct)
    inside = (exact >= -0.5) & (exact < base.ticks - _SLACK)
    nearest = np.minimum(np.round(exact[inside]).astype(np.int64), base.ticks - 1)
    ticks = _spread(nearest)
    remarks = []
    if repeats := len(times) - len(distinct):
        remarks.append(f"{counted(repeats, 'repeated time')} counted once")
    if moved := np.count_nonzero(ticks != nearest):
        remarks.append(
            f"{moved} shared a tick with the one before, and moved to the next free tick"
        )
    ticks = ticks[ticks < base.ticks]
    if outside := len(distinct) - len(ticks):
        remarks.append(f"{outside} of {len(distinct)} fell outside the run")

    def fetch(first: int, stop: int) -> np.ndarray:
        values = np.zeros(stop - first)
        values[ticks[slice(*np.searchsorted(ticks, [first, stop]))] - first] = 1
        return values

    return fetch, len(ticks), remarks


def rising_edges(samples: Samples, discrete: bool) -> tuple[np.ndarray, float | None]:
    """The slots at which a switch closes, and the level it must pass if it is an analog one."""
    extremes = np.array([[piece.min(), piece.max()] for _, piece in pieces(samples)])
    low, high = extremes.min(), extremes.max()
    # Noise on an analog line must fall well back before it can fire again.
    on, off = (low, low) if discrete else (low + 0.5 * (high - low), low + 0.25 * (high - low))
    edges, state = [], 1
    for first, piece in pieces(samples):
        decided = np.flatnonzero((piece > on) | (piece <= off))
        states = np.concatenate([[state], piece[decided] > on])
        edges.append(first + decided[np.diff(states) > 0])
        state = states[-1]
    # A switch that starts closed has no edge there, but a pulse of one sample is an event.
    opening = samples[:2]
    if len(opening) == 2 and opening[0] > on and opening[1] <= off:
        edges.insert(0, np.array([0]))
    return np.concatenate(edges), None if discrete else float(on)
