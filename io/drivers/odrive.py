"""ODrive motor drives."""

from __future__ import annotations

import math
import struct
import time
from collections.abc import Sequence
from typing import Any

from ...engine.declare import Choice, Error, Flag, Input, Output, Param, SettingError, Whole
from .base import Actuator
from .can_bus import CanDevice

_HEARTBEAT, _SET_STATE, _ESTIMATES, _SET_MODE = 0x01, 0x07, 0x09, 0x0B
_SET_POSITION, _SET_TORQUE, _CLEAR_ERRORS = 0x0C, 0x0E, 0x18
_IDLE, _CLOSED_LOOP = 1, 8
_PASSTHROUGH = 1
# Heartbeats come ten times a second, so one that is under way may tell of the time before.
_GRACE_SECONDS, _HEARTBEAT_SECONDS = 0.5, 1.0
_ERROR_BITS = {
    "pro": {
        0: "INITIALIZING",
        1: "SYSTEM_LEVEL",
        2: "TIMING_ERROR",
        3: "MISSING_ESTIMATE",
        4: "BAD_CONFIG",
        5: "DRV_FAULT",
        6: "MISSING_INPUT",
        8: "DC_BUS_OVER_VOLTAGE",
        9: "DC_BUS_UNDER_VOLTAGE",
        10: "DC_BUS_OVER_CURRENT",
        11: "DC_BUS_OVER_REGEN_CURRENT",
        12: "CURRENT_LIMIT_VIOLATION",
        13: "MOTOR_OVER_TEMP",
        14: "INVERTER_OVER_TEMP",
        15: "VELOCITY_LIMIT_VIOLATION",
        16: "POSITION_LIMIT_VIOLATION",
        24: "WATCHDOG_TIMER_EXPIRED",
        25: "ESTOP_REQUESTED",
        26: "SPINOUT_DETECTED",
        27: "BRAKE_RESISTOR_DISARMED",
        28: "THERMISTOR_DISCONNECTED",
        30: "CALIBRATION_ERROR",
    },
    "v3": {
        0: "INVALID_STATE",
        6: "MOTOR_FAILED",
        7: "SENSORLESS_ESTIMATOR_FAILED",
        8: "ENCODER_FAILED",
        9: "CONTROLLER_FAILED",
        11: "WATCHDOG_TIMER_EXPIRED",
        12: "MIN_ENDSTOP_PRESSED",
        13: "MAX_ENDSTOP_PRESSED",
        14: "ESTOP_REQUESTED",
        17: "HOMING_WITHOUT_ENDSTOP",
        18: "OVER_TEMP",
        19: "UNKNOWN_POSITION",
    },
}


class _ODrive(CanDevice, Actuator):
    control_mode: int
    node = Whole("The axis's node id", at_most=62)
    gear = Param("Motor turns for one turn of the joint; negative reverses it", default=1)
    board = Choice("For the names of errors; pro is also S1 and Micro", "pro", "v3", default="pro")
    clear_errors = Flag("Clear the drive's old errors at the start", default=False)
    angle = Output("Of the joint", unit="rad")
    velocity = Output("Of the joint", unit="rad/s")

    def design(self, rate: float) -> None:
        if not self.gear:
            raise SettingError("gear must not be 0", "gear")

    def wants(self, identifier: int, extended: bool) -> bool:
        return identifier >> 5 == self.node and not extended

    def open(self) -> None:
        super().open()
        self._angle: float | None = None
        self._must_clear, self._cleared_at = self.clear_errors, -math.inf
        self._beat_at = self._enabled_at = math.inf
        self._running = False

    def read(self) -> Any:
        now, sample = time.monotonic(), None
        if self._must_clear:
            self._must_clear, self._cleared_at = False, now
            self._command(_CLEAR_ERRORS, b"\0")
        for identifier, data in self.frames():
            if identifier & 0x1F == _HEARTBEAT and len(data) >= 5:
                self._heartbeat(*struct.unpack_from("<IB", data), now)
            elif identifier & 0x1F == _ESTIMATES and len(data) == 8:
                sample = [turns * math.tau / self.gear for turns in struct.unpack("<ff", data)]
            elif identifier & 0x1F in (_HEARTBEAT, _ESTIMATES):
                self.corrupt += 1
        if now - self._beat_at > _HEARTBEAT_SECONDS:
            raise Error("its heartbeat has stopped, so its errors would go unseen")
        if sample is None or self._beat_at == math.inf:
            return None
        self._angle = sample[0]
        return {"angle": sample[0], "velocity": sample[1]}

    def _heartbeat(self, errors: int, state: int, now: float) -> None:
        if errors and now - self._cleared_at < _GRACE_SECONDS:
            return
        if errors:
            known = _ERROR_BITS[self.board]
            names = [known.get(bit, f"bit {bit}") for bit in range(32) if errors >> bit & 1]
            raise Error(f"the drive reports {', '.join(names)} (0x{errors:X})")
        self._beat_at = now
        if state == _CLOSED_LOOP:
            self._running = self._enabled_at <= now
        elif self._running or now - self._enabled_at > _GRACE_SECONDS:
            raise Error(f"the drive is not in closed-loop control, but in state {state}")

    def enable(self) -> None:
        self._command(_SET_MODE, struct.pack("<II", self.control_mode, _PASSTHROUGH))
        self._command(_SET_STATE, struct.pack("<I", _CLOSED_LOOP))
        self._enabled_at = time.monotonic()

    def disable(self) -> None:
        self._enabled_at, self._running = math.inf, False
        self._command(_SET_STATE, struct.pack("<I", _IDLE))

    def _command(self, command: int, data: bytes) -> None:
        self.put(self.node << 5 | command, data)


class Odrive(_ODrive):
    """Command an ODrive's torque over CAN, and read its encoder. Its errors are faults.

    motor torque = u / gear
    """

    examples = ({"node": 0, "gear": 9, "low": "-10 N·m", "high": "10 N·m"},)
    control_mode = 1
    u = Input("The joint's torque", unit="N·m", vector=True, channels=1)

    def write(self, values: Sequence[float]) -> None:
        self._command(_SET_TORQUE, struct.pack("<f", values[0] / self.gear))


class OdrivePosition(_ODrive):
    """Command an ODrive's position over CAN. When safe, it holds where it was last sent.

    motor turns = u · gear / 2π
    """

    examples = ({"node": 0, "gear": 9, "low": "0 deg", "high": "90 deg"},)
    control_mode = 3
    u = Input("The joint's angle", unit="rad", vector=True, channels=1)

    def position(self) -> Sequence[float] | None:
        return None if self._angle is None else [self._angle]

    def idle(self) -> None:
        # Any frame feeds the drive's watchdog, and this one moves nothing.
        self._command(_SET_TORQUE, struct.pack("<f", 0))

    def write(self, values: Sequence[float]) -> None:
        self._command(_SET_POSITION, struct.pack("<fhh", values[0] * self.gear / math.tau, 0, 0))
