"""CAN buses."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import Any

from ...engine.declare import Choice, Flag, SettingError, Text, Whole
from . import sharing
from .base import Driver
from .packets import BINARY, PacketReader, PacketWriter

Frame = tuple[int, bytes]
_MOST_AT_ONCE = 512
_SEND_SECONDS = 0.01


class _Bus:
    """Hands each frame to the blocks that want it."""

    def __init__(self, interface: str, channel: str, bitrate: int) -> None:
        import can

        self._message = can.Message
        number = int(channel) if channel.isdecimal() else channel
        self._bus = can.Bus(number, interface, bitrate=bitrate, ignore_config=True)
        self.mailboxes: dict[int, tuple[Callable[[int, bool], bool], list[Frame]]] = {}

    def sort_mail(self) -> None:
        for _ in range(_MOST_AT_ONCE):
            if (message := self._bus.recv(0)) is None:
                return
            if not (message.is_error_frame or message.is_remote_frame):
                for wants, frames in self.mailboxes.values():
                    if wants(message.arbitration_id, message.is_extended_id):
                        frames.append((message.arbitration_id, bytes(message.data)))

    def send(self, identifier: int, data: bytes, extended: bool) -> None:
        message = self._message(arbitration_id=identifier, data=data, is_extended_id=extended)
        self._bus.send(message, _SEND_SECONDS)

    def close(self) -> None:
        self._bus.shutdown()


class CanDevice(Driver):
    """A device on a bus that other blocks may share."""

    abstract = True
    needs = "can"
    interface = Text("python-can's name for the adapter, such as pcan", default="socketcan")
    bus = Text("The adapter's channel, such as can0 or PCAN_USBBUS1", default="can0")
    bitrate = Whole("Bits per second, where the adapter sets it", default=1_000_000, at_least=1)

    def wants(self, identifier: int, extended: bool) -> bool:
        return False

    def open(self) -> None:
        self._key = ("can", self.interface, self.bus)
        self._link = sharing.acquire(
            self._key, self.bitrate, lambda: _Bus(self.interface, self.bus, self.bitrate)
        )
        self._frames: list[Frame] = []
        self._link.mailboxes[id(self)] = self.wants, self._frames

    def close(self) -> None:
        del self._link.mailboxes[id(self)]
        sharing.release(self._key)

    def frames(self) -> list[Frame]:
        self._link.sort_mail()
        frames = self._frames.copy()
        self._frames.clear()
        return frames

    def put(self, identifier: int, data: bytes, extended: bool = False) -> None:
        self._link.send(identifier, data, extended)


class _PlainFrames(CanDevice):
    id = Whole("The frame's identifier", at_most=2**29 - 1)
    extended = Flag("Whether the identifier has 29 bits", default=False)
    format = Choice("How each number is written", *BINARY)

    def frame_bytes(self, layout: str) -> int:
        if self.id > 0x7FF and not self.extended:
            raise SettingError("an id over 0x7FF needs `extended: true`", "id")
        if (size := struct.calcsize(layout)) > 8:
            raise SettingError(f"a frame holds 8 bytes, not {size}. Use several blocks", "format")
        return size


class CanIn(_PlainFrames, PacketReader):
    """Read numbers from the first bytes of the CAN frames with one identifier.

    y = number · scale + offset
    """

    examples = ({"id": 0x120, "format": "int16", "channels": 2, "scale": 0.01, "unit": "deg"},)

    def design(self, rate: float) -> None:
        super().design(rate)
        self._size = self.frame_bytes(self._layout)

    def wants(self, identifier: int, extended: bool) -> bool:
        return (identifier, extended) == (self.id, self.extended)

    def receive(self) -> Sequence[bytes]:
        return [data[: self._size] for _, data in self.frames()]


class CanOut(_PlainFrames, PacketWriter):
    """Send each command as one CAN frame.

    number = (u - offset) / scale
    """

    examples = ({"id": 0x200, "format": "int16", "scale": 0.001, "low": -5, "high": 5},)

    def design(self, rate: float) -> None:
        super().design(rate)
        self.frame_bytes(self._layout)

    def send(self, packet: Any) -> None:
        self.put(self.id, packet, self.extended)
