"""A simulated walker in a hip and knee exoskeleton."""

import numpy as np

from ...engine.declare import (
    CHANNELS,
    Block,
    Derived,
    Error,
    Input,
    Output,
    Param,
    State,
    Whole,
    is_on,
)
from ..randomness import gaussian
from ..walking import GRAVITY

# How quickly the user's arms bring the body to the speed they want, in seconds.
_STEERING = 0.1
_MOST_LATENCY = 0.5


class PendulumWalker(Block, family="Simulation"):
    """A person with crutches in an exoskeleton, as an inverted pendulum over the front foot.

    angle'' = (g / length)·sin(angle) + (shove - push) / (mass·length)

    After each step the user pauses for `reaction`, and then leans toward upright and `lean` beyond
    it, further the longer they wait, closing the distance with the time constant `pace`. During a
    step they steer toward the landing. The push is limited. Landing loses speed as a rimless wheel
    does, and the rear foot stops a fall backward. The user knows nothing of the step trigger.
    """

    state = Input("The walking machine's state, 1 to 4", feedthrough=False)
    right_hip = Input("Flexion", unit="rad", feedthrough=False)
    left_hip = Input("Flexion", unit="rad", feedthrough=False)
    shove = Input("A backward force on the body", unit="N", default=0, feedthrough=False)
    angle = Output("The front or stance leg's, positive with the body behind the foot", unit="rad")
    velocity = Output(unit="rad/s")
    right_thigh = Output("Its tilt, with the same sign", unit="rad")
    left_thigh = Output(unit="rad")
    distance = Output("How far the hips have come", unit="m")
    mass = Param("The user and the device", unit="kg", default=87, above=0)
    length = Param("From the foot to the centre of mass", unit="m", default=1, above=0)
    spread = Param(
        "The angle between the legs at the start", unit="rad", default="30 deg", above=0, below=1.5
    )
    push = Param("The most that arms and trunk give, in body weights", default=0.35, at_least=0)
    reaction = Param("The pause after a step", unit="s", default=0.25, at_least=0)
    pace = Param("The time constant of leaning", unit="s", default=0.5, at_least=0.05)
    lean = Param("How far past upright they aim after a second", unit="rad", default="2 deg")
    variability = Param("The spread of `pace` between steps", default=0.15, at_least=0, below=1)
    seed = Whole("Which walker", default=0, tunable=True)
    tilt = State()
    speed = State()
    apart = State("The right leg's lead over the left, as an angle")
    half_step = State()
    foot = State()
    on_right = State()
    waited = State()
    whim = State(initial=1)
    steps = State(whole=True)

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        stride = np.arange(12_000) / rate % 6
        hip = np.interp(stride, [2, 3, 5, 6], [-0.26, 0.26, 0.26, -0.26])
        state = np.array([4, 1, 2, 3])[np.digitize(stride, [2, 3, 5])]
        return {"state": state, "right_hip": hip, "left_hip": -hip, "shove": 100 * (stride < 1)}

    def design(self, rate: float) -> None:
        self.tilt = self.half_step = self.spread / 2
        self.apart = -self.spread
        self.foot = self.length * np.sin(self.tilt)

    def step(self) -> None:
        self.angle, self.velocity = self.tilt, self.speed
        self.right_thigh = self.tilt if self.on_right else self.tilt + self.apart
        self.left_thigh = self.tilt - self.apart if self.on_right else self.tilt
        self.distance = self.foot - self.length * np.sin(self.tilt)

    def update(self, dt: float, channel: int) -> None:
        self.apart = self.right_hip - self.left_hip
        if (self.state == 2 or self.state == 3) != (self.on_right != 0):
            _change_feet(self, channel)
        stepping = self.state == 1 or self.state == 3
        self.half_step = self.half_step if stepping else abs(self.apart) / 2
        self.waited += dt
        # A step can end before the body has come down on the new foot.
        landing = not stepping and self.tilt > self.half_step
        falling = GRAVITY / self.length * np.sin(self.tilt - 2 * self.half_step * landing)
        most = self.push * GRAVITY / self.length
        steering = (_wanted_speed(self, stepping) - self.speed) / _STEERING - falling
        pushing = min(max(steering, -most), most) if stepping or self.waited > self.reaction else 0
        self.speed += (falling + pushing + self.shove / (self.mass * self.length)) * dt
        behind = max(self.tilt, self.half_step)
        self.tilt += self.speed * dt
        if landing and self.tilt <= self.half_step:
            self.speed *= np.cos(2 * self.half_step)
        if not -self.half_step <= self.tilt <= behind:
            self.tilt, self.speed = min(max(self.tilt, -self.half_step), behind), 0.0


def _change_feet(self: PendulumWalker, channel: int) -> None:
    hips = self.foot - self.length * np.sin(self.tilt)
    self.on_right = 1 - self.on_right
    self.tilt += self.apart if self.on_right else -self.apart
    self.foot = hips + self.length * np.sin(self.tilt)
    self.waited, self.steps = 0.0, self.steps + 1
    self.whim = np.exp(self.variability * gaussian(self.seed, CHANNELS + channel, self.steps))


def _wanted_speed(self: PendulumWalker, stepping: bool) -> float:
    leaning = self.lean * max(self.waited - self.reaction, 0.0)
    aim = self.half_step + self.lean if stepping else leaning
    return -(self.tilt + aim) / (self.pace * self.whim)


class ExoJoint(Block, family="Simulation"):
    """A backdrivable exoskeleton joint with a limb strapped to it, and a brake.

    inertia·angle'' = load - motor - muscle - damping·angle' - weight·sin(angle - plumb)

    Angles are positive in flexion, and the motor's and the muscle's torques in extension.
    """

    motor = Input("Extension torque", unit="N·m", feedthrough=False)
    muscle = Input("Extension torque", unit="N·m", default=0, feedthrough=False)
    load = Input(
        "Flexion torque from the rest of the body", unit="N·m", default=0, feedthrough=False
    )
    plumb = Input("The angle at which the limb hangs", unit="rad", default=0, feedthrough=False)
    hanging = Input("The limb's weight is on the joint", default=1, feedthrough=False)
    brake = Input("Locks the joint", default=0, feedthrough=False)
    angle = Output(unit="rad")
    velocity = Output(unit="rad/s")
    inertia = Param("Of limb, frame and rotor", unit="kg·m^2", default=0.45, above=0)
    damping = Param("Of tissue and gears", unit="N·m·s/rad", default=2, at_least=0)
    weight = Param("Gravity's torque on the level limb", unit="N·m", default=12, at_least=0)
    initial = Param("The first angle", unit="rad", default=0, tunable=False)
    position = State(initial=initial)
    speed = State()

    def step(self) -> None:
        self.angle, self.velocity = self.position, self.speed

    def update(self, dt: float) -> None:
        gravity = self.weight * np.sin(self.position - self.plumb) if is_on(self.hanging) else 0.0
        momentum = self.inertia * self.speed + (self.load - self.motor - self.muscle - gravity) * dt
        self.speed = 0.0 if is_on(self.brake) else momentum / (self.inertia + self.damping * dt)
        self.position += self.speed * dt


class SimulatedImu(Block, family="Simulation"):
    """A gyroscope and an accelerometer on a segment that tilts and travels, with noise and bias.

    Its outputs are the inputs of `imu_tilt`.
    """

    angle = Input("The segment's tilt, positive with the top backward", unit="rad")
    position = Input("The sensor's forward travel", unit="m", default=0)
    forward = Output(unit="m/s^2")
    along = Output(unit="m/s^2")
    gyro = Output(unit="rad/s")
    shake = Param("The accelerometer's noise", unit="m/s^2", default=0.05, at_least=0)
    noise = Param("The gyroscope's noise", unit="rad/s", default="0.1 deg/s", at_least=0)
    bias = Param("The gyroscope's bias", unit="rad/s", default="0.1 deg/s")
    seed = Whole("Which noise", default=0, tunable=True)
    sensor = Whole("Tells apart sensors that share a seed", default=0, at_most=1000)
    last_angle = State()
    last_position = State()
    last_speed = State()

    def step(self, dt: float, tick: int, channel: int) -> None:
        turning = (self.angle - self.last_angle) / dt if tick > 0 else 0.0
        speed = (self.position - self.last_position) / dt if tick > 0 else 0.0
        surge = (speed - self.last_speed) / dt if tick > 1 else 0.0
        self.last_angle, self.last_position, self.last_speed = self.angle, self.position, speed
        sine, cosine = np.sin(self.angle), np.cos(self.angle)
        stream = 3 * (CHANNELS * (2 + self.sensor) + channel)
        self.forward = GRAVITY * sine + surge * cosine
        self.along = GRAVITY * cosine - surge * sine
        self.forward += self.shake * gaussian(self.seed, stream, tick)
        self.along += self.shake * gaussian(self.seed, stream + 1, tick)
        self.gyro = turning + self.bias + self.noise * gaussian(self.seed, stream + 2, tick)


class StimulatedMuscle(Block, family="Simulation"):
    """A paralysed muscle under surface stimulation, which tires and recovers.

    Recruitment rises in a line from `threshold` to `saturation`. After `latency`, the activation a
    follows it with one time constant up and another down.

    torque = strength·a·fitness
    d fitness/dt = (1 - fitness)·(1 - a) / recovery - fitness·a / endurance
    """

    examples = ({"threshold": "0.2 mA", "saturation": "1 mA"},)
    u = Input("The stimulation's envelope", unit="mA", feedthrough=False)
    torque = Output(unit="N·m")
    fitness = Output("The share of its strength that is left", unit="1")
    strength = Param("The torque when fresh and saturated", unit="N·m", default=25, at_least=0)
    threshold = Param("Less current does nothing", unit="mA", default=20, at_least=0)
    saturation = Param("More current adds nothing", unit="mA", default=90, above=0)
    latency = Param(
        "From current to the onset of torque",
        unit="s",
        default=0.12,
        above=0,
        at_most=_MOST_LATENCY,
    )
    rise = Param("The time constant of contracting", unit="s", default=0.05, above=0)
    fall = Param("The time constant of relaxing", unit="s", default=0.06, above=0)
    endurance = Param("The time constant of tiring at full drive", unit="s", default=60, above=0)
    recovery = Param("The time constant of recovering at rest", unit="s", default=60, above=0)
    lag = Derived(whole=True)
    line = State()
    head = State(whole=True)
    activation = State()
    left = State(initial=1)

    def design(self, rate: float) -> None:
        if self.saturation <= self.threshold:
            raise Error(f"saturation must be above the threshold of {self.quantity('threshold')}")
        # The state's own tick of delay is part of the latency.
        self.lag = max(round(self.latency * rate) - 1, 0)
        self.line = np.zeros(round(_MOST_LATENCY * rate) + 1)

    def step(self) -> None:
        self.torque, self.fitness = self.strength * self.activation * self.left, self.left

    def update(self, dt: float) -> None:
        share = (self.u - self.threshold) / (self.saturation - self.threshold)
        self.line[self.head] = min(share, 1.0) if share > 0 else 0.0
        drive = self.line[self.head - self.lag]
        self.head = self.head + 1 if self.head + 1 < len(self.line) else 0
        constant = self.rise if drive > self.activation else self.fall
        self.activation += (drive - self.activation) * dt / (constant + dt)
        resting, tiring = (1 - self.activation) / self.recovery, self.activation / self.endurance
        self.left = (self.left + resting * dt) / (1 + (resting + tiring) * dt)
