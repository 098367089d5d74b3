"""`myoflow info`: what a recording holds, and what is wrong with it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from ..io.recordings.channels import timing_of
from ..io.recordings.options import InputOptions
from .console import say, table, warn
from .input_options import with_reading_options

if TYPE_CHECKING:
    from ..io.recordings.channels import Channel, Recording

_MOST_EVENT_ROWS = 60


@with_reading_options
def info(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings of any kind.")],
    *,
    options: InputOptions,
) -> None:
    """Show a recording's channels, units, rates and events, and warn of damage and bad signals."""
    from ..io.formats.reading import open_recording
    from ..io.recordings.damage import damage
    from ..io.recordings.quality import concerns

    for index, file in enumerate(files):
        recording = open_recording(file, options)
        if index:
            print()
        _show(recording)
        for sentence in damage(recording) + concerns(recording):
            warn(_printable(sentence))


def _show(recording: Recording) -> None:
    from ..io.recordings.channels import counted

    channels = [
        c for c in recording.values() if timing_of(c).known or c.name not in recording.events
    ]
    facts = [recording.format, counted(len(channels), "channel")]
    if span := recording.span:
        duration = max(_duration(channel) or 0 for channel in channels)
        facts.append(f"{duration:.6g} s from {round(span[0], 6):.13g} s")
    print(f"{recording.path}: {', '.join(facts)}")
    if channels:
        print()
        headers = ["channel", "unit", "rate", "samples", "duration", "min", "max"]
        table(headers, map(_channel_row, channels))
    if recording.events:
        print()
        rows = [
            [_printable(name)[:80], len(times), *(f"{round(t, 6):.13g} s" for t in times[[0, -1]])]
            if len(times)
            else [_printable(name), 0, "", ""]
            for name, times in list(recording.events.items())[:_MOST_EVENT_ROWS]
        ]
        table(["events", "count", "first", "last"], rows)
        if len(recording.events) > len(rows):
            print(f"and {len(recording.events) - len(rows)} more kinds of event")
    if not all(timing_of(channel).known for channel in channels):
        say("Where the rate is not stated, give it with --input-rate, as in --input-rate 1000Hz.")


def _channel_row(channel: Channel) -> list[object]:
    from ..io.recordings.quality import extremes

    unknown = "irregular" if timing_of(channel).known else "not stated"
    duration = _duration(channel)
    return [
        _printable(channel.name),
        "labels" if channel.labels else _printable(channel.unit or "-"),
        f"{channel.rate:.6g} Hz" if channel.rate else unknown,
        len(channel),
        "-" if duration is None else f"{duration:.6g} s",
        *([f"{limit:.5g}" for limit in extremes(channel) or ()] or ["-", "-"]),
    ]


def _duration(channel: Channel) -> float | None:
    timing = timing_of(channel)
    if not timing.known or not len(channel):
        return None
    return timing.end - timing.start + (1 / timing.rate if timing.rate else 0)


def _printable(text: str) -> str:
    """A file's text, without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)
