"""A simulated knee in walking."""

import numpy as np

from ...engine.declare import Block, Input, Output, Param, State, Whole, is_on
from ..randomness import gaussian

_USUAL_SPEED = 1.25
_BINS = 200
_SETTLING = 0.3
_TONE = 0.01
# Knee torque per body mass at full effort, in N·m/kg.
_VASTI, _RECTUS, _GASTROCNEMIUS, _HAMSTRINGS = 2.4, 0.7, 0.6, 1.2


class WalkingKnee(Block, family="Simulation"):
    """One knee of a person on a treadmill, whose muscles give way to a device on it.

    Angle and total torque follow the shapes of textbook gait, scaled by speed and slope; the
    device does not change the motion. Stride by stride the walker learns what the device gives at
    each point of the cycle, and the muscles supply the rest. Their drive comes `lead` before
    their torque. Extension is positive.
    """

    examples = ({"stride": "0.5 s"},)
    device = Input("The device's torque", unit="N·m", feedthrough=False, default=0)
    speed = Input("The belt's, from 0.3 to 2.5", unit="m/s", default=_USUAL_SPEED)
    slope = Input("Uphill is positive, within ±20", unit="deg", default=0)
    high_step = Input("Step over something in the next stride", unit="event", default=0)
    lunge = Input("Duck down on this leg in the next stride", unit="event", default=0)
    angle = Output(unit="rad")
    velocity = Output(unit="rad/s")
    torque = Output("The muscles' torque", unit="N·m")
    heel_strike = Output(unit="event")
    vasti = Output("Drive, 0 to 1", unit="1")
    rectus = Output("Drive, 0 to 1", unit="1")
    gastrocnemius = Output("Drive, 0 to 1", unit="1")
    hamstrings = Output("Drive, 0 to 1", unit="1")
    mass = Param("Body mass", unit="kg", default=75, above=0)
    stride = Param("Stride time at 1.25 m/s", unit="s", default=1.1, at_least=0.2)
    lead = Param("From drive to torque", unit="s", default=0.1, at_least=0, at_most=0.15)
    learning = Param("The share of a change learned per stride", default=0.3, at_least=0, at_most=1)
    jitter = Param("The spread of stride time, as a share", default=0.02, at_least=0, below=0.2)
    seed = Whole("Which walker", default=0, tunable=True)
    phase = State()
    cadence = State()
    strides = State(whole=True)
    struck = State(initial=1)
    haste = State("This stride's random factor on the cadence", initial=1)
    pace = State("Speed over the usual speed, as the walker follows it", initial=1)
    grade = State("Slope over 15 degrees, likewise")
    planned = State("1 for a high step next, 2 for a lunge")
    odd = State("The same for this stride")
    expected = State("The device's torque over the cycle, as learned")
    last_angle = State()

    def design(self, rate: float) -> None:
        self.expected = np.zeros(_BINS)

    def step(self, dt: float, tick: int) -> None:
        following = dt / (_SETTLING + dt) if tick else 1.0
        self.pace += following * (_within(self.speed, 0.3, 2.5) / _USUAL_SPEED - self.pace)
        self.grade += following * (_within(self.slope, -20.0, 20.0) / 15 - self.grade)
        # People gain speed about half by cadence and half by stride length.
        self.cadence = self.haste * np.sqrt(self.pace) / self.stride
        if is_on(self.high_step) or is_on(self.lunge):
            self.planned = 1 if is_on(self.high_step) else 2

        self.angle = _angle(self, self.phase)
        before = self.last_angle if tick else _angle(self, self.phase - self.cadence * dt)
        self.velocity, self.last_angle = (self.angle - before) / dt, self.angle
        self.heel_strike = self.struck

        vasti, rectus, gastrocnemius, hamstrings = _demands(self, self.phase)
        self.torque = self.mass * (vasti + rectus - gastrocnemius - hamstrings)
        ahead = self.phase + self.lead * self.cadence
        vasti, rectus, gastrocnemius, hamstrings = _demands(self, ahead)
        self.vasti = min(_TONE + vasti / _VASTI, 1.0)
        self.rectus = min(_TONE + rectus / _RECTUS, 1.0)
        self.gastrocnemius = min(_TONE + gastrocnemius / _GASTROCNEMIUS, 1.0)
        self.hamstrings = min(_TONE + hamstrings / _HAMSTRINGS, 1.0)

    def update(self, dt: float, channel: int) -> None:
        at, advance = _bin(self.phase), self.cadence * dt
        if self.odd == 0 and abs(self.device) < np.inf:
            share = min(self.learning * advance * _BINS, 1.0)
            self.expected[at] += share * (self.device - self.expected[at])
        self.phase += advance
        self.struck = self.phase >= 1
        if self.struck:
            self.phase, self.odd, self.planned = self.phase % 1, self.planned, 0
            self.strides += 1
            self.haste = np.exp(self.jitter * gaussian(self.seed, channel, self.strides))


def _within(value: float, low: float, high: float) -> float:
    return min(max(value if value == value else 0.0, low), high)


def _bin(phase: float) -> int:
    return min(int(phase % 1 * _BINS), _BINS - 1)


def _bump(phase: float, peak: float, width: float) -> float:
    """A bell curve that repeats each cycle."""
    distance = (phase - peak - np.floor(phase - peak + 0.5)) / width
    return np.exp(-0.5 * distance * distance) if abs(distance) < 6 else 0.0


def _hump(phase: float, start: float, end: float) -> float:
    """A smooth rise and fall within one stride, which leaves its neighbours as they are."""
    return np.sin(np.pi * (phase - start) / (end - start)) ** 2 if start < phase < end else 0.0


def _angle(self: WalkingKnee, phase: float) -> float:
    down, up = max(-self.grade, 0.0), max(self.grade, 0.0)
    flexion = (
        3
        + 17 * self.pace**0.7 * _bump(phase, 0.15, 0.075)
        + 60 * self.pace**0.12 * (1 - 0.15 * up) * _bump(phase, 0.72, 0.105)
        # Downhill the knee goes on yielding through stance; uphill it lands bent and straightens.
        + 30 * down * _bump(phase, 0.45, 0.13)
        + 35 * up * _bump(phase, 0.03, 0.12)
        + (40 * _hump(phase, 0.5, 1.0) if self.odd == 1 else 0.0)
        + (45 * _hump(phase, 0.05, 0.6) if self.odd == 2 else 0.0)
    )
    return -flexion * np.pi / 180


def _demands(self: WalkingKnee, phase: float) -> tuple[float, float, float, float]:
    """The size of each group's torque, in N·m/kg, less what the device is expected to give."""
    down, up = max(-self.grade, 0.0), max(self.grade, 0.0)
    coming = self.odd if phase < 1 else self.planned
    vasti = (
        0.6 * self.pace * (1 + 0.8 * down + 0.5 * up) * _bump(phase, 0.15, 0.06)
        + 0.8 * down * _bump(phase, 0.42, 0.1)
        + (1.0 * _hump(phase % 1, 0.1, 0.6) if coming == 2 else 0.0)
    )
    rectus = 0.16 * self.pace * _bump(phase, 0.59, 0.055)
    gastrocnemius = 0.27 * (1 - 0.7 * down + 0.4 * up) * _bump(phase, 0.41, 0.065)
    hamstrings = 0.28 * self.pace * _bump(phase, 0.96, 0.05)
    hamstrings += 0.2 * _hump(phase % 1, 0.52, 0.78) if coming == 1 else 0.0
    given = self.expected[_bin(phase)] / self.mass
    extensors = _left_of(vasti + rectus, given)
    flexors = _left_of(gastrocnemius + hamstrings, -given)
    return vasti * extensors, rectus * extensors, gastrocnemius * flexors, hamstrings * flexors


def _left_of(demand: float, given: float) -> float:
    return 1.0 if given <= 0 else 1 - given / demand if given < demand else 0.0
