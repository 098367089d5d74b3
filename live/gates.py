"""The only ways out of the loop: to a device through limit, arming and ramp, or to a stream."""

from __future__ import annotations

import importlib
import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..engine.errors import Error
from ..io.drivers.base import Actuator
from ..io.lsl.outlet import LINGER_SECONDS
from ..io.lsl.settings import library
from .board import Board
from .faults import cause_of, device_fault
from .feeds import Tell
from .job import Job, Publication

DRAIN_SECONDS = 0.02
"""For an adapter to send its last frames before it is closed."""
_RESCUE_SECONDS = 5.0
_LIMIT_TOLERANCE = 0.02  # Of the span from low to high.


class Gate:
    """Stands between the graph and one device.

    `rest` is the safe value. For a device that holds, it is what was last sent, or None until
    the device is first armed.
    """

    def __init__(self, name: str, driver: Actuator, rate: float, tell: Tell) -> None:
        self.name, self.driver, self.period, self._tell = name, driver, 1 / rate, tell
        self._low, self._high = driver._limits()
        self.rest = driver._safe_values()
        self.holds = self.rest is None
        self.last: list[float] | None = None
        self.armed, self.level = False, 0.0
        self._steps, self._ramp_steps = 0, max(driver.ramp * rate, 1)
        self._told_of_clipping = self.failed = False

    def origin(self) -> list[float] | str:
        """Where arming ramps from, or else why it cannot."""
        if self.rest is not None:
            return self.rest
        found = self._call(self.driver.position)
        found = self.driver.start if found is None else found
        if found is None or not np.isfinite(found).all():
            return f"the position of '{self.name}' is not known"
        # With a wrong zero, the ramp into the limits would drive the joint through its stop.
        inside = np.clip(np.asarray(found, float), self._low, self._high)
        if (abs(inside - found) > _LIMIT_TOLERANCE * np.subtract(self._high, self._low)).any():
            place = f"{np.round(found, 3).tolist()} {self.driver.u.symbol or ''}".rstrip()
            return f"'{self.name}' is at {place}, outside its limits. Move it, or check its zero"
        return inside.tolist()

    def arm(self, origin: list[float]) -> None:
        self.rest = origin
        # A drive can lurch to an old target when it is enabled.
        self.send_safe()
        self._call(self.driver.enable)
        self.send_safe()
        self.armed, self.level, self._steps = True, 0.0, 0

    def send(self, command: Iterable[float], may_ramp: bool = True) -> None:
        if not self.armed or self.rest is None:
            return self.send_safe()
        wanted = list(command)
        values = [min(max(c, a), b) for c, a, b in zip(wanted, self._low, self._high, strict=True)]
        if not self._told_of_clipping and values != wanted:
            self._told_of_clipping = True
            self._tell("warning", f"The command for '{self.name}' was clipped to its limits.")
        if self.level < 1:
            # A pulse's two phases must be scaled alike, or they leave a charge.
            self._steps += 1
            if may_ramp:
                self.level = min(self._steps / self._ramp_steps, 1.0)
            if self.level < 1:
                values = [r + self.level * (v - r) for r, v in zip(self.rest, values, strict=True)]
        return self._write(values)

    def send_safe(self) -> None:
        if self.armed and self.holds:
            self.rest = self.last
        self.armed, self.level = False, 0.0
        if self.rest is None:
            self._call(self.driver.idle)
        else:
            self._write(self.rest)

    def switch_off(self) -> None:
        """After `send_safe`. The safe value goes again, since a packet can be lost."""
        if not self.holds:
            self._call(self.driver.disable)
        self.send_safe()

    def _write(self, values: list[float]) -> None:
        try:
            self.driver.write(values.copy())
        except Exception as error:
            self.failed = True
            raise device_fault(self.name, error) from error
        self.last = values

    def _call(self, method: Callable[[], Any]) -> Any:
        try:
            return method()
        except Exception as error:
            raise device_fault(self.name, error) from error


class Outlet:
    """A stream is no device: it flows at once, and its last sample is the safe one."""

    def __init__(self, publication: Publication) -> None:
        self.publication, self.outlet = publication, publication.offer.open()
        self._push, self._markers = self.outlet.push_sample, publication.markers
        self.last: Sequence[float] | None = None
        self.stamp = 0.0

    def send(self, values: list[float], stamp: float) -> None:
        if self._markers:
            for text, value in zip(self._markers, values, strict=True):
                if value >= 0.5:
                    self._push([text], stamp)
        else:
            self._push(values, stamp)
            self.last, self.stamp = values, stamp

    def send_safe(self) -> None:
        safe, rate = self.publication.safe, self.publication.offer.rate
        last = self.last or [math.nan] * len(safe)
        values = [held if value is None else value for value, held in zip(safe, last, strict=True)]
        if rate and math.isfinite(sum(values)):
            self._push(values, self.stamp and self.stamp + 1 / rate)


def make_safe(gates: Sequence[Gate]) -> list[str]:
    """Every device first gets its safe value, whatever the others do. Returns the failures."""
    failures = {}
    for action in (Gate.send_safe, Gate.switch_off):
        for gate in gates:
            try:
                action(gate)
            except Error as error:
                failures[gate.name] = str(error)
    return list(failures.values())


def import_drivers(job: Job) -> None:
    for module in job.modules:
        try:
            importlib.import_module(module)
        except ImportError:
            raise Error(
                f"this graph's devices need the module '{module}'. For the built-in drivers, "
                'run: pip install "myoflow[drivers]"'
            ) from None


class Rescue:
    """Makes the outputs safe from outside, once the loop is dead. Made beforehand, to be quick."""

    def __init__(self, job: Job, board: Board) -> None:
        self._job, self._board, self._gates = job, board, []
        import_drivers(job)
        for name, (driver, rate) in job.actuators.items():
            driver.design(rate)
            self._gates.append(Gate(name, driver, rate, board.guard_log.post))

    def run(self) -> None:
        row, post = self._board.last_row(), self._board.guard_log.post
        outcomes = {gate.name: "it does not answer" for gate in self._gates}
        # Side by side, since the device that hung the loop may hang here too.
        threads = [
            threading.Thread(target=self._device, args=(gate, row, outcomes), daemon=True)
            for gate in self._gates
        ]
        for thread in threads:
            thread.start()
        deadline = time.monotonic() + _RESCUE_SECONDS
        for thread in threads:
            thread.join(max(deadline - time.monotonic(), 0))
        for name, failure in outcomes.items():
            if failure:
                text = f"'{name}' could NOT be made safe ({failure}). Use the hardware stop"
                post("fault", text)
            else:
                post("note", f"Another process sent '{name}' its safe value.")
        if row is not None and self._job.publications:
            self._streams(row)

    def _device(self, gate: Gate, row: np.ndarray | None, outcomes: dict[str, str]) -> None:
        if gate.holds:
            sent = None if row is None else row[self._job.layout.span("sent", f"{gate.name}.sent")]
            if sent is None or not np.isfinite(sent).all():
                del outcomes[gate.name]
                return
            gate.rest = sent.tolist()
        try:
            gate.driver.open()
            outcomes[gate.name] = "; ".join(make_safe([gate]))
        except Exception as error:
            outcomes[gate.name] = cause_of(error)
            return
        time.sleep(DRAIN_SECONDS)
        with suppress(Exception):
            gate.driver.close()

    def _streams(self, row: np.ndarray) -> None:
        """A consumer that recovers its stream finds these in place of the loop's."""
        library(self._job.lab_network)
        outlets = [Outlet(p) for p in self._job.publications if not p.markers]
        deadline, heard = time.monotonic() + _RESCUE_SECONDS, math.inf
        while time.monotonic() < min(deadline, heard + 2 * LINGER_SECONDS):
            for outlet in outlets:
                outlet.last, outlet.stamp = row[outlet.publication.columns].tolist(), 0.0
                outlet.send_safe()
            if all(outlet.outlet.have_consumers() for outlet in outlets):
                heard = min(heard, time.monotonic())
            time.sleep(0.05)
