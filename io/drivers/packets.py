"""Numbers as the lines, datagrams and frames of a plain device."""

from __future__ import annotations

import math
import struct
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...engine.declare import Channels, Choice, Output, Param, SettingError, UnitName, doubt
from .base import Actuator, Driver

_CODES = {
    "float32": "f",
    "float64": "d",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
}
BINARY = tuple(_CODES)
_SEPARATORS = bytes.maketrans(b",;", b"  ")


class _Coded(Driver):
    format = Choice("How each number is written", "text", *BINARY, default="text")
    byte_order = Choice("Of a binary format", "little", "big", default="little")
    scale = Param("The value of one count, in the signal's unit", default=1)
    offset = Param("The value of zero counts, in the signal's unit", default=0)

    def layout(self, channels: int) -> str:
        """For `struct`; empty for text."""
        if not self.scale:
            raise SettingError("scale must not be 0", "scale")
        if self.byte_order == "big" and self.format in ("text", "int8", "uint8"):
            text = f"byte_order has no effect on {self.format}. Remove it, or give another format"
            doubt(self, text, "byte_order")
        order = ">" if self.byte_order == "big" else "<"
        return "" if self.format == "text" else f"{order}{channels}{_CODES[self.format]}"


class PacketReader(_Coded):
    """A sensor whose every packet is one sample. Subclasses write `receive`."""

    abstract = True
    channels = Channels("How many numbers a sample has, or a name for each", default=1)
    unit = UnitName("Their unit, once scaled", default=None)
    sample_rate = Param(
        "The device's own rate, if every sample counts; else the newest is used",
        unit="Hz",
        default=None,
        above=0,
    )
    y = Output(unit=unit, vector=True, channels=channels)

    def design(self, rate: float) -> None:
        self._layout = self.layout(self.y.channels)

    def open(self) -> None:
        super().open()
        self._unread: deque[list[float]] = deque()

    def receive(self) -> Sequence[bytes]:
        raise NotImplementedError

    def read(self) -> Any:
        if not (self.sample_rate and self._unread):
            self._collect()
        if not self._unread:
            return None
        if self.sample_rate:
            return self._unread.popleft()
        # A NaN is a fault, which a newer sample must not hide.
        unread, self._unread = self._unread, deque()
        return next((s for s in unread if not math.isfinite(sum(s))), unread[-1])

    def _keep_up(self) -> None:
        self._collect()

    def _collect(self) -> None:
        self._unread.extend(filter(None, map(self._decoded, self.receive())))

    def _decoded(self, packet: bytes) -> list[float] | None:
        try:
            if self._layout:
                counts = struct.unpack(self._layout, packet)
            else:
                counts = [float(word) for word in packet.translate(_SEPARATORS).split()]
        except (ValueError, struct.error):
            counts = ()
        if len(counts) != self.y.channels:
            self.corrupt += 1
            return None
        return [count * self.scale + self.offset for count in counts]


class PacketWriter(_Coded, Actuator):
    """An actuator that takes one packet for each command. Subclasses write `send`."""

    abstract = True

    def design(self, rate: float) -> None:
        self._layout = self.layout(self.u.channels)
        self._whole = "int" in self.format
        try:
            self.longest = max(len(self._encoded(end)) for end in self._limits())
        except (struct.error, OverflowError):
            counts = (np.array(self._limits()) - self.offset) / self.scale
            message = (
                f"low to high spans {counts.min():g} to {counts.max():g} counts, which "
                f"{self.format} cannot hold. Change the format, the scale or the limits"
            )
            raise SettingError(message, "format") from None

    def send(self, packet: bytes) -> None:
        raise NotImplementedError

    def write(self, values: Sequence[float]) -> None:
        self.send(self._encoded(values))

    def _encoded(self, values: Sequence[float]) -> bytes:
        counts = [(value - self.offset) / self.scale + 0.0 for value in values]
        if self._layout:
            return struct.pack(self._layout, *(map(round, counts) if self._whole else counts))
        # No exponents, which small boards' parsers read as a much larger number.
        return (
            ",".join(f"{count:.6f}".rstrip("0").rstrip(".") for count in counts) + "\n"
        ).encode()
