"""The stretch of time that a run on recordings covers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...engine import Error
from ..recordings.channels import Channel, Recording
from ..recordings.kinds import is_sparse
from ..recordings.options import InputOptions
from ..recordings.timing import Timing
from .alignment import TimeBase
from .matching import Source


def shift_of(recording: Recording, options: InputOptions) -> float:
    """The seconds to add to a file's times, so that it meets the others as `--align` asks."""
    span = recording.span if options.align == "start" else None
    return -span[0] if span else 0.0


@dataclass(frozen=True)
class Extent:
    """Chooses a run's ticks, and adds to `notes` what that leaves out."""

    recordings: list[Recording]
    rate: float
    options: InputOptions
    notes: list[str]

    def time_base(
        self, channels: dict[Source, Channel], events: dict[Source, np.ndarray]
    ) -> TimeBase:
        # A mode that is sent only when it changes says nothing of how long the trial was.
        bounding = {
            source: channel._timing
            for source, channel in channels.items()
            if not is_sparse(channel)
        }
        timings = sorted(bounding.values(), key=lambda timing: -(timing.rate or 0))
        start, end = self._overlap(bounding) if bounding else self._without_signals(events)
        duration = self.options.duration
        if duration is not None:
            if not bounding:
                end = start + duration
            elif duration > end - start + 1.5 / min(self.rate, timings[0].rate or self.rate):
                self.notes.append(
                    f"The recording ends after {end - start:.6g} s, short of --duration."
                )
            end = min(end, start + duration + 2 / self.rate)
        base = TimeBase.covering(timings, start, end, self.rate)
        if duration is not None:
            base = replace(base, ticks=min(base.ticks, round(duration * self.rate)))
        if not base.ticks:
            raise Error(f"the run is shorter than one tick at {self.rate:g} Hz. Give it more time.")
        return base

    def _overlap(self, timings: dict[Source, Timing]) -> tuple[float, float]:
        """The time that all channels share. A slower one may fall short by one of its samples."""
        spans = {source: (timing.start, timing.end) for source, timing in timings.items()}
        fastest = max(timings, key=lambda source: timings[source].rate or 0)
        start, end = spans[fastest]
        for source, (first, last) in spans.items():
            rate = timings[source].rate
            slack = 1 / rate if rate and rate != timings[fastest].rate else 0.0
            start = first if first - slack > start else start
            end = last if last + slack * (1 + 1e-6) < end else end
        shown_spans = "; ".join(
            {
                span: f"'{source.name}' in {source.recording.path} "
                f"spans {span[0]:.13g} s to {span[1]:.13g} s"
                for source, span in spans.items()
            }.values()
        )
        if start > end:
            raise Error(
                f"the channels share no time: {shown_spans}. If the files began together on "
                "different clocks, give --align start."
            )
        cut = max(max(start - first, last - end) for first, last in spans.values())
        if cut * min(self.rate, timings[fastest].rate or self.rate) > 0.99:
            self.notes.append(
                f"The run covers the time that all channels share, {start:.13g} s to {end:.13g} s: "
                f"{shown_spans}."
            )
        return start, end

    def _without_signals(self, events: dict[Source, np.ndarray]) -> tuple[float, float]:
        """With no signal bound: the recordings' own length, or else up to the last event."""
        spans = [np.add(r.span, shift_of(r, self.options)) for r in self.recordings if r.span]
        times = np.concatenate([[], *events.values(), *spans])
        if not len(times) and self.options.duration is None:
            raise Error(
                "nothing sets the length of the run. Give --duration, as in --duration 10s."
            )
        if not len(times):
            return 0.0, 0.0
        start = min(span[0] for span in spans) if spans else times.min()
        start = start if spans or not 0 <= start < 3600 else 0.0
        return float(start), float(times.max() + (0 if spans else 0.5 / self.rate))
