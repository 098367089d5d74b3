"""UDP."""

from __future__ import annotations

import socket
from collections.abc import Sequence

from ...engine.declare import Error, Text, Whole
from .base import Driver
from .packets import PacketReader, PacketWriter

_MOST_AT_ONCE = 1024


class _Udp(Driver):
    host = Text("The address", default="127.0.0.1")
    port = Whole("The port number", at_least=1, at_most=65535)

    def open(self) -> None:
        family, kind, _, _, self._address = socket.getaddrinfo(
            self.host, self.port, type=socket.SOCK_DGRAM
        )[0]
        self._socket = socket.socket(family, kind)
        self._socket.setblocking(False)

    def close(self) -> None:
        self._socket.close()


class UdpIn(_Udp, PacketReader):
    """Read one sample from each datagram that reaches `port` on this machine's address `host`.

    y = number · scale + offset
    """

    examples = ({"port": 5005, "channels": 2, "format": "float32", "unit": "deg"},)

    def open(self) -> None:
        super().open()
        self._socket.bind(self._address)

    def receive(self) -> Sequence[bytes]:
        packets = []
        try:
            while len(packets) < _MOST_AT_ONCE:
                packets.append(self._socket.recv(65535))
        except BlockingIOError:
            pass
        return packets


class UdpOut(_Udp, PacketWriter):
    """Send each command as one datagram to `host`. A port that is reported closed is a fault.

    number = (u - offset) / scale
    """

    examples = ({"port": 5006, "format": "float32", "low": -5, "high": 5},)

    def open(self) -> None:
        super().open()
        self._socket.connect(self._address)

    def send(self, packet: bytes) -> None:
        try:
            self._socket.send(packet)
        except ConnectionError:
            raise Error(f"nothing is listening at {self.host}, port {self.port}") from None
