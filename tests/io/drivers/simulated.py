"""Drives and adapters that follow their firmware's rules, and know nothing of our drivers."""

import math
import os
import queue
import select
import struct
import sys
import threading
import time
from types import SimpleNamespace

import can

from ...live.rigging import Background, unique, until

NEUTRAL = bytes.fromhex("7FFF7FF0000007FF")
ENABLE, DISABLE = bytes.fromhex("FFFFFFFFFFFFFFFC"), bytes.fromhex("FFFFFFFFFFFFFFFD")
IDLE, CALIBRATING, CLOSED_LOOP = 1, 7, 8


class VirtualBus:
    """python-can's own, which works within one process."""

    def __init__(self):
        self.port = unique("bus")
        self._bus = can.Bus(self.port, "virtual")

    def recv(self, timeout):
        message = self._bus.recv(timeout)
        return None if message is None else (message.arbitration_id, bytes(message.data))

    def send(self, identifier, data, extended):
        self._bus.send(can.Message(arbitration_id=identifier, data=data, is_extended_id=extended))

    def empty(self):
        return self._bus.queue.empty()

    def close(self):
        self._bus.shutdown()


class SlcanAdapter:
    """Lawicel's protocol on a pseudo-terminal. It takes no command while its output is unread.

    A CANable's firmware is the same with `acknowledges` off.
    """

    def __init__(self, bitrate=1_000_000, acknowledges=True):
        import tty

        self.line, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(self.line, False)
        self.port, self._wanted = os.ttyname(self._far_end), {250_000: b"S5", 10**6: b"S8"}[bitrate]
        self.acknowledges, self.deaf_until, self.full = acknowledges, 0.0, False
        self._open, self._speed, self._text, self._closing = False, None, b"", False

    def recv(self, timeout):
        if b"\r" not in self._text and select.select([self.line], [], [], timeout)[0]:
            text = os.read(self.line, 4096)
            self._text += text if time.monotonic() > self.deaf_until else b""
        command, ended, rest = self._text.partition(b"\r")
        if not ended:
            return None
        self._text, kind = rest, command[:1]
        if kind == b"t" and self._open and not self.full:
            self._answer(b"z\r")
            frame = int(command[1:4], 16), bytes.fromhex(command[5:].decode())
            return frame if self._speed == self._wanted else None
        allowed = kind == b"C" if self._open else kind in (b"S", b"O", b"")
        if allowed:
            self._open, self._speed = kind == b"O", command if kind == b"S" else self._speed
        self._answer(b"\r" if allowed else b"\a")
        return None

    def send(self, identifier, data, extended):
        if self._open and self._speed == self._wanted:
            start = f"T{identifier:08X}" if extended else f"t{identifier:03X}"
            self.print(f"{start}{len(data)}{data.hex().upper()}\r".encode())

    def _answer(self, text):
        if self.acknowledges:
            self.print(text)

    def print(self, text):
        while text and not self._closing:
            if select.select([], [self.line], [], 0.01)[1]:
                text = text[os.write(self.line, text) :]

    def empty(self):
        return b"\r" not in self._text and not select.select([self.line], [], [], 0)[0]

    def unblock(self):
        self._closing = True

    def close(self):
        os.close(self.line)
        os.close(self._far_end)


class GsUsbAdapter:
    """Takes the place of the `gs_usb` package, under python-can's own interface to it.

    It echoes what it sends, and a read of nothing takes its whole timeout.
    """

    port = 0
    device_capability = SimpleNamespace(fclk_can=48_000_000)

    def __init__(self, monkeypatch):
        self._to_host, self._from_host, self.readers = queue.Queue(), queue.Queue(), set()
        self.writers = set()
        flags = {"CAN_EFF_FLAG": 1 << 31, "CAN_RTR_FLAG": 1 << 30, "CAN_ERR_FLAG": 1 << 29}
        device = SimpleNamespace(set_timing=lambda **_: 0, send=self._write, read=self._read)
        device.start = device.stop = device.set_bitrate = lambda *_: 0
        device.device_capability = self.device_capability
        for name, members in {
            "usb": {},
            "gs_usb": {},
            "gs_usb.constants": {**flags, "CAN_MAX_DLC": 8},
            "gs_usb.gs_usb": {"GsUsb": SimpleNamespace(scan=lambda: [device])},
            "gs_usb.gs_usb_frame": {"GS_USB_NONE_ECHO_ID": -1, "GsUsbFrame": SimpleNamespace},
        }.items():
            monkeypatch.setitem(sys.modules, name, SimpleNamespace(**members))

    def _write(self, frame):
        self.writers.add(threading.get_ident())
        sent = frame.can_id, bytes(frame.data[: frame.can_dlc])
        self._from_host.put(sent)
        self._to_host.put((*sent, 0))

    def _read(self, frame, timeout_ms):
        self.readers.add(threading.get_ident())
        try:
            frame.arbitration_id, frame.data, frame.echo_id = self._to_host.get(
                timeout=timeout_ms / 1000
            )
        except queue.Empty:
            return False
        frame.can_dlc, frame.timestamp = len(frame.data), 0.0
        frame.is_extended_id = frame.is_remote_frame = frame.is_error_frame = False
        return True

    def recv(self, timeout):
        try:
            return self._from_host.get(timeout=timeout)
        except queue.Empty:
            return None

    def send(self, identifier, data, extended):
        self._to_host.put((identifier, data, -1))

    def empty(self):
        return self._from_host.empty()

    def close(self):
        sys.modules.pop("can.interfaces.gs_usb", None)


class Node(Background):
    """Something on a bus. Keywords replace the class's attributes."""

    def __init__(self, bus=None, **state):
        self.bus, self.frames = bus or VirtualBus(), []
        self.port = self.bus.port
        vars(self).update(state)
        self.begin()

    def step(self):
        if frame := self.bus.recv(0.005):
            self.take(*frame)
            self.frames.append(frame)

    def take(self, identifier, data):
        pass

    def send(self, identifier, data, extended=False):
        self.bus.send(identifier, data, extended)

    def drained(self):
        until(self.bus.empty)
        time.sleep(0.03)
        return self

    def close(self):
        getattr(self.bus, "unblock", int)()
        super().close()
        self.bus.close()


class AkMotor(Node):
    """An AK80-9 in MIT mode. It answers each frame, on or off, and keeps its last command.

    Its angle and velocity wrap in a reply, and its torque stops at the range's end.
    """

    id, enabled, torque, target, kp = 1, False, 0.0, 0.0, 0.0
    angle, velocity, error, measured, glitches = 1.0, 6.25, 0, None, ()

    def take(self, identifier, d):
        assert identifier == self.id
        if d in (ENABLE, DISABLE):
            self.enabled = d == ENABLE
        else:
            self.target = (d[0] << 8 | d[1]) * 25 / 65535 - 12.5
            self.kp = ((d[3] & 15) << 8 | d[4]) * 500 / 4095
            self.torque = ((d[6] & 15) << 8 | d[7]) * 36 / 4095 - 18
        angle = self.glitches.pop() if self.glitches else self.angle
        torque = self.torque * self.enabled if self.measured is None else self.measured
        p = round((angle + 12.5) * 65535 / 25) & 0xFFFF
        v = round((self.velocity + 50) * 4095 / 100) & 0xFFF
        t = min(max(round((torque + 18) * 4095 / 36), 0), 4095)
        reply = [self.id, p >> 8, p & 255, v >> 4, (v & 15) << 4 | t >> 8, t & 255, 70, self.error]
        self.send(0, bytes(reply))


class ODrive(Node):
    """An axis of firmware 0.5.6 with its factory settings, just powered up.

    `turns` and `speed` are the motor's true ones. In position control it reaches any target at
    once, unless it is `blocked`.
    """

    node, state, errors, calibrated, beating, silent = 3, IDLE, 0, True, True, False
    mode, torque, target, vel_limit, current_lim = (3, 1), 0.0, 0.0, 2.0, 10.0
    turns, speed, blocked = 0.5, 0.0, False
    connected = False
    """Whether the controller has been joined to the encoder, as its first closed loop does."""
    _beat_at = _estimate_at = 0.0

    def __init__(self, bus=None, **state):
        self.driven = []
        """The mode, the target and the torque after each frame that found it switched on."""
        super().__init__(bus, **state)

    @property
    def applied(self):
        """The torque in torque control, which the velocity limit narrows through `vel_gain`."""
        least, most = ((limit - self.speed) / 6 for limit in (-self.vel_limit, self.vel_limit))
        return min(max(self.torque, least), most) * (self.state == CLOSED_LOOP)

    def restart(self):
        for name in ("state", "errors", "mode", "torque", "target", "vel_limit", "connected"):
            vars(self).pop(name, None)

    def step(self):
        super().step()
        if self.connected and abs(self.speed) > 1.2 * self.vel_limit:
            self.errors |= 0x200
        if self.errors and self.state == CLOSED_LOOP:
            self.state = IDLE
        if self.state == CLOSED_LOOP and self.mode[0] == 3 and not self.blocked:
            self.turns = self.target
        if self.silent:
            return
        if (now := time.monotonic()) - self._beat_at >= 0.1 and self.beating:
            self._beat_at = now
            self.send(self.node << 5 | 1, struct.pack("<IB3x", self.errors, self.state))
            self.send(self.node + 1 << 5 | 1, struct.pack("<IB3x", 1, IDLE))
        if now - self._estimate_at >= 0.01:
            self._estimate_at = now
            estimates = (self.turns, self.speed) if self.connected else (0, 0)
            self.send(self.node << 5 | 9, struct.pack("<ff", *estimates))

    def take(self, identifier, data):
        assert identifier >> 5 == self.node
        match identifier & 0x1F:
            case 0x07:
                (self.state,) = struct.unpack("<I", data)
                self.errors &= ~1
                if self.state == CLOSED_LOOP and not self.calibrated:
                    self.state, self.errors = IDLE, self.errors | 1
                elif self.state == CLOSED_LOOP:
                    self.connected = True
                    self._seat_target()
            case 0x0B:
                self.mode = struct.unpack("<II", data)
                self._seat_target()
            case 0x0C:
                self.target, _, feed_forward = struct.unpack("<fhh", data)
                self.torque = feed_forward / 1000
            case 0x0E:
                (self.torque,) = struct.unpack("<f", data)
            case 0x0F:
                self.vel_limit, self.current_lim = struct.unpack("<ff", data)
            case 0x18:
                self.errors = 0
        if self.state == CLOSED_LOOP:
            self.driven.append((self.mode[0], self.target, self.torque))

    def _seat_target(self):
        if self.mode[0] == 3:
            self.target = self.turns if self.connected else 0.0

    def joint_degrees(self, gear):
        """The targets of position control, at the joint."""
        return [math.degrees(math.tau * t / gear) for mode, t, _ in self.driven if mode == 3]
