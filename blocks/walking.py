"""Walking."""

import math

import numpy as np

from ..engine.declare import (
    Alert,
    Block,
    Choice,
    Derived,
    Input,
    Learned,
    Output,
    Param,
    State,
    is_on,
)
from .checks import WILD, Check, lasting

GRAVITY = 9.81
_FALLEN, _JOLTED, _STUCK, _AHEAD = 1, 2, 3, 4
# A lean is this much forward travel, in radians, over about this many seconds.
_LEAN, _LEAN_TIME = math.radians(1), 2.0
# In seconds. The sensors may change to the new front leg late.
_PATIENCE = 0.5
# In seconds: how long a velocity may be constant if the angle belies it, and if that is too.
_BELIED, _FROZEN = 0.2, 3.0


class StepTrigger(Block, family="Gait"):
    """1 while a step would carry the body forward over its front foot (Ha 2015, chapter III).

    static: angle ≤ 0
    dynamic: that, or velocity² ≥ (2g / length)·(1 - cos angle)

    Neither holds while the body moves backward, nor while an input is NaN or infinite.
    """

    angle = Input("The stance leg's, positive with the body behind the foot", unit="rad")
    velocity = Input("Its rate, negative moving forward", unit="rad/s")
    kind = Choice("Whether momentum counts", "dynamic", "static", default="dynamic")
    length = Param("From the foot to the centre of mass, if dynamic", unit="m", default=1, above=0)
    margin = Param(
        "The least forward speed, to clear a gyroscope's noise", unit="rad/s", default=0, at_least=0
    )
    y = Output(unit="1")
    dynamic = Derived(whole=True)

    def design(self, rate: float) -> None:
        self.dynamic = self.kind == "dynamic"

    def step(self) -> None:
        self.y = 0
        if -math.inf < self.velocity <= -self.margin and abs(self.angle) < math.inf:
            climb = 2 * GRAVITY / self.length * (1 - np.cos(min(self.angle, np.pi)))
            carried = self.dynamic != 0 and self.velocity * self.velocity >= climb
            self.y = self.angle <= 0 or carried


class LeanCheck(Check, family="Gait"):
    """On while a step trigger can be believed: the wearer has really leaned, from behind the foot.

    Since the last step or fault the body must have been `behind`, or twice that if it was found as
    far ahead, which is how a reversed sensor reads. The angle and the velocity must both show a
    forward travel of 1° or more in the last seconds, and agree on it within a factor of two.
    A constant velocity is stuck once the angle has strayed 2° from it, or is constant as well.
    """

    examples = ({"recovery": "0.2 s"},)
    angle = Input("The stance leg's, positive with the body behind the foot", unit="rad")
    velocity = Input("Its rate, negative moving forward", unit="rad/s")
    stepping = Input("On until the sensors have changed to the new front leg", default=0)
    sound = Input("Off for a fault that another block has found", default=1)
    behind = Param("Where a lean must start from", unit="rad", default="4 deg", at_least=0)
    forward = Param("Further ahead is a fall", unit="rad", default="20 deg", above=0)
    backward = Param("So is further behind", unit="rad", default="60 deg", above=0)
    jolt = Param(
        "The most forward speed gained in a tick; backward, three times that",
        unit="rad/s",
        default=0.15,
        above=0,
    )
    y = Output(unit="1")
    fault = Alert(
        "1 fallen, 2 a jolt, 3 stuck, 4 ahead of the foot with no lean",
        "{angle} is too far from upright for a step. The wearer may have fallen",
        "{velocity} jumped faster than a body can move, so no step starts. Check the gyroscope, "
        "its unit and its strap",
        "{velocity} has stopped changing, so no step starts. Check the sensor and its cable",
        "{angle} is ahead of the front foot with no lean from behind it, so no step starts. Have "
        "the wearer lean back first. If they are behind the foot, check the sensor and its sign",
    )
    started = State()
    last_angle = State()
    last_velocity = State()
    seen = State("The forward travel by the angle")
    told = State("The same by the velocity")
    armed = State()
    doubted = State()
    ahead_for = State()
    constant_for = State("Of the velocity")
    frozen_for = State("Of both")
    strayed = State("The angle from the constant velocity")
    stuck = State()

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        t = np.arange(round(12 * rate)) / rate
        size = np.select([t < 4.2, t < 8.4], [0.12, 0.5], 1.2)
        velocity = -3 * size * np.sin(3 * t) - 0.2 * (abs(t - 2.2) < 0.01)
        return {"angle": size * np.cos(3 * t), "velocity": velocity, "stepping": t % 5 > 4.8}

    def step(self, dt: float) -> None:
        reason, readable = 0, abs(self.angle) < WILD and abs(self.velocity) < WILD
        if is_on(self.stepping) or not (readable and is_on(self.sound)):
            self.started = self.armed = self.seen = self.told = self.ahead_for = 0.0
        else:
            reason = _follow_lean(self, dt)
        # The others end with a movement, and a wait after that would swallow the next lean.
        held = lasting(self, reason, dt)
        held = _STUCK if held == 0 and self.stuck else held
        self.armed = self.armed != 0 and held == 0
        self.fault = _AHEAD if held == 0 and self.ahead_for > _PATIENCE else held
        least, most = min(self.seen, self.told), max(self.seen, self.told)
        self.y = self.armed != 0 and least > max(_LEAN, most / 2)


def _follow_lean(self: LeanCheck, dt: float) -> int:
    if self.velocity != self.last_velocity:
        self.constant_for = self.frozen_for = self.strayed = self.stuck = 0.0
    if not self.started:
        self.started, self.last_angle, self.last_velocity = 1, self.angle, self.velocity
    elif self.velocity == self.last_velocity:
        self.constant_for += dt
        self.frozen_for = self.frozen_for + dt if self.angle == self.last_angle else 0.0
        self.strayed += self.angle - self.last_angle - self.velocity * dt
        belied = self.constant_for > _BELIED and abs(self.strayed) > 2 * _LEAN
        self.stuck = self.stuck != 0 or belied or self.frozen_for > _FROZEN
    keeping = 1 - dt / (_LEAN_TIME + dt) if self.armed else 0.0
    self.seen = max(keeping * self.seen + self.last_angle - self.angle, 0.0)
    self.told = max(keeping * self.told - self.velocity * dt, 0.0)
    # The rear foot can stop a fall backward at once, and a landing takes off some speed.
    least, most = min(self.last_velocity, 0.0) - self.jolt, self.last_velocity + 3 * self.jolt
    self.last_angle, self.last_velocity = self.angle, self.velocity
    if self.angle > self.behind * (2 if self.doubted else 1):
        self.armed, self.doubted, self.ahead_for = 1, 0, 0.0
    elif not self.armed and (self.angle <= 0 or self.ahead_for > _PATIENCE):
        self.ahead_for += dt
        self.doubted = self.doubted != 0 or self.angle < -self.behind
    if not -self.forward <= self.angle <= self.backward:
        return _FALLEN
    return 0 if least <= self.velocity <= most else _JOLTED


class ImuTilt(Block, family="Gait"):
    """A segment's tilt in one plane, from a gyroscope and two axes of an accelerometer.

    The gyroscope is integrated, and gravity corrects the drift and learns the gyroscope's bias:

    e = (forward·cos angle - along·sin angle) / g
    d angle/dt = gyro - bias + e / time,  d bias/dt = -e / (2·time)²

    It starts from the accelerometer's tilt. A NaN or infinite sample gives NaN and is left out.
    With a `tolerance` it also gives NaN while gravity, averaged over a second, is further than that
    from where the tilt puts it, or is not within half of its usual strength.
    """

    examples = ({}, {"tolerance": "20 deg"})
    forward = Input("Across the segment; g·sin(angle) at rest", unit="m/s^2")
    along = Input("Up the segment; g·cos(angle) at rest", unit="m/s^2")
    gyro = Input("The rate of turn, positive as the top tilts backward", unit="rad/s")
    time = Param("Slower changes follow the accelerometer", unit="s", default=5, at_least=0.1)
    tolerance = Param("The most that the two may differ", unit="rad", default=math.inf, above=0)
    angle = Output("0 upright, positive with the top tilted backward", unit="rad")
    velocity = Output("The gyroscope less its bias", unit="rad/s")
    fault = Alert(
        "1 no gravity, 2 the two sensors differ",
        "{forward} and {along} do not add up to gravity. Check the accelerometer and its unit",
        "{gyro} and the accelerometer disagree on the tilt. Check their signs and their units",
    )
    tilt = State()
    bias = State()
    started = State()
    across = State("Gravity as the tilt sees it, in g")
    upward = State(initial=1)
    resume = Learned(bias)

    def step(self, dt: float) -> None:
        if not abs(self.forward) + abs(self.along) + abs(self.gyro) < math.inf:
            self.angle, self.velocity, self.fault = math.nan, math.nan, 0
            return
        if self.started:
            self.tilt += (self.gyro - self.bias) * dt
        else:
            self.tilt, self.started = np.arctan2(self.forward, self.along), 1
        # Linear in the acceleration, unlike an arctangent, so the jolts of walking average out.
        sine, cosine = np.sin(self.tilt), np.cos(self.tilt)
        error = (self.forward * cosine - self.along * sine) / GRAVITY
        self.tilt += error * dt / self.time
        self.bias -= error * dt / (4 * self.time * self.time)
        self.angle, self.velocity, self.fault = self.tilt, self.gyro - self.bias, 0
        if self.tolerance < math.inf:
            upward = (self.forward * sine + self.along * cosine) / GRAVITY
            # Bounded, so that a wild sample is soon forgotten.
            self.across += (min(max(error, -50.0), 50.0) - self.across) * dt / (1 + dt)
            self.upward += (min(max(upward, -50.0), 50.0) - self.upward) * dt / (1 + dt)
            if not 0.25 < self.across * self.across + self.upward * self.upward < 2.25:
                self.angle, self.velocity, self.fault = math.nan, math.nan, 1
            elif abs(self.across) > self.tolerance * self.upward:
                self.angle, self.velocity, self.fault = math.nan, math.nan, 2
