"""Publishing a stream, with its channels described."""

from __future__ import annotations

import socket
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ...engine import Port
from .relay import relay_searches
from .settings import in_force, library

LINGER_SECONDS = 0.5
"""How long an outlet stays after its last sample, since closing it discards what is unread."""


@dataclass(frozen=True)
class Offer:
    """A stream to publish: doubles at `rate`, or text markers if that is 0."""

    name: str
    type: str
    rate: float
    channels: Sequence[tuple[str, str | None]]
    source: str = ""

    def open(self) -> Any:
        pylsl = library()
        form = pylsl.cf_double64 if self.rate else pylsl.cf_string
        # Always the same, so that a consumer finds the stream again after a restart or a rescue.
        identity = f"myoflow {socket.gethostname()} {self.name}".replace("'", "")
        info = pylsl.StreamInfo(self.name, self.type, len(self.channels), self.rate, form, identity)
        listed = info.desc().append_child("channels")
        for label, unit in self.channels:
            channel = listed.append_child("channel").append_child_value("label", label)
            if unit:
                channel.append_child_value("unit", unit)
        about = info.desc().append_child("acquisition")
        about.append_child_value("manufacturer", "myoflow").append_child_value("model", self.source)
        outlet = pylsl.StreamOutlet(info)
        relay_searches(outlet, in_force)
        return outlet


def channels_of(ports: Iterable[Port]) -> list[tuple[str, str | None]]:
    """A label and a unit for each channel."""
    return [(column, port.symbol) for port in ports for column in port.columns]
