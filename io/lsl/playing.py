"""Publishing a recording as a stream, in real time."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from ...engine import EVENT, Error, Port
from ..formats.reading import open_recording
from ..inputs.binding import bind
from ..inputs.matching import Catalogue, Source
from ..recordings.options import InputOptions
from .outlet import LINGER_SECONDS, Offer
from .settings import library

_BURST_SECONDS = 0.005


class Player:
    """One stream at the fastest channel's rate. Events are its last channels, or else markers.

    With `options.maps` or `.events`, only those are published, under their new names.
    """

    def __init__(
        self, paths: Sequence[str], name: str, options: InputOptions, markers: bool = False
    ) -> None:
        recordings = [open_recording(path, options) for path in paths]
        catalogue = Catalogue(recordings)
        signals, events = _chosen(catalogue, options)
        if not signals:
            raise Error(f"{catalogue.files} has no signal to play. Add the file that has.")
        rates = [source.channel.rate or 0 for source in signals.values() if source.channel]
        rate = max(rates) or options.input_rate
        if not rate:
            raise Error(f"{catalogue.files} gives no rate. Give one, as in --input-rate 1000Hz.")
        ports = {label: Port(label) for label in signals}
        ports |= {label: Port(label, EVENT) for label in events}
        maps = {label: catalogue.label(source) for label, source in signals.items()}
        self.feed = bind(recordings, ports, rate, replace(options, maps=maps, events=events))
        channels = [(label, _unit(label, s, catalogue, options)) for label, s in signals.items()]
        channels += [] if markers else [(label, None) for label in events]
        self.offer = Offer(name, "EMG", rate, channels, catalogue.files)
        self.markers = list(events) if markers else []
        self.marker_offer = Offer(f"{name}-markers", "Markers", 0, [("", None)], catalogue.files)
        self._outlets: list[Any] = []

    def open(self, lab_network: bool = False) -> None:
        library(lab_network)
        self._outlets = [self.offer.open(), *([self.marker_offer.open()] if self.markers else [])]

    def wait_for_consumer(self) -> None:
        while not self._outlets[0].wait_for_consumers(0.1):
            pass
        for outlet in self._outlets[1:]:
            outlet.wait_for_consumers(1.0)

    def play(self, repeat: bool = False) -> None:
        clock, rate = library().local_clock, self.feed.rate
        began, sent, step = 0.0, 0, max(1, round(_BURST_SECONDS * rate))
        for block in self._blocks(repeat):
            rows = np.column_stack([block[label] for label, _ in self.offer.channels])
            began = began or clock()
            for first in range(0, len(rows), step):
                burst = rows[first : first + step]
                stamps = began + (sent + np.arange(len(burst))) / rate
                time.sleep(max(stamps[-1] - clock(), 0))
                for label in self.markers:
                    for stamp in stamps[block[label][first : first + step] != 0]:
                        self._outlets[1].push_sample([label], stamp)
                self._outlets[0].push_chunk(burst, stamps.tolist())
                sent += len(burst)
        time.sleep(LINGER_SECONDS)

    def _blocks(self, repeat: bool) -> Iterator[dict[str, np.ndarray]]:
        """Reading ahead in a thread, since resampling a block can outlast a stream's patience."""
        laps = itertools.count() if repeat else range(1)
        chunks = (chunk for _ in laps for chunk in self.feed.chunks())
        with ThreadPoolExecutor(1) as reader:
            coming = reader.submit(next, chunks, None)
            while (block := coming.result()) is not None:
                coming = reader.submit(next, chunks, None)
                yield block

    def close(self) -> None:
        self._outlets = []


def _chosen(
    catalogue: Catalogue, options: InputOptions
) -> tuple[dict[str, Source], dict[str, str]]:
    if not options.maps:
        listed = [s for s in catalogue.channels if s.name not in s.recording.events]
        signals = {catalogue.label(source): source for source in listed}
    else:
        signals = {}
        for label, text in options.maps.items():
            found = catalogue.select(text, catalogue.channels, f"--map {label}={text}")
            signals |= {f"{label}.{i}" if found[1:] else label: s for i, s in enumerate(found)}
    if options.maps or options.events:
        return {k: s for k, s in signals.items() if k not in options.events}, dict(options.events)
    labels = [catalogue.label(source) for source in catalogue.events if len(source.times)]
    return signals, {label: label for label in labels if label not in signals}


def _unit(label: str, source: Source, catalogue: Catalogue, options: InputOptions) -> str | None:
    pool = catalogue.channels + catalogue.events
    for name, unit in options.units.items():
        if (
            name == label
            or name not in options.maps
            and source in catalogue.select(name, pool, name)
        ):
            return unit
    return source.channel.unit if source.channel is not None else None
