"""A channel made whole, in the way that the user chose, or refused with the place of its damage."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...engine import Error
from ..recordings.channels import Channel, counted
from ..recordings.clocks import from_stamps
from ..recordings.damage import describe_backward, describe_gaps, describe_holes, place
from ..recordings.spill import Computed, Samples, pieces, shortened
from ..recordings.timing import Timing, irregular

_FILL = "Give --gaps hold or --gaps interpolate to fill it"
_FILLED = {"hold": "filled by holding the last value", "interpolate": "filled by interpolation"}


@dataclass(frozen=True)
class Repair:
    """The user's choice for damage, and where to say what was done. `file` prefixes messages."""

    gaps: str
    file: str
    notes: list[str]

    def in_order(self, channel: Channel) -> Channel:
        """Without the samples whose times do not advance."""
        timing = channel._timing
        if not len(timing.backward):
            return channel
        times = channel.time
        kept = np.concatenate([[True], times[1:] > np.maximum.accumulate(times)[:-1]])
        few = np.count_nonzero(~kept) <= max(0.1 * len(kept), 2)
        fault = f"{self.file}: in '{channel.name}', {describe_backward(channel)}"
        if self.gaps == "stop" or not few:
            drop = "give --gaps hold or --gaps interpolate to leave such rows out, " if few else ""
            raise Error(
                f"{fault}. Mend the file, {drop}or give --time-column none and --input-rate "
                "if the samples are evenly spaced."
            )
        self.notes.append(f"{fault}; left out {counted(np.count_nonzero(~kept), 'sample')}.")
        mended = from_stamps(times[kept], timing.rate) if timing.rate else irregular(times[kept])
        mended = irregular(times[kept]) if len(mended.backward) else mended
        return replace(channel, _samples=channel.values[kept], _timing=mended, _rows=None)

    def without_empty_end(self, channel: Channel) -> Channel:
        """Exports often end in a few rows where some channels have already stopped."""
        holes, timing = channel._holes, channel._timing
        if not len(channel) or len(holes) and holes[0, 1] - holes[0, 0] == len(channel):
            raise Error(f"{self.file}: channel '{channel.name}' holds no numbers. Choose another.")
        if self.gaps != "stop" or not len(holes) or holes[-1, 1] < len(channel) or not timing.rate:
            return channel
        count = int(holes[-1, 0])
        if len(channel) - count > min(0.1 * timing.rate, 0.001 * len(channel)):
            return channel
        self.notes.append(
            f"{self.file}: channel '{channel.name}' is empty from {place(channel, count)} on, "
            "so it ends there."
        )
        return replace(
            channel, _samples=shortened(channel._samples, count), _timing=timing.cut(count)
        )

    def whole(self, channel: Channel, span: tuple[float, float], discrete: bool) -> Samples:
        """A finite value for every slot of the clock. Only damage within `span` is a fault."""
        timing, holes = channel._timing, channel._holes
        if not len(holes) and not len(timing.gaps):
            return channel._samples
        how = "hold" if discrete or self.gaps == "stop" else self.gaps
        slots = timing.slot_of_sample(holes - [0, 1])
        met = _overlap(timing, slots, span)
        if met.any():
            self._report(describe_holes(channel, holes[met]), how)
        after_gaps = timing.slot_of_sample(timing.gaps)
        met = _overlap(timing, np.stack([after_gaps - timing.missing, after_gaps - 1], 1), span)
        if met.any():
            self._report(describe_gaps(channel, met), how)
        return _filled(channel, how)

    def _report(self, fault: str, how: str) -> None:
        if self.gaps == "stop":
            raise Error(f"{self.file}: {fault}. {_FILL}, or --duration to stop before it.")
        self.notes.append(f"{self.file}: {fault}; {_FILLED[how]}.")


def _overlap(timing: Timing, runs: np.ndarray, span: tuple[float, float]) -> np.ndarray:
    """Which runs of slots, each given by its first and last, have any bearing on the span."""
    before, after = np.maximum(runs[:, 0] - 1, 0), np.minimum(runs[:, 1] + 1, timing.slots - 1)
    starts_in_time = (timing.time_of(before) < span[1] - 1e-9) | (runs[:, 0] == 0)
    return starts_in_time & ((timing.time_of(after) > span[0] + 1e-9) | (runs[:, 1] == after))


def _filled(channel: Channel, how: str) -> Samples:
    timing = channel._timing
    borders = np.concatenate([(channel._holes - [1, 0]).ravel(), timing.gaps - 1, timing.gaps])
    borders = np.unique(borders[(borders >= 0) & (borders < len(channel))])
    levels = _values_at(channel._samples, borders)
    anchors, levels = (
        timing.slot_of_sample(borders[np.isfinite(levels)]),
        levels[np.isfinite(levels)],
    )
    resumes = timing.slot_of_sample(timing.gaps)
    lost = np.concatenate([[0], np.cumsum(timing.missing)])
    next_gap = np.append(timing.gaps, len(channel))
    # Irregular samples are bridged in time, and regular ones in slots, which comes to the same.
    axis = (lambda slots: slots) if timing.rate else timing.time_of

    def fetch(first: int, stop: int) -> np.ndarray:
        slots = np.arange(first, stop)
        stretch = np.searchsorted(resumes, slots, side="right")
        samples = slots - lost[stretch]
        real = samples < next_gap[stretch]
        values = np.full(len(slots), np.nan)
        if real.any():
            values[real] = channel._samples[int(samples[real][0]) : int(samples[real][-1]) + 1]
        bad = ~np.isfinite(values)
        if how == "hold":
            values[bad] = levels[np.maximum(np.searchsorted(anchors, slots[bad]) - 1, 0)]
        else:
            values[bad] = np.interp(axis(slots[bad]), axis(anchors), levels)
        return values

    return Computed(timing.slots, fetch)


def _values_at(samples: Samples, indices: np.ndarray) -> np.ndarray:
    return np.concatenate(
        [
            piece[indices[(indices >= first) & (indices < first + len(piece))] - first]
            for first, piece in pieces(samples)
        ]
    )


def changes(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    """The first sample of each run of one value, and that value."""
    starts, levels, last = [], [], np.nan
    for first, piece in pieces(samples):
        where = np.flatnonzero(np.diff(piece, prepend=last) != 0)
        starts.append(first + where)
        levels.append(piece[where])
        last = piece[-1]
    return np.concatenate(starts), np.concatenate(levels)
