"""Making every outlet answer a program on this machine that has LSL's stock settings.

Of such a program's searches, only the one to 127.0.0.1 reaches outlets that keep to loopback, and
the system hands it to just one of the sockets on that port. So we take it, and pass it to each
outlet's own port. A search names the port for its answers, which go straight back.
"""

import socket
import threading
import weakref
from collections.abc import Mapping
from contextlib import suppress

_LOOPBACK = "127.0.0.1"
_LINGER_SECONDS = 1.0


def relay_searches(outlet: object, settings: Mapping[str, str]) -> None:
    """While the outlet lives. Call it once that is open: Linux prefers the newest socket."""
    if settings.get("multicast.ListenAddress") != _LOOPBACK:
        return
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        shared = int(settings.get("ports.MulticastPort", 16571))
        first = int(settings.get("ports.BasePort", 16572))
        ports = set(range(first, first + int(settings.get("ports.PortRange", 32)))) - {shared}
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((_LOOPBACK, shared))
    except (OSError, ValueError, OverflowError):
        # On macOS the port has one owner. If that is another run, it relays for us too.
        listener.close()
        return
    listener.settimeout(_LINGER_SECONDS)
    threading.Thread(
        target=_relay, args=(listener, ports, weakref.ref(outlet)), daemon=True
    ).start()


def _relay(listener: socket.socket, ports: set[int], outlet: "weakref.ref[object]") -> None:
    # Windows reports a closed port to the socket that sent to it, so that is another one.
    with listener, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        while outlet() is not None:
            with suppress(OSError):
                search = listener.recv(65535)
                for port in ports if search.startswith(b"LSL:shortinfo") else ():
                    sender.sendto(search, (_LOOPBACK, port))
