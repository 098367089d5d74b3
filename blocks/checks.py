"""Checks of sensors and commands.

Each gives a `fault`, which a run reports, and which `all_sound` and `fail_safe` act on.
"""

import math

import numpy as np

from ..engine.declare import Alert, Block, Derived, Error, Input, Param, State, doubt, is_on
from .filters import share_per_tick
from .limiters import WILD

# Seconds: what is quicker than the first is noise, which is averaged over the second.
_MOVEMENT, _AVERAGING = 0.01, 0.2


class Check(Block):
    """A block whose step ends with `self.fault = lasting(self, reason, dt)`."""

    abstract = True
    recovery = Param("A fault lasts until this long after its cause", unit="s", default=1, above=0)
    reported = State(whole=True)
    remaining = State()


def lasting(self: Check, reason: int, dt: float) -> int:
    """Keep a reason on until the signal has been sound for a while, so that it cannot flicker.

    A lower number takes over at once, and a higher one only when the other's cause has gone.
    """
    if reason and (reason <= self.reported or self.remaining < self.recovery / 2 + dt):
        self.reported, self.remaining = reason, self.recovery
    elif self.reported:
        self.remaining -= dt
        if self.remaining < dt / 2:
            self.reported, self.remaining = 0, 0.0
    return self.reported


class SensorCheck(Check, family="Signal health"):
    """Notice a sensor that is out of its range, jumping, noisy or stuck.

    Each test is made only if its parameter is given. A sound encoder at rest is as constant as a
    dead one, so wire `moving` to say when the reading must change. Once stuck, or constant since
    a jump, it counts as stuck until it changes.
    """

    examples = ({"low": -1.2, "high": 1.2, "jump": 0.9, "noise": 0.2, "stuck": "0.3 s"},)
    u = Input("The reading")
    moving = Input("On while the reading should be changing", default=1)
    afresh = Input("On where the reading may jump, as on a change of sensor", default=0)
    low = Param("The least that it can be", unit=u, default=-math.inf)
    high = Param("The most that it can be", unit=u, default=math.inf)
    jump = Param("The largest change between two ticks", unit=u, default=math.inf, above=0)
    noise = Param("The largest mean size of all above 15 Hz", unit=u, default=math.inf, above=0)
    stuck = Param("The longest time with no change at all", unit="s", default=math.inf, above=0)
    fault = Alert(
        "1 out of range, 2 noisy, 3 jumped, 4 stuck",
        "{in} is out of its range. Check its sensor, its sign and its unit",
        "{in} is noisy or humming. Check its cable and its ground",
        "{in} jumped further than it can move. Check its sensor and its cable",
        "{in} has stopped changing. Check its sensor and its cable",
    )
    following = Derived()
    averaging = Derived()
    started = State(whole=True)
    last = State()
    slow = State()
    slower = State("What is slow in the rest, such as the lag behind a ramp")
    roughness = State()
    unchanged = State("Seconds")
    before_jump = State()
    jumped = State("Whether the last change was a jump away", whole=True)
    frozen = State(whole=True)

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        t = np.arange(round(12 * rate)) / rate
        reading = np.sin(3 * np.minimum(t, 10)) + (t > 2) * (t < 2.5) + (t > 5) * (t < 6) * -0.95
        hum = 0.4 * np.sin(300 * t) * (t > 7.5) * (t < 8)
        return {"in": reading + hum, "moving": np.ones_like(t), "afresh": np.zeros_like(t)}

    def design(self, rate: float) -> None:
        if self.low >= self.high:
            raise Error(f"low {self.quantity('low')} must be under high {self.quantity('high')}")
        if np.isinf([self.low, self.high, self.jump, self.noise, self.stuck]).all():
            raise Error("it checks nothing. Give low, high, jump, noise or stuck")
        if self.moving.default is None and math.isinf(self.stuck):
            doubt(self, "its input 'moving' has no effect. Give `stuck`", "in", "moving")
        if self.afresh.default is None and np.isinf([self.jump, self.noise, self.stuck]).all():
            doubt(self, "its input 'afresh' has no effect on a range. Remove it", "in", "afresh")
        self.following = share_per_tick(_MOVEMENT, rate)
        self.averaging = share_per_tick(_AVERAGING, rate)

    def step(self, dt: float) -> None:
        reason = 1
        if abs(self.u) < WILD:
            reason = _suspicion(self, dt)
            reason = reason if self.low <= self.u <= self.high else 1
        self.fault = lasting(self, reason, dt)


def _suspicion(self: SensorCheck, dt: float) -> int:
    if is_on(self.afresh) or not self.started:
        self.started, self.last, self.slow, self.unchanged = 1, self.u, self.u, 0.0
    jumps = abs(self.u - self.last) > self.jump
    if self.u == self.last:
        self.unchanged += dt
    else:
        returned = self.jumped and abs(self.u - self.before_jump) <= self.jump
        self.jumped = jumps and not returned
        self.before_jump, self.last, self.unchanged, self.frozen = self.last, self.u, 0.0, 0
    if jumps:
        # One wild sample is no noise, and must not take long to forget.
        self.slow, self.slower = self.u, 0.0
    self.slow += self.following * (self.u - self.slow)
    self.slower += self.following * (self.u - self.slow - self.slower)
    self.roughness += self.averaging * (abs(self.u - self.slow - self.slower) - self.roughness)
    if self.unchanged > self.stuck and (self.jumped or is_on(self.moving)):
        self.frozen = 1
    return 2 if self.roughness > self.noise else 3 if jumps else 4 if self.frozen else 0


class MotionCheck(Check, family="Signal health"):
    """Notice an angle and a velocity that disagree, as when one is reversed, stuck or mis-scaled.

    Each gives the travel over about the last `time`. They disagree when the gap is over
    `tolerance`, and two thirds of the larger travel. A reversal lasts until they agree in motion.
    """

    examples = ({"tolerance": "5 deg"},)
    angle = Input(unit="rad")
    velocity = Input(unit="rad/s")
    afresh = Input("On where the angle may jump, as on a change of sensor", default=0)
    tolerance = Param("A smaller gap is noise, bias or lag", unit="rad", default="5 deg", above=0)
    time = Param("How far back the travel reaches", unit="s", default=0.5, above=0)
    fault = Alert(
        "1 opposite signs, 2 too little angle, 3 too little velocity",
        "{angle} and {velocity} move in opposite directions. Reverse the one that is wrong",
        "{angle} moves less than {velocity} says. Check both sensors and their units",
        "{angle} moves more than {velocity} says. Check both sensors and their units",
    )
    keeping = Derived()
    averaging = Derived()
    started = State(whole=True)
    last = State()
    seen = State("The travel by the angle")
    told = State("The travel by the velocity")
    seen_size = State()
    told_size = State()
    gap = State()
    opposed = State(whole=True)

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        t = np.arange(round(12 * rate)) / rate
        velocity = 3 * np.cos(3 * t) * np.where(t // 2 == 1, -1, 1)
        return {"angle": np.sin(3 * t), "velocity": velocity, "afresh": np.zeros_like(t)}

    def design(self, rate: float) -> None:
        self.keeping = 1 - share_per_tick(self.time, rate)
        self.averaging = share_per_tick(_AVERAGING, rate)

    def step(self, dt: float) -> None:
        if abs(self.angle) < WILD and abs(self.velocity) < WILD:
            if is_on(self.afresh) or not self.started:
                self.started, self.last, self.seen, self.told = 1, self.angle, 0.0, 0.0
            moved, self.last = self.angle - self.last, self.angle
            # Bounded, so that a wild reading is soon forgotten.
            self.seen = min(max(self.keeping * self.seen + moved, -math.pi), math.pi)
            self.told = min(max(self.keeping * self.told + self.velocity * dt, -math.pi), math.pi)
            self.seen_size += self.averaging * (abs(self.seen) - self.seen_size)
            self.told_size += self.averaging * (abs(self.told) - self.told_size)
            self.gap += self.averaging * (abs(self.seen - self.told) - self.gap)
        larger, reason = max(self.seen_size, self.told_size), 0
        if self.gap > max(self.tolerance, 2 / 3 * larger):
            if self.gap > 1.5 * larger:
                self.opposed = 1
            reason = 2 if self.seen_size < self.told_size else 3
        elif larger > self.tolerance and self.gap < larger / 2:
            self.opposed = 0
        self.fault = lasting(self, 1 if self.opposed else reason, dt)


class FollowCheck(Check, family="Signal health"):
    """Notice a device that does not follow its command, or a sensor that does not see it follow.

    While `measured` is further from `command` than allowed, it must come `progress` closer than it
    has yet been within each `time`. It is smoothed first, so that noise is no progress. A fault
    lasts until `measured` moves by `progress`, or `retry` is on. It breaks a loop.
    """

    examples = ({"tolerance": 0.2, "progress": 0.5, "time": "50 ms"},)
    command = Input(feedthrough=False)
    measured = Input(unit=command, feedthrough=False)
    retry = Input("While on, a fault ends after `recovery` anyway", default=1, feedthrough=False)
    tolerance = Param("How far it may stay from the command", unit=command, at_least=0)
    progress = Param("The least change that is not noise", unit=command, above=0)
    time = Param("The longest wait for progress", unit="s", above=0)
    fault = Alert(
        "1 while it does not follow",
        "{measured} does not follow its command. Check the sensor and its sign, and that the "
        "device is powered and free to move",
    )
    following = Derived()
    started = State(whole=True)
    smooth = State()
    mark = State("The reading that progress counts from")
    direction = State("In which it is awaited")
    owed = State("Seconds without it")
    stalled = State(whole=True)
    settling = State()

    def design(self, rate: float) -> None:
        self.following = share_per_tick(self.time / 4, rate)

    def step(self) -> None:
        self.fault = self.reported

    def update(self, dt: float) -> None:
        if abs(self.command) < WILD and abs(self.measured) < WILD:
            if not self.started:
                self.started, self.smooth = 1, self.measured
            self.smooth += self.following * (self.measured - self.smooth)
            if self.reported:
                # The smoothing must first catch up with what went before the fault.
                self.settling = max(self.settling - dt, 0.0)
                self.mark = self.smooth if self.settling else self.mark
                moved = abs(self.smooth - self.mark) > self.progress
                self.stalled = self.stalled and not moved and not is_on(self.retry)
            else:
                _await_progress(self, dt)
        lasting(self, self.stalled, dt)


def _await_progress(self: FollowCheck, dt: float) -> None:
    error = self.command - self.measured
    direction = 1.0 if error > self.tolerance else -1.0 if error < -self.tolerance else 0.0
    if not direction:
        # Slowly, or noise about the tolerance would hide a fault.
        self.owed = max(self.owed - dt / 4, 0.0)
    elif not self.owed or direction != self.direction:
        self.mark, self.direction, self.owed = self.smooth, direction, dt
    elif direction * (self.smooth - self.mark) >= self.progress:
        self.mark, self.owed = self.smooth, dt
    else:
        self.owed += dt
    if self.owed > self.time:
        self.owed, self.settling, self.stalled = 0.0, self.time + dt, 1


class LimitCheck(Check, family="Signal health"):
    """Notice a command that stays at its limit, in either direction.

    Give it the command from before any `fail_safe`, so that the fault lasts as long as its cause.
    A dip under the limit takes back four times its length, so noise cannot hide a fault.
    """

    examples = ({"time": "50 ms"},)
    u = Input("The command")
    limit = Input("Its limit; 0 checks nothing", unit=u)
    time = Param("The longest that it may stay there", unit="s", above=0)
    fault = Alert(
        "1 while it sits there",
        "{in} sits at its limit. Check the sensors that drive it, their units and the gains",
    )
    spent = State()

    def step(self, dt: float) -> None:
        if abs(self.u) >= self.limit > 0:
            self.spent = min(self.spent + dt, self.time)
        else:
            self.spent = max(self.spent - 4 * dt, 0.0)
        self.fault = lasting(self, 1 if self.spent >= self.time else 0, dt)
