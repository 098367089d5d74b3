"""Drivers as sources of a tick's inputs."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from ..engine import Error, Port, listing
from ..io.drivers.base import Driver
from .faults import device_fault
from .feeds import Feed, Tell
from .gates import let_speak

_POLL_SECONDS = 0.00025


class Sensor:
    """A driver's readings, as one list of all its outputs' channels."""

    def __init__(
        self, name: str, driver: Driver, ports: Mapping[str, Port], clock: Callable[[], float]
    ) -> None:
        self.name, self.driver, self.ports, self._clock = name, driver, ports, clock
        self.label, self.rate = f"the device '{name}'", driver.sample_rate or 0.0

    def pull(self, timeout: float) -> tuple[Any, float]:
        deadline = time.perf_counter() + timeout
        while (values := self.read()) is None and timeout and time.perf_counter() < deadline:
            time.sleep(_POLL_SECONDS)
        return values, self._clock()

    def read(self) -> list[float] | None:
        try:
            reading = self.driver.read()
            return None if reading is None else self._flat(reading)
        except Exception as error:
            raise device_fault(self.name, error) from error

    def keep_up(self) -> None:
        try:
            self.driver._keep_up()
        except Exception as error:
            raise device_fault(self.name, error) from error

    def _flat(self, reading: Any) -> list[float]:
        if not isinstance(reading, dict):
            reading = dict.fromkeys(list(self.ports)[:1], reading)
        if reading.keys() != self.ports.keys():
            raise Error(f"read must give a dict with a value for each of {listing(self.ports)}")
        values: list[float] = []
        for name, port in self.ports.items():
            value = reading[name]
            channels = value if hasattr(value, "__len__") else (value,)
            if len(channels) != port.channels:
                raise Error(f"read gave {len(channels)} numbers for '{name}', not {port.channels}")
            values += map(float, channels)
        return values


class Polled(Feed):
    """A device that is asked for its newest reading on each `every`-th tick. That then holds."""

    def __init__(
        self, sensor: Sensor, cells: list[int], row: Any, every: int, stale: float, tell: Tell
    ) -> None:
        super().__init__(sensor.label, stale, tell)
        self._sensor, self._cells, self._row, self._every = sensor, cells, row, every
        self._ticks = 0
        let_speak(sensor.name, sensor.driver, tell)

    def settle(self, now: float) -> bool:
        self._poll(now)
        return self.heard < math.inf or not self._cells

    def advance(self, stamp: float, now: float, caught_up: bool) -> None:
        if not self._ticks % self._every:
            self._poll(now)
        else:
            self._sensor.keep_up()
        self._ticks += 1

    def _poll(self, now: float) -> None:
        if (values := self._sensor.read()) is None:
            return self.check_silence(now)
        self.heard = now
        for cell, value in zip(self._cells, values, strict=True):
            self._row[cell] = value
        return None
