"""Energy harvesting."""

import numpy as np

from ..engine.declare import Block, Derived, Error, Input, Output, Param, State, Whole
from .limiters import WILD

_THIRD = 2 * np.pi / 3


class Generator(Block, family="Simulation"):
    """A geared three-phase generator whose current is controlled. It can only brake.

    voltage = |velocity| / velocity_constant
    torque = gear·torque_constant·current
    power = |current|·(voltage - resistance·|current|)

    The current is the last tick's command, as far as it opposes the motion and the voltage can
    drive it through the windings. The defaults are those of Selinger and Donelan (2016), who give
    no resistance or pole count.
    """

    velocity = Input("The joint's", unit="rad/s")
    command = Input("The current, signed like its torque", unit="A", feedthrough=False)
    torque = Output("On the joint", unit="N·m")
    current = Output(unit="A")
    voltage = Output("The amplitude of the induced voltage", unit="V")
    power = Output("Electrical power delivered", unit="W")
    phases = Output("The three induced voltages", unit="V", vector=True, channels=3)
    gear = Param("Turns of the rotor for one of the joint", default=110, above=0)
    torque_constant = Param("At the rotor", unit="N·m/A", default=0.0336, above=0)
    velocity_constant = Param("Joint speed per volt", unit="rad/s/V", default=0.33, above=0)
    resistance = Param("Of the windings", unit="V/A", default=1, above=0)
    pole_pairs = Whole("Electrical cycles in a turn of the rotor", default=2, at_least=1)
    wanted = State()
    electrical_angle = State()

    def design(self, rate: float) -> None:
        if self.gear * self.torque_constant * self.velocity_constant < 1 - 1e-9:
            raise Error(
                "it would give more power than it takes. The product of gear, torque_constant and "
                "velocity_constant must be at least 1"
            )

    def step(self, dt: float) -> None:
        velocity = self.velocity if abs(self.velocity) < 1e6 else 0.0
        induced = velocity / self.velocity_constant
        self.voltage = abs(induced)
        most = self.voltage / self.resistance
        self.current = min(max(self.wanted, -most), most) if self.wanted * velocity < 0 else 0.0
        self.torque = self.gear * self.torque_constant * self.current
        self.power = abs(self.current) * max(
            self.voltage - self.resistance * abs(self.current), 0.0
        )
        turned = self.electrical_angle + self.pole_pairs * self.gear * velocity * dt
        self.electrical_angle = turned % (2 * np.pi)
        for phase in range(3):
            self.phases[phase] = induced * np.cos(self.electrical_angle - phase * _THIRD)

    def update(self) -> None:
        self.wanted = self.command if abs(self.command) < np.inf else 0.0


class ThreePhaseDirection(Block, family="Control"):
    """Which way a generator turns, from the order of its three phase voltages.

    The output is 1 if they peak in the order a, b, c, -1 for the reverse, and 0 while their
    amplitude is under `threshold`. A voltage common to all three is ignored. An electrical cycle
    must last more than two ticks.
    """

    u = Input("The voltages a, b and c", vector=True, channels=3)
    y = Output("1, -1 or 0", unit="1")
    amplitude = Output("The peak voltage of one phase", unit=u)
    threshold = Param("Under this the rotor counts as still", unit=u, default=0, at_least=0)
    smoothing = Param("The time over which turning is averaged", unit="s", default=0, at_least=0)
    share = Derived()
    last_alpha = State()
    last_beta = State()
    turning = State()

    def design(self, rate: float) -> None:
        self.share = 1 / (1 + self.smoothing * rate)

    def step(self) -> None:
        # Clarke's transform gives a vector that turns with the rotor.
        alpha = (2 * self.u[0] - self.u[1] - self.u[2]) / 3
        beta = (self.u[1] - self.u[2]) / np.sqrt(3.0)
        self.amplitude = np.sqrt(alpha * alpha + beta * beta)
        if self.threshold < self.amplitude < WILD:
            swept = self.last_alpha * beta - self.last_beta * alpha
            self.turning += self.share * (swept - self.turning)
            self.last_alpha, self.last_beta = alpha, beta
        else:
            self.turning, self.last_alpha, self.last_beta = 0.0, 0.0, 0.0
        self.y = np.sign(self.turning)
