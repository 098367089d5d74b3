"""Reading one stream."""

from __future__ import annotations

import socket
from contextlib import suppress
from typing import Any

from ...engine.errors import Error
from .settings import library
from .streams import ANSWER_SECONDS, Stream, unreachable


class Inlet:
    """Samples with their stamps on this machine's clock, neither smoothed nor reordered."""

    def __init__(self, stream: Stream, info: Any) -> None:
        self.label, self.rate = f"the stream '{stream.name}'", stream.rate
        self._remote = stream.host != socket.gethostname()
        # Recovery would hide a dead sender, and accept a new one with other channels.
        # Markers come as bytes, since they need not be UTF-8.
        self._inlet = library().StreamInlet(info, recover=False, as_numpy=stream.text)
        try:
            self._offset = self._inlet.time_correction(ANSWER_SECONDS) if self._remote else 0.0
        except RuntimeError:
            raise unreachable(stream.name) from None
        self._name = stream.name

    def connect(self) -> None:
        """Samples flow from now on."""
        try:
            self._inlet.open_stream(ANSWER_SECONDS)
        except RuntimeError:
            raise unreachable(self._name) from None

    def pull(self, timeout: float) -> tuple[Any, float]:
        """The next sample, as soon as there is one; else None."""
        try:
            values, stamp = self._inlet.pull_sample(timeout)
        except RuntimeError:
            raise Error(f"{self.label} has disconnected") from None
        return values, stamp + self._offset if stamp else 0.0

    def follow_clock(self) -> None:
        """Take liblsl's latest estimate of the sender's clock, without waiting for one."""
        if self._remote:
            with suppress(RuntimeError):
                self._offset = self._inlet.time_correction(0.0)
