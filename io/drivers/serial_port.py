"""Serial ports."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...engine.declare import Error, SettingError, Text, Whole
from . import sharing
from .base import Driver
from .packets import PacketReader, PacketWriter

_BITS_PER_BYTE = 10
_LONGEST_LINE = 4096
_WRITE_SECONDS = 0.05


class _Serial(Driver):
    needs = "serial"
    # Lines of text only: bare binary numbers have nothing to mark where a sample begins.
    format: Any = "text"
    byte_order: Any = "little"
    port = Text("Such as /dev/ttyACM0 or COM3")
    baud = Whole("Bits per second", default=115200, at_least=50)

    def open(self) -> None:
        import serial

        def connect() -> Any:
            # Exclusive, so that two runs cannot command one device.
            return serial.Serial(
                self.port, self.baud, timeout=0, write_timeout=_WRITE_SECONDS, exclusive=True
            )

        self._line = sharing.acquire(("serial", self.port), self.baud, connect)

    def close(self) -> None:
        sharing.release(("serial", self.port))


class SerialIn(_Serial, PacketReader):
    """Read lines of numbers, parted by commas or spaces, from a serial port.

    y = number · scale + offset
    """

    examples = ({"port": "/dev/ttyACM0", "channels": 2, "unit": "deg"},)

    def open(self) -> None:
        super().open()
        self._line.reset_input_buffer()
        # The first line may have lost its start, and "23" is not "123".
        self._partial, self._in_step = b"", False

    def receive(self) -> Sequence[bytes]:
        if not (waiting := self._line.in_waiting):
            return ()
        *lines, self._partial = (self._partial + self._line.read(waiting)).split(b"\n")
        if lines and not self._in_step:
            lines, self._in_step = lines[1:], True
        if len(self._partial) > _LONGEST_LINE:
            self._partial, self._in_step = b"", False
            self.corrupt += 1
        return [line for line in lines if line.strip()]


class SerialOut(_Serial, PacketWriter):
    """Write each command to a serial port, as a line of numbers parted by commas.

    number = (u - offset) / scale
    """

    examples = ({"port": "/dev/ttyACM0", "low": 0, "high": 10, "rate": "250 Hz"},)

    def design(self, rate: float) -> None:
        super().design(rate)
        # Six decimals and their point may follow each limit's digits.
        self._line_bytes = self.longest + 7 * self.u.channels
        most = self.baud / _BITS_PER_BYTE / self._line_bytes
        if rate > most:
            raise SettingError(
                f"{self.baud} baud carries {most:.0f} lines a second, not {rate:g}, so commands "
                "would queue up. Raise baud, or give this block a lower `rate`",
                "baud",
            )
        self._most_queued = max(self.baud / _BITS_PER_BYTE * 0.1, 3 * self._line_bytes)
        self._jammed = False

    def send(self, packet: bytes) -> None:
        if self._jammed:
            # The safe value must not wait behind old commands, nor join half of one.
            self._line.reset_output_buffer()
            packet = b"\n" + packet
        self._jammed = True
        if self._line.out_waiting > self._most_queued:
            raise Error(f"{self.port} has stopped taking commands")
        self._line.write(packet)
        self._jammed = False
