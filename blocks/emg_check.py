"""The check of an EMG electrode."""

import numpy as np

from ..engine.declare import Alert, Derived, Input, Output, Param, State, is_on
from .checks import Check, lasting
from .filters import share_per_tick
from .limiters import WILD

_MAINS, _HARMONICS = (50, 60), 3
# Time constants in seconds.
_BASELINE, _HUM, _RAILS, _ATTACK, _LAG, _MEMORY = 0.02, 0.15, 0.25, 0.012, 0.03, 20.0
_VERDICT_SECONDS = 0.01
# Of the power: what hum must reach, and then keep. Real EMG reaches 0.4.
_HUM_SHARE, _HUM_LASTS = 0.65, 0.5
# Clipping is this share of the samples within this share of the span from its ends.
_RAILED_SHARE, _RAIL_WIDTH = 0.22, 0.01
_KNOCK_RATIO, _KNOCK_SECONDS, _DOUBT_SECONDS = 5.0, 0.06, 0.2
# After a knock would be over, an effort keeps this share of its leap, and still swings both ways.
_EFFORT_SHARE, _EFFORT_CROSSINGS = 0.08, 8
# Shares of `knock`: the least span that can be clipped, and first samples that may be, or are,
# an offset.
_LEAST_SPAN, _LEAST_OFFSET, _CERTAIN_OFFSET = 0.2, 0.3, 2.0
_STEADY_SECONDS, _SETTLING_SECONDS = 0.005, 0.4
_TOO_LARGE, _HUMMING, _RAILED, _FLAT, _KNOCKED = range(1, 6)


class EmgCheck(Check, family="Signal health"):
    """Notice raw EMG that is too large, mains hum, clipped, flat or knocked.

    Hum is 50 or 60 Hz, with two harmonics, that holds two thirds of the power. A swing of over
    `knock` and five times the usual peak is in doubt for 0.2 s: a knock dies away, and an effort
    goes on. An offset would make filters ring at the start. So a first sample over twice `knock`
    is subtracted from the signal, and one over 0.3 of it that lasts 5 ms leaves 0.4 s in doubt.
    """

    u = Input("Raw EMG")
    needed = Input("Off while nothing depends on this channel", default=1)
    y = Output("The signal", like=u)
    limit = Param("The largest swing that a muscle gives", unit=u, default="8 mV", above=0)
    hum = Param("Hum of a smaller amplitude is let pass", unit=u, default="0.03 mV", above=0)
    knock = Param("A smaller swing is never a knock", unit=u, default="1 mV", above=0)
    floor = Param("A signal that stays within this is flat", unit=u, default="0.001 mV", at_least=0)
    flat = Param("For how long it may", unit="s", default=0.6, above=0)
    fault = Alert(
        "1 too large, 2 hum, 3 clipped, 4 flat, 5 knocked; -1 while in doubt",
        "{in} is too large for EMG. Check the electrode, the unit and the amplifier's gain",
        "{in} is mostly mains hum. Check the electrode and the ground",
        "{in} is clipped at the amplifier's rails. Check the electrode, or lower the gain",
        "{in} is flat, or stuck at a rail. Check the electrode, its cable and its unit",
        "{in} leapt far over its usual size, as when an electrode is knocked or comes off",
    )
    following = Derived()
    averaging = Derived()
    decay = Derived("Of the resonators, for each tick")
    twice_cosines = Derived()
    to_power = Derived()
    per_verdict = Derived(whole=True)
    count = State(
        "Ticks until the next verdict; -1 before the first sample", initial=-1, whole=True
    )
    offset = State()
    first = State()
    settling = State("Seconds in which filters may still ring from an offset")
    baseline = State()
    power = State()
    ringing = State("Two states for each resonator")
    top = State("Recent extremes, which drift back to the baseline")
    bottom = State()
    railed = State("The share of samples at those")
    high = State("The extremes since it last varied")
    low = State()
    quiet = State("Seconds since then")
    peak = State("The usual peak")
    usual = State("The same, late enough that a knock does not set its own bar")
    leap = State("The size of one that is in doubt, or 0")
    since_leap = State()
    aftermath = State("The mean size after it")
    crossings = State()
    was_above = State(whole=True)
    verdict = State(whole=True)

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        t = np.arange(round(12 * rate)) / rate
        emg = np.random.default_rng(0).normal(0, 0.004, len(t)) * np.where(t // 1 == 7, 0.02, 1)
        emg += 0.035 * np.sin(100 * np.pi * t) * (t // 1 == 1) + 1.2 * (abs(t - 4) < 0.005)
        return {"in": emg + 9 * (abs(t - 10) < 0.005), "needed": np.ones_like(t)}

    def design(self, rate: float) -> None:
        self.following = share_per_tick(_BASELINE, rate)
        self.averaging = share_per_tick(_HUM, rate)
        self.decay = 1 - self.averaging
        self.per_verdict = max(round(_VERDICT_SECONDS * rate), 1)
        frequencies = np.outer(_MAINS, np.arange(1, _HARMONICS + 1)).ravel()
        self.twice_cosines = 2 * self.decay * np.cos(2 * np.pi * frequencies / rate)
        self.to_power = 2 * self.averaging**2 * (frequencies < 0.48 * rate)
        self.ringing = np.zeros((2, len(frequencies)))

    def step(self, dt: float) -> None:
        reason = _TOO_LARGE
        if abs(self.u) < WILD:
            if self.count < 0:
                self.baseline = self.top = self.bottom = self.high = self.low = self.u
                if abs(self.u) > _CERTAIN_OFFSET * self.knock:
                    self.offset = self.u
                elif abs(self.u) > _LEAST_OFFSET * self.knock:
                    self.first, self.settling = self.u, _SETTLING_SECONDS + _STEADY_SECONDS
            if self.settling > _SETTLING_SECONDS and abs(self.u / self.first - 1) > 0.25:
                self.settling = 0.0
            self.settling = max(self.settling - dt, 0.0)
            reason = _examined(self, dt)
        self.y = self.u - self.offset
        fault = lasting(self, reason if is_on(self.needed) else 0, dt)
        fault = -1 if (self.leap or 0 < self.settling < _SETTLING_SECONDS) and not fault else fault
        self.fault = fault if is_on(self.needed) else 0


def _examined(self: EmgCheck, dt: float) -> int:
    size = abs(self.u - self.baseline)
    self.baseline += self.following * (self.u - self.baseline)
    # Bounded, so that one wild sample is soon forgotten.
    swing = min(max(self.u - self.baseline, -self.limit), self.limit)
    self.power += self.averaging * (swing * swing - self.power)
    z, squared = self.ringing, self.decay * self.decay
    for i in range(len(self.to_power)):
        z[0, i], z[1, i] = swing + self.twice_cosines[i] * z[0, i] - squared * z[1, i], z[0, i]
    _watch_extremes(self, dt)
    above = 1 if swing > 0 else 0
    knocked = _is_knock(self, size, above != self.was_above, dt)
    self.was_above = above
    self.count -= 1
    if self.count <= 0:
        self.count = self.per_verdict
        self.verdict = _slow_verdict(self)
    if size > self.limit:
        return _TOO_LARGE
    return self.verdict if self.verdict else _KNOCKED if knocked else 0


def _watch_extremes(self: EmgCheck, dt: float) -> None:
    self.high, self.low = max(self.high, self.u), min(self.low, self.u)
    self.quiet += dt
    if self.high - self.low > self.floor:
        self.high, self.low, self.quiet = self.u, self.u, 0.0
    nearest = min(abs(self.top - self.u), abs(self.u - self.bottom))
    drift = 0.2 * dt * (self.top - self.bottom)
    self.top = max(min(self.top - drift, self.baseline + self.limit), self.u)
    self.bottom = min(max(self.bottom + drift, self.baseline - self.limit), self.u)
    span = self.top - self.bottom
    # A signal that rests at one end after a step has a new offset, and is not clipped.
    away = abs(self.u - self.baseline) > span / 8
    at_rail = span > _LEAST_SPAN * self.knock and nearest < _RAIL_WIDTH * span and away
    self.railed += min(dt / _RAILS, 1.0) * ((1.0 if at_rail else 0.0) - self.railed)


def _is_knock(self: EmgCheck, size: float, crossed: bool, dt: float) -> bool:
    """Follow a leap until it shows whether it was a knock, or an effort that then becomes usual."""
    if not self.leap:
        if size > max(self.knock, _KNOCK_RATIO * self.usual):
            self.leap, self.peak = size, self.usual
            self.since_leap = self.aftermath = self.crossings = 0.0
        elif size > self.peak and not self.reported:
            self.peak += min(dt / _ATTACK, 1.0) * (size - self.peak)
        self.peak -= min(dt / _MEMORY, 1.0) * self.peak
        self.usual += min(dt / _LAG, 1.0) * (self.peak - self.usual)
        return False
    self.leap, self.since_leap = max(self.leap, size), self.since_leap + dt
    if self.since_leap > _KNOCK_SECONDS:
        self.aftermath += size * dt / (_DOUBT_SECONDS - _KNOCK_SECONDS)
        self.crossings += 1.0 if crossed else 0.0
    if self.since_leap < _DOUBT_SECONDS:
        return False
    effort = self.aftermath > _EFFORT_SHARE * self.leap and self.crossings >= _EFFORT_CROSSINGS
    if effort and not self.verdict and self.leap < self.limit:
        self.peak = self.usual = self.leap / 2
    self.leap = 0.0
    return not effort


def _slow_verdict(self: EmgCheck) -> int:
    z, squared = self.ringing, self.decay * self.decay
    share = _HUM_LASTS if self.verdict == _HUMMING else _HUM_SHARE
    for mains in range(len(_MAINS)):
        hum = 0.0
        for i in range(mains * _HARMONICS, (mains + 1) * _HARMONICS):
            cross = self.twice_cosines[i] * z[0, i] * z[1, i]
            hum += self.to_power[i] * (z[0, i] * z[0, i] + squared * z[1, i] * z[1, i] - cross)
        if hum > share * self.power and 2 * hum > self.hum * self.hum:
            return _HUMMING
    return _RAILED if self.railed > _RAILED_SHARE else _FLAT if self.quiet > self.flat else 0
