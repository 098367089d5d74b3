"""Recordings as a graph's inputs: matched by name, in its units, and on one time base."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..engine.errors import Error, listing, shown, suggest
from ..engine.ports import Port
from ..engine.units import conversion, parse_unit
from .alignment import Fetch, TimeBase, held, pulses, rising_edges, smoothly
from .matching import Catalogue, Source, typed
from .options import InputOptions
from .reading import open_recording
from .recording import Channel, Recording, counted, folded
from .repair import Repair, is_sparse, looks_discrete
from .spill import sample_at
from .timing import Timing

__all__ = ["Feed", "InputOptions", "bind"]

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


def bind(
    inputs: Iterable[str | os.PathLike[str] | Recording],
    ports: Mapping[str, Port],
    rate: float,
    options: InputOptions | None = None,
) -> Feed:
    """Feed `ports` at `rate` from the files of one trial. Every fault is raised here, not later."""
    options = options or InputOptions()
    given = [inputs] if isinstance(inputs, str | os.PathLike | Recording) else inputs
    recordings = [i if isinstance(i, Recording) else open_recording(i, options) for i in given]
    needed = [name for name, port in ports.items() if port.default is None]
    if not recordings and needed:
        raise Error(f"the graph reads {listing(needed)}. Give a recording with --input FILE.")
    with np.errstate(all="ignore"):
        return _Binder(recordings, rate, options).feed(ports)


class _Binder:
    def __init__(self, recordings: list[Recording], rate: float, options: InputOptions) -> None:
        self.recordings, self.rate, self.options = recordings, rate, options
        self.catalogue = Catalogue(recordings)
        self.notes = [sentence for recording in recordings for sentence in recording.warnings]
        self.channels: dict[Source, Channel] = {}
        self._timings: dict[Timing, Timing] = {}
        self._placed: dict[str, list[str]] = {}

    def feed(self, ports: Mapping[str, Port]) -> Feed:
        chosen = self._match(ports)
        units = self._stated_units(chosen)
        for source in dict.fromkeys(s for sources in chosen.values() for s in sources):
            if source.channel is not None:
                self.channels[source] = self._prepared(source, source.channel)
        events = {
            source: self._event_times(source, units.get(source))
            for sources in chosen.values()
            for source in sources
            if source.channel is None
        }
        base = self._time_base(events)
        columns: dict[str, list[Fetch]] = {}
        for name, sources in chosen.items():
            port = ports[name]
            if port.is_event:
                groups = [sources] if port.channels == 1 else [[source] for source in sources]
                columns[name] = [self._trigger(port, group, events, base) for group in groups]
            else:
                columns[name] = [self._signal(port, s, units.get(s), base) for s in sources]
        self.notes += [how.format(listing(names, 4)) for how, names in self._placed.items()]
        names = {name: list(map(self.catalogue.label, found)) for name, found in chosen.items()}
        notes = list(dict.fromkeys(self.notes))
        return Feed(base.ticks, self.rate, base.span[0], notes, names, columns)

    def _match(self, ports: Mapping[str, Port]) -> dict[str, list[Source]]:
        said: dict[str, str] = {}
        for flag, pairs in (("--map", self.options.maps), ("--events", self.options.events)):
            for key, text in pairs.items():
                name = (
                    key
                    if key in ports
                    else next((p for p in ports if folded(p) == folded(key)), None)
                )
                if name is None:
                    cure = suggest(key, ports, "Its inputs are")
                    if text in ports:
                        cure = f"The input comes first: {flag} {text}={key}"
                    raise Error(f"{flag}: the graph has no input {shown(key)}. {cure}")
                if flag == "--events" and not ports[name].is_event:
                    raise Error(f"--events: the input '{name}' takes a signal. Use --map for it.")
                if said.setdefault(name, text) != text:
                    raise Error(f"the input '{name}' is bound twice. Keep one --map or --events.")
        chosen, faults = {}, []
        for name, port in ports.items():
            try:
                chosen[name] = self.catalogue.for_port(replace(port, name=name), said.get(name))
            except Error as error:
                faults.append(str(error))
        if faults:
            raise Error("\n".join(faults))
        return {name: sources for name, sources in chosen.items() if sources}

    def _stated_units(self, chosen: dict[str, list[Source]]) -> dict[Source, str]:
        """What --unit says of each source. It may name a channel, or the input that it feeds."""
        pool, units = self.catalogue.channels + self.catalogue.events, {}
        for name, unit in self.options.units.items():
            try:
                sources = self.catalogue.select(name, pool, f"--unit {name}={unit}")
            except Error:
                if name not in chosen:
                    raise
                sources = chosen[name]
            if unit not in ("sample", "samples"):
                try:
                    parse_unit(unit)
                except Error as error:
                    raise Error(f"--unit {name}={unit}: {error}") from None
            units |= dict.fromkeys(sources, unit)
        return units

    def _repair(self, source: Source) -> Repair:
        return Repair(self.options.gaps, str(source.recording.path), self.notes)

    def _shift(self, recording: Recording) -> float:
        span = recording.span if self.options.align == "start" else None
        return -span[0] if span else 0.0

    def _prepared(self, source: Source, channel: Channel) -> Channel:
        """The channel on a clock that is known, runs forward, and suits the other files."""
        path, timing, given = source.recording.path, channel.timing, self.options.input_rate
        if not timing.known and not given:
            raise Error(
                f"{path} gives neither times nor a rate for '{channel.name}'. Give the rate, as in "
                "--input-rate 1000Hz, or name a column of times with --time-column."
            )
        if timing.doubtful_step * self.rate > 10:
            raise Error(
                f"{path}: the times have no unit, and step by {timing.doubtful_step:.4g}. Give "
                "--time-unit ms or --time-unit s, or --input-rate if they number the samples."
            )
        if timing.remark:
            self.notes.append(f"{path}: {timing.remark}.")
        if given and timing.rate and abs(given / timing.rate - 1) > 1e-3:
            self.notes.append(
                f"{path} gives its own rate, {timing.rate:g} Hz, so --input-rate was not used for "
                "it. To overrule its times, add --time-column none."
            )
        if timing not in self._timings:
            known = timing if timing.known else replace(timing, rate=given)
            shift = self._shift(source.recording)
            self._timings[timing] = known.shifted(shift) if shift else known
        if self._timings[timing] is not timing:
            channel = replace(channel, timing=self._timings[timing])
        repair = self._repair(source)
        return repair.without_empty_end(repair.in_order(channel))

    def _event_times(self, source: Source, unit: str | None) -> np.ndarray:
        times, column = source.times, source.recording.channels.get(source.name)
        if unit and column is not None and column.unit:
            raise Error(
                f"--unit: '{source.name}' already has the unit {column.unit}. Leave it out."
            )
        if unit in ("sample", "samples"):
            timing = next((c.timing for c in self.channels.values() if c.rate), None)
            if timing is None:
                raise Error(f"--unit {source.name}={unit} needs a signal whose samples to count.")
            return timing.time_of(times)
        try:
            factor = conversion(parse_unit(unit or "s"), parse_unit("s"))
        except Error:
            raise Error(f"--unit: '{source.name}' lists times. Give s, ms or samples.") from None
        return (times / round(1 / factor) if factor < 1 else times * factor) + self._shift(
            source.recording
        )

    def _time_base(self, events: dict[Source, np.ndarray]) -> TimeBase:
        # A mode that is sent only when it changes says nothing of how long the trial was.
        bounding = {
            source: channel.timing
            for source, channel in self.channels.items()
            if not is_sparse(channel)
        }
        timings = sorted(bounding.values(), key=lambda timing: -(timing.rate or 0))
        start, end = self._overlap(bounding) if bounding else self._extent(events)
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

    def _extent(self, events: dict[Source, np.ndarray]) -> tuple[float, float]:
        """With no signal bound: the recordings' own length, or else up to the last event."""
        spans = [np.add(r.span, self._shift(r)) for r in self.recordings if r.span]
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

    def _factor(self, port: Port, source: Source, stated: str | None) -> float:
        channel, path = self.channels[source], source.recording.path
        text = stated or channel.unit
        cure = f"say what it is with --unit {typed(source.name, port.symbol or 'V')}"
        if stated and channel.unit and stated != channel.unit:
            self.notes.append(
                f"'{source.name}' is taken in {stated}, though {path} says {channel.unit}."
            )
        if port.unit is None or text is None:
            if port.symbol:
                self._note(
                    f"{{}}: no unit stated, so taken in {port.symbol}. If not, give --unit.", source
                )
            return 1.0
        try:
            unit = parse_unit(text)
        except Error:
            raise Error(
                f"{path}: '{source.name}' is in {shown(text)}, which is not a known unit, and the "
                f"input '{port.name}' takes {port.unit}. To go on, {cure}"
            ) from None
        # Accelerometers write g for gravity, not for grams.
        for reading in (unit, parse_unit("G")) if text == "g" else (unit,):
            try:
                return conversion(reading, port.unit)
            except Error:
                continue
        raise Error(
            f"{path}: '{source.name}' is in {text}, but the input '{port.name}' takes {port.unit}. "
            f"Map another channel or, if the unit is wrong, {cure}"
        )

    def _note(self, sentence: str, source: Source) -> None:
        """Say a sentence once for all its channels, whose names take the place of `{}`."""
        names = self._placed.setdefault(sentence, [])
        if f"'{source.name}'" not in names:
            names.append(f"'{source.name}'")

    def _signal(self, port: Port, source: Source, unit: str | None, base: TimeBase) -> Fetch:
        channel, factor = self.channels[source], self._factor(port, source, unit)
        timing, offset = channel.timing, base.offset_in(channel.timing)
        untouched = offset is not None and not len(channel.holes) and not len(timing.gaps)
        discrete = port.discrete or not untouched and looks_discrete(channel)
        samples = self._repair(source).whole(channel, base.span, discrete)
        origin = _pace(timing)
        if channel.labels:
            codes = listing((f"{code} = {label}" for code, label in enumerate(channel.labels)), 30)
            self.notes.append(f"The labels in '{source.name}' are numbered: {codes}.")
        if offset is not None:
            return lambda first, stop: samples[offset + first : offset + stop] * factor
        if discrete:
            late = is_sparse(channel) and timing.start > base.span[0]
            before = (port.default or 0.0) / factor if late else None
            if late:
                self.notes.append(
                    f"'{source.name}' is {port.default or 0:g} until its first sample."
                )
            self._note(
                f"Held {{}} from {origin} to {self.rate:g} Hz, as labels are never smoothed.",
                source,
            )
            fetch = held(samples, timing, base, before)
        else:
            self._note(f"Resampled {{}} from {origin} to {self.rate:g} Hz.", source)
            fetch = smoothly(samples, timing, base)
        return lambda first, stop: fetch(first, stop) * factor

    def _trigger(
        self, port: Port, sources: list[Source], events: dict[Source, np.ndarray], base: TimeBase
    ) -> Fetch:
        lists = [events[s] if s.channel is None else self._edges(s, base) for s in sources]
        times, names = np.concatenate(lists), listing(f"'{source.name}'" for source in sources)
        fetch, count, remarks = pulses(times, base)
        start, end = base.span
        last = max((c.timing.end for c in self.channels.values()), default=end)
        listed = len(times) and any(source.channel is None for source in sources)
        if (
            listed
            and self.channels
            and not count
            and not ((times >= start) & (times <= last)).any()
        ):
            raise Error(
                f"no event of {names} ({times.min():.13g} s to {times.max():.13g} s) falls in "
                f"the run ({start:.13g} s to {end:.13g} s). If they are not in seconds, give "
                f"--unit {typed(sources[0].name, 'ms')} (or samples); if they count from "
                "the first sample, give --align start."
            )
        if not len(times):
            remarks.append(f"there are none, so '{port.name}' never fires")
        if remarks:
            self.notes.append(f"Events of {names}: {'; '.join(remarks)}.")
        return fetch

    def _edges(self, source: Source, base: TimeBase) -> np.ndarray:
        channel = self.channels[source]
        if np.diff(channel.holes).sum() > len(channel) / 2:
            self.notes.append(f"'{source.name}' is mostly empty; each number but 0 is an event.")
            return channel.time[np.nan_to_num(channel.values) != 0]
        if is_sparse(channel) and (channel.values > 0).all():
            return channel.time  # With no zeros to mark an end, each code is an event.
        samples = self._repair(source).whole(channel, base.span, discrete=True)
        slots, level = rising_edges(samples, looks_discrete(channel))
        if level is not None and len(np.unique(samples[:5000])) > 2:
            self.notes.append(
                f"'{source.name}' is not a clean switch: it fires {counted(len(slots), 'time')}, "
                f"on rising past {level:.4g}, the middle of its range. For another level, use a "
                "compare block."
            )
        if channel.rate is None and len(samples) and sample_at(samples, 0) > 0:
            slots = np.union1d(slots, [0])
        return channel.timing.time_of(slots)


def _pace(timing: Timing) -> str:
    if timing.rate:
        return f"{timing.true_rate:.7g} Hz"
    longest = np.diff(timing.time_of(np.arange(timing.count))).max(initial=0)
    return f"irregular times (up to {longest:.3g} s apart)"
