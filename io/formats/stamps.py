"""A column of times in whatever unit a file uses, as a Timing in seconds."""

from dataclasses import replace

import numpy as np

from ..options import TICKS_PER_SECOND, InputOptions
from ..spill import Computed, Samples, sample_at
from ..timing import Timing, from_stamps

# Below this rate, times with no unit are more likely to be milliseconds or sample numbers.
_SLOWEST_LIKELY_RATE = 4.5


def timing_of(
    stamps: Samples, unit: str | None, stated: float | None, options: InputOptions
) -> Timing:
    """`unit` and `stated` are what the file gives as the unit of time and as the rate."""
    unit = unit or options.time_unit or _epoch_unit(stamps)
    if unit:
        return from_stamps(_in_seconds(stamps, TICKS_PER_SECOND[unit]), stated)
    timing = from_stamps(stamps, stated)
    head = stamps[:2000]
    if len(head) < 2 or head[-1] <= head[0]:
        return timing
    apparent = (timing.true_rate if timing.rate and not stated else None) or (
        (len(head) - 1) / (head[-1] - head[0])
    )
    expected = stated or options.input_rate
    if apparent > _SLOWEST_LIKELY_RATE:
        return timing
    if not expected:
        return replace(timing, guessed_unit=timing.rate is not None)
    for per_second in (1.0, 1e3, 1e6):
        if abs(apparent * per_second / expected - 1) < 0.05:
            return from_stamps(_in_seconds(stamps, per_second), expected)
    if np.median(np.diff(head)) == 1:
        return from_stamps(_in_seconds(stamps, expected), expected)
    return replace(timing, guessed_unit=timing.rate is not None)


def _epoch_unit(stamps: Samples) -> str | None:
    """Counted from 1970, the years 2001 to 2096 have another size in each unit."""
    first = sample_at(stamps, 0) if len(stamps) else 0.0
    units = ("s", "ms", "us", "ns")
    return next((unit for unit in units if 1e9 <= first / TICKS_PER_SECOND[unit] < 4e9), None)


def _in_seconds(stamps: Samples, per_second: float) -> Samples:
    if per_second == 1:
        return stamps
    return Computed(len(stamps), lambda first, stop: stamps[first:stop] / per_second)


def could_be_events(values: np.ndarray) -> bool:
    """Whether a list of numbers rises as the times of events do."""
    steps = np.diff(values)
    return bool(len(values) and np.isfinite(values).all() and (steps >= 0).all()) and (
        len(values) < 2 or np.mean(steps > 0) >= 0.5
    )
