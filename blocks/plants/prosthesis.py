"""A simulated knee prosthesis, and someone who steers it."""

import numpy as np

from ...engine.declare import Block, Derived, Error, Input, Output, Param, State, Whole, doubt
from ..randomness import gaussian

_WANDER_TIME = 0.3


class ProstheticKnee(Block, family="Simulation"):
    """A powered knee that bears no weight: a shank and foot swinging between two stops.

    inertia·angle'' = torque + weight·sin(hanging - angle) - friction·angle'

    Flexion is positive. It hangs at 90 degrees for a seated wearer, and at 0 for a standing one.
    """

    examples = ({"initial": "20 deg", "high": "100 deg", "low": "20 deg", "friction": 0.1},)
    u = Input("The motor's torque", unit="N·m", feedthrough=False)
    angle = Output(unit="rad")
    velocity = Output(unit="rad/s")
    inertia = Param("About the knee, with the drive's", unit="kg·m²", default=0.35, above=0)
    weight = Param("Gravity's torque on a level shank", unit="N·m", default=8, at_least=0)
    friction = Param("Torque per velocity", unit="N·m·s/rad", default=2, at_least=0)
    hanging = Param("The angle at which it hangs", unit="rad", default="90 deg")
    low = Param("The extension stop", unit="rad", default=0)
    high = Param("The flexion stop", unit="rad", default="120 deg")
    initial = Param("The angle at the start", unit="rad", default="90 deg", tunable=False)
    position = State()
    speed = State()

    def design(self, rate: float) -> None:
        if self.low >= self.high:
            raise Error("low must be under high")
        self.position = min(max(self.initial, self.low), self.high)
        if self.position != self.initial:
            doubt(
                self, "initial is beyond a stop, so it starts at that stop. Change one", "initial"
            )

    def step(self) -> None:
        self.angle, self.velocity = self.position, self.speed

    def update(self, dt: float) -> None:
        torque = self.u + self.weight * np.sin(self.hanging - self.position)
        self.speed = (self.inertia * self.speed + torque * dt) / (self.inertia + self.friction * dt)
        self.position += self.speed * dt
        if self.position < self.low or self.position > self.high:
            self.position, self.speed = min(max(self.position, self.low), self.high), 0.0


class TrackingUser(Block, family="Simulation"):
    """A practised person who makes a joint follow a target, by a control that sets its speed.

    wanted = pace + gain·(target - angle), as seen `reaction` ago
    effort = threshold + (1 - threshold)·|wanted| / top_speed

    The effort goes to the flexors or the extensors, lags by `lag`, and wavers in proportion to
    its size. The user relaxes while the target is still and the error is within `tolerance`.
    """

    examples = ({"tolerance": "0.2 deg", "top_speed": "5 deg/s"},)
    target = Input(unit="deg", feedthrough=False)
    angle = Input(unit="deg", feedthrough=False)
    pace = Input("The target's velocity, as foreseen", unit="deg/s", feedthrough=False, default=0)
    flexors = Output("Effort to raise the angle, 0 to 1", unit="1")
    extensors = Output("Effort to lower it", unit="1")
    gain = Param("Speed asked for per unit of error", unit="1/s", default=1.5, at_least=0)
    reaction = Param("From seeing to acting", unit="s", default=0.2, at_least=0, tunable=False)
    lag = Param("The time constant of effort", unit="s", default=0.05, above=0)
    tolerance = Param("An error that is let be", unit="deg", default=1.5, at_least=0)
    threshold = Param("The effort at which it starts to move", default=0.2, at_least=0, below=1)
    top_speed = Param("The speed at full effort", unit="deg/s", default=50, above=0)
    waver = Param("The spread of effort, as a share of it", default=0.1, at_least=0)
    seed = Whole("Which user", default=0, tunable=True)
    following = Derived()
    memory = Derived()
    seen = State()
    head = State(whole=True)
    effort = State("Positive to flex")
    wander = State()

    def design(self, rate: float) -> None:
        self.seen = np.broadcast_to(0.0, max(round(self.reaction * rate), 1))
        self.following = -np.expm1(-1 / (self.lag * rate))
        self.memory = np.exp(-1 / (_WANDER_TIME * rate))

    def step(self) -> None:
        effort = self.effort * max(1 + self.waver * self.wander, 0.0)
        self.flexors, self.extensors = min(max(effort, 0.0), 1.0), min(max(-effort, 0.0), 1.0)

    def update(self, tick: int, channel: int) -> None:
        error = self.seen[self.head]
        self.seen[self.head] = self.target - self.angle
        self.head = self.head + 1 if self.head + 1 < len(self.seen) else 0
        wanted, aim = self.pace + self.gain * error, 0.0
        if abs(wanted) > 0 and (self.pace != 0 or abs(error) > self.tolerance):
            share = min(abs(wanted) / self.top_speed, 1.0)
            aim = np.sign(wanted) * (self.threshold + (1 - self.threshold) * share)
        self.effort += self.following * (aim - self.effort)
        fresh = np.sqrt(1 - self.memory**2) * gaussian(self.seed, channel, tick)
        self.wander = self.memory * self.wander + fresh
