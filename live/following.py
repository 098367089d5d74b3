"""Whether a device does as it is told. The graph cannot judge, since it knows nothing of arming."""

from __future__ import annotations

import math

from ..io.drivers.base import Actuator, is_position

_AVERAGING_SECONDS = _LASTING_SECONDS = 0.5
_SLACK_RADIANS, _SLACK_OF_SPAN = math.radians(10), 0.25
_SHORTFALL, _NOISE_OF_SPAN = 0.5, 0.03


class Following:
    """Compares mean sizes, so that a command that swings through zero hides no dead motor."""

    def __init__(self, driver: Actuator, period: float) -> None:
        self._driver, self._period = driver, period
        self._weight = -math.expm1(-period / _AVERAGING_SECONDS)
        (low, *_), (high, *_) = driver._limits()
        if is_position(driver.u):
            self._floor, self._share = min(_SLACK_RADIANS, _SLACK_OF_SPAN * (high - low)), 0.0
        else:
            self._floor, self._share = _NOISE_OF_SPAN * (high - low), _SHORTFALL
        self._gap = self._size = self._lasted = 0.0
        self._told = False

    def check(self, sent: float) -> None:
        if self._told or (reached := self._driver._last_reached) is None:
            return
        self._gap += self._weight * (abs(sent - reached) - self._gap)
        self._size += self._weight * (abs(sent) - self._size)
        astray = self._gap > self._floor + self._share * self._size
        self._lasted = self._lasted + self._period if astray else 0.0
        if self._lasted > _LASTING_SECONDS:
            self._told, unit = True, self._driver.u.symbol
            self._driver._tell_user(
                "warning",
                f"does not follow its command: it was sent {sent:.3g} {unit}, and is at "
                f"{reached:.3g} {unit}. Check its power, its own limits, and what holds the joint",
            )
