"""A simulated walker in an ankle exoskeleton."""

import numpy as np

from ...engine.declare import Block, Derived, Input, Output, Param, State, Whole
from ..randomness import gaussian

# Shares of the gait cycle, from textbook level walking.
_BURST_PEAK, _BURST_RISE, _BURST_FALL = 0.41, 0.14, 0.055
_TOE_OFF = 0.62
_RESTING_EFFORT = 0.02


class AnkleWalker(Block, family="Simulation"):
    """A person on a treadmill, whose soleus gives way to a device that helps at the ankle.

    The soleus bursts once a stride, and its torque follows after an electromechanical lag. After
    each stride the walker moves the burst's size a share `learning` of the way to what would
    bring the total plantarflexion impulse back to normal. Stride time and effort vary at random.
    """

    assist = Input("The device's plantarflexion torque", unit="N·m", feedthrough=False)
    effort = Output("Soleus drive; 1 is the unassisted peak", unit="1")
    heel_strike = Output(unit="event")
    torque = Output("The muscles' plantarflexion torque", unit="N·m")
    force = Output("Vertical ground force", unit="N")
    mass = Param("Body mass", unit="kg", default=74, above=0)
    strength = Param("Torque per mass at an effort of 1", unit="N·m/kg", default=1.7, above=0)
    stride = Param("Mean stride time", unit="s", default=1.1, at_least=0.2)
    lag = Param("From drive to torque", unit="s", default=0.06, above=0)
    learning = Param(
        "The share of an error corrected per stride", default=0.05, at_least=0, at_most=1
    )
    variability = Param("The spread of effort between strides", default=0.08, at_least=0, below=0.3)
    jitter = Param("The spread of stride time, as a share", default=0.02, at_least=0, below=0.2)
    seed = Whole("Which walker", default=0, tunable=True)
    following = Derived()
    phase = State()
    strides = State(whole=True)
    struck = State(initial=1)
    habit = State("The burst's learned size", initial=1)
    whim = State("This stride's random factor on it", initial=1)
    pace = State(initial=1)
    activation = State()
    device_impulse = State()
    normal_impulse = State()

    def design(self, rate: float) -> None:
        self.following = -np.expm1(-1 / (self.lag * rate))

    def step(self) -> None:
        self.effort = _RESTING_EFFORT + self.habit * self.whim * _burst(self.phase)
        self.heel_strike = self.struck
        self.torque = self.mass * self.strength * self.activation
        stance = np.pi * min(self.phase / _TOE_OFF, 1.0)
        self.force = self.mass * 9.81 * max(1.1 * np.sin(stance) + 0.33 * np.sin(3 * stance), 0.0)

    def update(self, dt: float, channel: int) -> None:
        self.activation += self.following * (self.effort - self.activation)
        if self.phase < _TOE_OFF:
            self.device_impulse += self.assist * dt
            self.normal_impulse += self.mass * self.strength * _burst(self.phase) * dt
        self.phase += self.pace * dt / self.stride
        self.struck = self.phase >= 1
        if self.struck:
            needed = 1 - self.device_impulse / self.normal_impulse
            self.habit = min(max(self.habit + self.learning * (needed - self.habit), 0.0), 2.0)
            self.phase, self.device_impulse, self.normal_impulse = self.phase % 1, 0.0, 0.0
            self.strides += 1
            self.whim = np.exp(self.variability * gaussian(self.seed, 2 * channel, self.strides))
            self.pace = np.exp(self.jitter * gaussian(self.seed, 2 * channel + 1, self.strides))


def _burst(phase: float) -> float:
    width = _BURST_RISE if phase < _BURST_PEAK else _BURST_FALL
    distance = (phase - _BURST_PEAK) / width
    return np.exp(-0.5 * distance * distance)


class PneumaticActuator(Block, family="Simulation"):
    """A proportional pressure valve and an artificial muscle that pulls on a lever.

    The pressure follows the command with one time constant while filling and another while
    venting. The force is proportional to it, and the muscle cannot push.
    """

    examples = ({"full_scale": "1 V"},)
    u = Input("The valve's command", unit="V", feedthrough=False)
    pressure = Output(unit="bar")
    force = Output(unit="N")
    torque = Output(unit="N·m")
    full_scale = Param("The command for the supply pressure", unit="V", default=10, above=0)
    supply = Param("The supply pressure", unit="bar", default=6.2, above=0)
    pull = Param("Force per pressure", unit="N/bar", default=90, above=0)
    lever = Param("The moment arm", unit="m", default=0.1, above=0)
    filling = Param("The time constant while filling", unit="s", default=0.04, above=0)
    venting = Param("The time constant while venting", unit="s", default=0.06, above=0)
    inside = State()

    def step(self) -> None:
        self.pressure = self.inside
        self.force = self.pull * self.inside
        self.torque = self.lever * self.force

    def update(self, dt: float) -> None:
        target = self.supply * min(max(self.u / self.full_scale, 0.0), 1.0)
        constant = self.filling if target > self.inside else self.venting
        self.inside += (target - self.inside) * dt / (constant + dt)
