"""`myoflow streams` and `myoflow play`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ..engine import listing
from ..io.recordings.options import InputOptions
from .console import say, table, warn
from .input_options import with_input_options

LabNetworkFlag = Annotated[
    bool, typer.Option("--lab-network", help="Use LSL on the lab network, not this machine alone.")
]


def streams(lab_network: LabNetworkFlag = False) -> None:
    """List the LSL streams that can be found, with their channels."""
    from ..io.lsl.settings import where_it_looks
    from ..live import discovery

    found = discovery.streams(lab_network)
    if not found:
        return say(f"No streams were found. {where_it_looks(lab_network)}")
    rows = []
    for stream in found:
        labels = [
            f"{label or index} [{unit}]" if unit else f"{label or index}"
            for index, (label, unit) in enumerate(zip(stream.labels, stream.units, strict=True))
        ]
        rate = f"{stream.rate:.7g} Hz" if stream.rate else "markers" if stream.text else "irregular"
        named = listing(labels, 32) if any((*stream.labels, *stream.units)) else "no labels"
        channels = "" if stream.text else f"{len(labels)}: {named}"
        rows.append((stream.name, stream.type, rate, stream.host, channels))
    table(("Name", "Type", "Rate", "Host", "Channels"), rows)
    names = [stream.name for stream in found]
    for name in {name for name in names if names.count(name) > 1}:
        warn(f"{names.count(name)} streams are named '{name}', so a run will refuse it.")
    return None


@with_input_options
def play(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="A recording, and files of its events.")
    ],
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The stream's name, if not FILE's.")
    ] = None,
    markers: Annotated[
        bool, typer.Option("--markers", help="Send events as NAME-markers, not as channels.")
    ] = False,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    lab_network: LabNetworkFlag = False,
    *,
    options: InputOptions,
) -> None:
    """Publish a recording as an LSL stream, to rehearse with no amplifier.

    With --map NAME=CHANNEL or --events NAME=EVENT, only those are published, under those names.
    """
    from ..io.lsl.playing import Player

    player = Player(files, name or Path(files[0]).stem, options, markers)
    for note in player.feed.notes:
        say(note)
    offer, seconds = player.offer, player.feed.ticks / player.feed.rate
    try:
        player.open(lab_network)
        labels = listing(label for label, _ in offer.channels)
        say(f"lsl:{offer.name} has {labels} at {offer.rate:.7g} Hz, for {seconds:.6g} s.")
        if player.markers:
            say(f"lsl:{player.marker_offer.name} has {listing(player.markers)}.")
        say("It starts when something connects; Ctrl-C ends it.")
        player.wait_for_consumer()
        player.play(loop)
    except KeyboardInterrupt:
        pass
    finally:
        player.close()
