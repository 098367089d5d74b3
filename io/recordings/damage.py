"""A recording's holes, gaps and backward steps, in words that find them in the file."""

from __future__ import annotations

import numpy as np

from ...engine import listing
from .channels import Channel, Recording, counted
from .timing import Timing

_MOST_SENTENCES = 8


def damage(recording: Recording) -> list[str]:
    """Every warning about the file, its clocks and its channels."""
    found = _of_clocks(recording) + _of_holes(recording)
    return recording.warnings + [f"{recording.path}: {sentence}." for sentence in found]


def _of_clocks(recording: Recording) -> list[str]:
    groups: dict[Timing, list[Channel]] = {}
    for channel in recording.values():
        groups.setdefault(channel._timing, []).append(channel)
    found = []
    for timing, channels in groups.items():
        names = listing((f"{channel.name!r}" for channel in channels), 3)
        if len(timing.backward):
            found.append(f"{describe_backward(channels[0])}, in {names}")
        elif len(timing.gaps):
            found.append(f"{describe_gaps(channels[0])}, in {names}")
        if timing.remark:
            found.append(f"in {names}, {timing.remark}")
        if timing.doubtful_step:
            found.append(
                f"the times have no unit, and were taken to be {timing.doubtful_step:.4g} s "
                "apart. If that is wrong, give --time-unit ms or --input-rate"
            )
    return found


def _of_holes(recording: Recording) -> list[str]:
    """Channels with the same holes, as a marker's three coordinates have, share a sentence."""
    alike: dict[tuple[Timing, bytes], list[Channel]] = {}
    for name, channel in recording.items():
        if len(channel._holes) and name not in recording.events:
            alike.setdefault((channel._timing, channel._holes.tobytes()), []).append(channel)
    groups, found = list(alike.values()), []
    for first, *others in groups[:_MOST_SENTENCES]:
        too = f"; likewise {listing((f'{c.name!r}' for c in others), 4)}" if others else ""
        found.append(describe_holes(first, first._holes) + too)
    if rest := [channel.name for group in groups[_MOST_SENTENCES:] for channel in group]:
        found.append(f"values are missing too in {listing(rest)}")
    return found


def place(channel: Channel, sample: int) -> str:
    """Where a sample is: its line or its number, and its time."""
    timing = channel._timing
    where = f"line {channel._rows.line(sample)}" if channel._rows else f"sample {sample + 1}"
    if timing.stamps is not None:
        return f"{where} ({timing.stamps[sample : sample + 1][0]:.13g} s)"
    return f"{where} ({timing.start + sample / timing.rate:.9g} s)" if timing.rate else where


def describe_holes(channel: Channel, holes: np.ndarray) -> str:
    count, first = int(np.diff(holes).sum()), place(channel, int(holes[0, 0]))
    if count == len(channel) > 1:
        return f"channel '{channel.name}' holds no numbers"
    where = f"at {first}" if count == 1 else f"in {count} samples, the first at {first}"
    return f"channel '{channel.name}' is empty, NaN or not a finite number {where}"


def describe_gaps(channel: Channel, which: np.ndarray | slice = slice(None)) -> str:
    gaps, missing = channel._timing.gaps[which], channel._timing.missing[which]
    more = ""
    if len(gaps) > 1:
        longest = place(channel, int(gaps[missing.argmax()]))
        more = f"; {len(gaps)} gaps lack {missing.sum()} in all, the most before {longest}"
    first = place(channel, int(gaps[0]))
    return f"a gap in time lacks {counted(missing[0], 'sample')} before {first}{more}"


def describe_backward(channel: Channel) -> str:
    backward = channel._timing.backward
    more = f", and at {counted(len(backward) - 1, 'more place')}" if len(backward) > 1 else ""
    return f"time runs backward or stands still at {place(channel, int(backward[0]))}{more}"
