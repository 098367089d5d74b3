"""The check of the motor torque that stimulation adapts to."""

import math

import numpy as np

from ..engine.declare import Alert, Block, Input, Output, Param, State, is_on

_STUCK, _REVERSED, _SCALED, _LONG, _SHORT = 1, 2, 3, 4, 5
# In seconds. A median holds a noisy torque still for less than the second.
_SHORTEST_STEP, _STILL = 0.1, 0.2
# In N·m. A motor that is off reads exactly zero, which is no fault.
_IDLE = 0.1
# The share of the current in the first step after a fault, and what each later step adds.
_RETURN, _RAMP = 0.5, 0.25


class TorqueCheck(Block, family="Stimulation"):
    """Judge a motor's torque in each step against the steps before, for stimulation to rely on.

    Until current flows in a step, the torque must resemble `nominal`: the same sign, and from a
    quarter to three times its size. After that it must not be the mirror image or a multiple of
    `usual`. It must never stand still while `nominal` moves, and a step must last from half to
    twice `length`. After a fault, `ok` stays off until a whole step has passed with none.
    """

    examples = ({"window": "200 ms"},)
    u = Input("The filtered torque", unit="N·m", feedthrough=False)
    reading = Input("The same before the filter, for alerts to name", unit="N·m", default=0)
    stepping = Input("On during a step")
    sound = Input("Off for a fault that another block has found", default=1)
    current = Input("The stimulation's envelope", unit="mA", feedthrough=False)
    nominal = Input("The profile with no stimulation", unit="N·m", vector=True, feedthrough=False)
    length = Input("Its steps' length", unit="s", feedthrough=False)
    learned = Input("`nominal` and `length` are known", default=1, feedthrough=False)
    usual = Input("That of recent stimulated steps", unit="N·m", vector=True, feedthrough=False)
    window = Param("The time that the profiles span", unit="s", default=1, above=0)
    ok = Output("The torque can be relied on, and so can a step that ends on this tick", unit="1")
    share = Output("Of the current: 0 in a fault, and then 1/2, 3/4 and 1, step by step", unit="1")
    fault = Alert(
        "Why `ok` is off",
        "{reading} does not change as the leg moves, so the muscle is not stimulated. Check its "
        "sensor",
        "{reading} has changed sign since the first steps, so the muscle is not stimulated. Check "
        "its sensor",
        "{reading} is far larger or smaller than in the first steps, so the muscle is not "
        "stimulated. Check its unit, or learn afresh if the load has changed",
        "{stepping} has stayed on for over twice a step's length, so the muscle is not stimulated",
        "{stepping} was on for too short a time to be a step, so the muscle is not stimulated",
    )
    reason = State(whole=True)
    spoilt = State()
    level = State(initial=1)
    ticks = State(whole=True)
    expected = State("The length of a step; 0 while it is unknown")
    stimulated = State()
    anchor = State("Where the torque has stood")
    still = State("For how many ticks", whole=True)
    lowest = State("Of `nominal` meanwhile")
    highest = State()
    span = State("Of `nominal` over the whole step")
    energy = State("Its sum of squares over the ticks of a step")
    sums = State("Of the products of torque, `nominal` and `usual` in this step")

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        ticks, level = np.arange(9000), np.ones(9000)
        profile = 10 * np.sin(np.pi * np.arange(20) / 20)
        gain = np.repeat([1, 1, -1, 1, 1, 1, 1, 0, 1, 9, 1, 1, 1, 1, -1], 600)
        return {
            "in": gain * 10 * np.sin(np.pi * (ticks % 300) / 200),
            "stepping": ticks % 300 < 200,
            "current": 45 * (ticks % 300 > 40) * (ticks > 6000),
            "nominal": np.outer(level, profile),
            "length": 200 / rate * level,
            "usual": np.outer(level, profile),
        }

    def design(self, rate: float) -> None:
        self.sums = np.zeros((3, 3))

    def step(self, dt: float) -> None:
        if not (is_on(self.sound) and abs(self.reading) < math.inf):
            self.spoilt, self.level = 1, 0.0
        if not is_on(self.stepping):
            if self.ticks > 0:
                _end_step(self, dt)
            self.ticks = self.spoilt = 0
        self.ok, self.share, self.fault = self.level > 0, self.level, self.reason

    def update(self, dt: float) -> None:
        if not is_on(self.stepping):
            return
        if self.ticks == 0:
            _begin_step(self, dt)
        at = int(self.ticks * dt / self.window * len(self.nominal) + 0.5)
        self.ticks += 1
        if self.ticks * dt > 2 * (self.expected if self.expected else self.window):
            _refuse(self, _LONG)
        if not abs(self.u) < math.inf:
            self.spoilt, self.level = 1, 0.0
        if self.spoilt:
            return
        known = self.expected > 0 and at < min(len(self.nominal), len(self.usual))
        _watch_stillness(self, self.nominal[at] if known else 0.0, dt)
        if known and not self.spoilt:
            self.stimulated = self.stimulated != 0 or self.current > 0
            _accumulate(self.sums, self.u, self.nominal[at], self.usual[at])
            if not self.stimulated:
                _compare_with_nominal(self)
            elif self.level == 1 and self.ticks * dt > self.expected / 2:
                _compare_with_usual(self)


def _refuse(self: TorqueCheck, reason: int) -> None:
    self.reason, self.spoilt, self.level = reason, 1, 0.0


def _begin_step(self: TorqueCheck, dt: float) -> None:
    low = high = total = 0.0
    for value in self.nominal:
        low, high, total = min(low, value), max(high, value), total + value * value
    known = is_on(self.learned) and total < math.inf and 0 < self.length < math.inf
    self.expected, self.span = (self.length, high - low) if known else (0.0, 0.0)
    self.energy = total * self.window / (len(self.nominal) * dt) if known else 0.0
    self.stimulated = self.still = 0
    for i in range(3):
        for j in range(3):
            self.sums[i, j] = 0.0


def _end_step(self: TorqueCheck, dt: float) -> None:
    if self.spoilt:
        return
    share = self.still / self.ticks
    if self.ticks * dt < max(self.expected / 2, _SHORTEST_STEP):
        _refuse(self, _SHORT)
    elif share > 0.9 or (share > 0.5 and abs(self.anchor) > _IDLE and not self.expected):
        _refuse(self, _STUCK)
    else:
        self.reason, self.level = 0, min(max(self.level + _RAMP, _RETURN), 1.0)


def _watch_stillness(self: TorqueCheck, nominal: float, dt: float) -> None:
    band = max(self.span / 1000, 1e-3 * _IDLE)
    if self.still == 0 or abs(self.u - self.anchor) > band:
        self.anchor, self.still, self.lowest, self.highest = self.u, 0, nominal, nominal
    self.still += 1
    self.lowest, self.highest = min(self.lowest, nominal), max(self.highest, nominal)
    if self.highest - self.lowest > 0.75 * self.span > 0 and self.still * dt > _STILL:
        _refuse(self, _STUCK)


def _accumulate(sums: np.ndarray, torque: float, nominal: float, usual: float) -> None:
    values = (torque, nominal, usual)
    for i in range(3):
        for j in range(i, 3):
            sums[i, j] += values[i] * values[j]


def _compare_with_nominal(self: TorqueCheck) -> None:
    own, shared, nominal = self.sums[0, 0], self.sums[0, 1], self.sums[1, 1]
    # On less of the step than this, a load that came a little early or late would be refused.
    if max(own, nominal) > self.energy / 2 and (own > 9 * nominal or 16 * own < nominal):
        _refuse(self, _STUCK if self.still > self.ticks / 2 else _SCALED)
    elif nominal > self.energy / 4 and _correlation(own, shared, nominal) < -0.5:
        _refuse(self, _REVERSED)


def _compare_with_usual(self: TorqueCheck) -> None:
    """A muscle can pull the torque far from `nominal`, but alike from one step to the next."""
    sums = self.sums
    own, shared, usual = sums[0, 0], sums[0, 2], sums[2, 2]
    # A muscle that far outdoes the load is being eased off, and its next step may be anything.
    if not (usual > 0 and sums[1, 2] > -sums[1, 1] / 4):
        return
    # What is left of a load that the muscle has taken over may change sign or vanish by chance.
    sizeable, alike = usual > self.energy / 25, _correlation(own, shared, usual)
    mirrored = sizeable and own + 2 * shared + usual < usual / 8
    if mirrored or (alike < -0.8 and own - 2 * shared + usual > self.energy):
        _refuse(self, _REVERSED)
    elif own > max(16 * usual, 4 * self.energy) or (sizeable and alike > 0.9 and 36 * own < usual):
        _refuse(self, _SCALED)


def _correlation(one: float, shared: float, other: float) -> float:
    return shared / np.sqrt(one * other) if one * other > 0 else 0.0
