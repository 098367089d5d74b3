"""The way from each stream's channels and markers into the inputs.

Names are matched by `inputs.matching`, as a file's are. This adds only what a stream alone has.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...engine import Error, Port
from ..inputs.matching import Catalogue
from ..inputs.scaling import Scaling
from ..inputs.targets import Targets
from ..recordings.channels import folded
from ..recordings.options import InputOptions
from .streams import Stream


@dataclass(frozen=True)
class Route:
    """The way into channel `lane` of an input.

    It comes from the stream's `channel`, times `factor`; or, where that is None, it fires on the
    `marker` with this text, or on every marker.
    """

    port: str
    lane: int
    channel: int | None
    factor: float = 1.0
    marker: str | None = None


@dataclass
class Routing:
    routes: dict[str, list[Route]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(
        self, streams: Sequence[Stream], ports: Mapping[str, Port], options: InputOptions
    ) -> None:
        """Match `ports` with `streams`, or raise `Error`."""
        options = self._with_obvious_map(streams, ports, options)
        expected = _expected_markers(streams, ports, options)
        recordings = {stream: stream.as_recording(expected.get(stream, ())) for stream in streams}
        catalogue = Catalogue(list(recordings.values()))
        chosen = catalogue.for_ports(ports, options)
        scaling = Scaling(catalogue, ports, chosen, options)
        for name, sources in chosen.items():
            port = ports[name]
            for lane, source in enumerate(sources):
                stream = next(s for s in streams if recordings[s] is source.recording)
                lane = min(lane, port.channels - 1)
                if source.channel is None:
                    text = None if source.name in (stream.name, *stream.labels) else source.name
                    route = Route(name, lane, None, marker=text and marker_key(text, stream.name))
                    what = f"the marker '{text}'" if text else "every marker"
                    self.notes.append(f"'{name}' fires on {what} of '{stream.name}'.")
                else:
                    factor = 1 if port.is_event else scaling.factor(port, source)
                    route = Route(name, lane, list(source.recording).index(source.name), factor)
                self.routes.setdefault(stream.name, []).append(route)
        self.notes += [text for recording in recordings.values() for text in recording.warnings]
        self.notes += catalogue.notes + scaling.notes

    def _with_obvious_map(
        self, streams: Sequence[Stream], ports: Mapping[str, Port], options: InputOptions
    ) -> InputOptions:
        """One stream with no labels feeds the one signal that is needed, if their sizes agree."""
        signals = [stream for stream in streams if not stream.text]
        needed = [n for n, port in ports.items() if port.default is None and not port.is_event]
        if options.maps or len(signals) != 1 or len(needed) != 1:
            return options
        stream, name = signals[0], needed[0]
        if any(stream.labels) or len(stream.labels) != ports[name].channels:
            return options
        if len(ports[name].names) > 1:  # Nothing says which is which.
            return options
        self.notes.append(f"'{name}' takes the stream '{stream.name}', which has no labels.")
        return replace(options, maps={name: ",".join(map(str, range(len(stream.labels))))})


def marker_key(text: object, stream: str = "") -> str:
    """A marker as it is compared: `Heel  Strike` is `heel_strike`, and `3.0` is `3`."""
    if isinstance(text, bytes):
        text = text.decode(errors="replace")
    if not isinstance(text, str):
        return f"{text:.15g}"
    words = folded(text.removeprefix(f"{stream}=") if stream else text)
    return "_".join(words.replace("-", " ").split()) if words[:1].isalpha() else words


def _expected_markers(
    streams: Sequence[Stream], ports: Mapping[str, Port], options: InputOptions
) -> dict[Stream, list[str]]:
    """A stream does not list its markers, so an event that no channel feeds is taken for one."""
    texts = [stream for stream in streams if stream.text]
    coded = [s for s in streams if not s.text and not s.rate and len(s.labels) == 1]
    catalogue = Catalogue([stream.as_recording() for stream in streams])
    targets = Targets(ports)
    said = targets.said(options)
    expected: dict[Stream, list[str]] = {}
    for port in (port for parts in targets.apart(said).values() for port in parts):
        name = port.name
        if not port.is_event or (name not in said and _is_offered(catalogue, port, name)):
            continue
        for part in said.get(name, port.names[0] if port.names else name).split(","):
            if _is_offered(catalogue, port, wanted := part.strip()):
                continue
            numeric = wanted.rpartition("=")[2].lstrip("-").isdecimal()
            owners = texts + coded * numeric
            named = [s for s in owners if wanted.startswith(f"{s.name}=") or wanted in s.labels]
            if len(owners) > 1 and port.default is not None and name not in said:
                continue
            for stream in named or owners:
                expected.setdefault(stream, []).append(wanted)
    return expected


def _is_offered(catalogue: Catalogue, port: Port, name: str) -> bool:
    try:
        return bool(catalogue.select(name, catalogue.pool(port), ""))
    except Error:
        return False
