"""A simulated arm that lifts, and the air that helps it."""

import numpy as np

from ...engine.declare import Block, Error, Input, Output, Param, State, Table
from ..air import ATMOSPHERE, flow_share
from ..two_link import TwoLinks, bias_torques, inertia_matrix, joint_torques, joints

_RESTING_EFFORT = 0.005


def _check_pairs(block: Block, *names: str) -> None:
    for name in names:
        if len(getattr(block, name)) != 2:
            raise Error(f"{name} must be a list of two: the shoulder's and the elbow's")


class TwoLinkArm(TwoLinks, family="Simulation"):
    """A shoulder and an elbow in a vertical plane, with a payload in the hand.

    H(q)·q̈ + C(q, q̇)·q̇ + G(q) + damping·q̇ = u

    Angles are as in `two_link_inverse_dynamics`. Each joint stops dead at the end of its range.
    """

    examples = ({"initial": [0.5, 0.5]},)
    u = Input("The joint torques", unit="N·m", vector=True, channels=2, feedthrough=False)
    payload = Input("The mass in the hand", unit="kg", default=0, feedthrough=False)
    angle = Output(unit="rad", vector=True, channels=joints)
    velocity = Output(unit="rad/s", vector=True, channels=joints)
    damping = Param("Of each passive joint", unit="N·m·s/rad", default=0.2, at_least=0)
    low = Table("Each joint's least angle", unit="rad", default=[-1, 0])
    high = Table("Each joint's greatest angle", unit="rad", default=[3, 2.6])
    initial = Table("The first angles", unit="rad", default=[0, 0], tunable=False)
    q = State(initial=initial)
    speed = State()

    def design(self, rate: float) -> None:
        _check_pairs(self, "low", "high", "initial")
        if (self.initial < self.low).any() or (self.initial > self.high).any():
            raise Error("each initial angle must lie between low and high")
        self.speed = np.zeros(2)

    def step(self) -> None:
        for i in range(2):
            self.angle[i], self.velocity[i] = self.q[i], self.speed[i]

    def update(self, dt: float) -> None:
        upper, cross, lower = inertia_matrix(self, self.q)
        first, second = bias_torques(self, self.q, self.speed)
        first = self.u[0] - self.damping * self.speed[0] - first
        second = self.u[1] - self.damping * self.speed[1] - second
        share = dt / (upper * lower - cross * cross)
        shoulder = self.speed[0] + (lower * first - cross * second) * share
        elbow = self.speed[1] + (upper * second - cross * first) * share
        # A stop's impulse acts on its own joint, and passes the momentum on to the other.
        if _at_stop(self, 1, elbow):
            shoulder, elbow = shoulder + cross / upper * elbow, 0.0
        if _at_stop(self, 0, shoulder):
            shoulder, elbow = 0.0, elbow + cross / lower * shoulder
        self.speed[0], self.speed[1] = shoulder, 0.0 if _at_stop(self, 1, elbow) else elbow
        for i in range(2):
            self.q[i] = min(max(self.q[i] + self.speed[i] * dt, self.low[i]), self.high[i])


def _at_stop(self: TwoLinkArm, joint: int, speed: float) -> bool:
    return self.q[joint] <= self.low[joint] if speed < 0 else self.q[joint] >= self.high[joint]


class LiftingPerson(TwoLinks, family="Simulation"):
    """A person who moves a `two_link_arm` to target angles, and eases off as a device helps.

    The person plans a smooth path, and drives the muscles with the torque that it needs, plus a
    correction of errors, less the assistance felt. Torque follows the drive after a lag. The
    muscles also resist straying from the planned speed by themselves, with no lag and no drive.
    """

    target = Input("Where the joints should go", unit="rad", vector=True, channels=2)
    angle = Input(unit="rad", vector=True, channels=2)
    velocity = Input(unit="rad/s", vector=True, channels=2)
    assist = Input("The device's torques", unit="N·m", vector=True, channels=2, feedthrough=False)
    flexors = Output("Their drive, 0 to 1", unit="1", vector=True, channels=joints)
    torque = Output("The muscles' net torques", unit="N·m", vector=True, channels=joints)
    strength = Table("The torques at full drive", unit="N·m", default=[55, 50], above=0)
    stiffness = Table("The correction per error", unit="N·m/rad", default=[20, 10], at_least=0)
    damping = Table("And per error in speed", unit="N·m·s/rad", default=[2, 1], at_least=0)
    viscosity = Table("The muscles' own damping", unit="N·m·s/rad", default=[4, 1.5], at_least=0)
    haste = Param("The plan's natural frequency", unit="rad/s", default=5, above=0)
    lag = Param("From drive to torque", unit="s", default=0.05, above=0)
    sensing = Param("The time constant of feeling assistance", unit="s", default=0.3, above=0)
    plan = State()
    plan_speed = State()
    plan_acceleration = State()
    felt = State()
    pull = State()
    started = State()

    def design(self, rate: float) -> None:
        _check_pairs(self, "strength", "stiffness", "damping", "viscosity")
        self.plan, self.plan_speed, self.plan_acceleration, self.felt, self.pull = np.zeros((5, 2))

    def step(self, dt: float) -> None:
        for i in range(2):
            if not self.started:
                self.plan[i] = self.angle[i]
            gap = self.target[i] - self.plan[i]
            self.plan_acceleration[i] = self.haste * (self.haste * gap - 2 * self.plan_speed[i])
            self.plan_speed[i] += self.plan_acceleration[i] * dt
            self.plan[i] += self.plan_speed[i] * dt
        needed = joint_torques(self, self.angle, self.plan_speed, self.plan_acceleration)
        for i in range(2):
            error, slip = self.plan[i] - self.angle[i], self.plan_speed[i] - self.velocity[i]
            wanted = needed[i] + self.stiffness[i] * error + self.damping[i] * slip - self.felt[i]
            drive = min(max(wanted / self.strength[i], -1.0), 1.0)
            following = dt / (self.lag + dt) if self.started else 1.0
            self.pull[i] += following * (drive * self.strength[i] - self.pull[i])
            self.flexors[i] = max(drive, _RESTING_EFFORT)
            self.torque[i] = self.pull[i] + self.viscosity[i] * slip
        self.started = 1

    def update(self, dt: float) -> None:
        for i in range(2):
            self.felt[i] += (self.assist[i] - self.felt[i]) * dt / (self.sensing + dt)


class AirValve(Block, family="Simulation"):
    """A proportional valve that fills a fixed volume from a supply, or vents it.

    dP/dt = |u|·conductance·(upstream absolute pressure)·(1 atm) / volume

    That is the choked flow. It falls along a quarter ellipse to 0 as the two pressures meet.
    """

    u = Input("1 fills, 0 is shut, -1 vents", unit="1", feedthrough=False)
    pressure = Output("Above the atmosphere's", unit="bar")
    supply = Param("The supply pressure", unit="bar", default=8, above=0)
    conductance = Param("Free air per upstream pressure", unit="L/s/bar", default=0.3, above=0)
    volume = Param("Of the muscles and their tubes", unit="L", default=0.3, above=0)
    inside = State()

    def step(self) -> None:
        self.pressure = self.inside

    def update(self, dt: float) -> None:
        opening = min(max(self.u, -1.0), 1.0) if abs(self.u) < np.inf else 0.0
        upstream = ATMOSPHERE + (self.supply if opening > 0 else self.inside)
        downstream = ATMOSPHERE + (self.inside if opening > 0 else 0.0)
        flow = opening * self.conductance * upstream * flow_share(upstream, downstream)
        self.inside = min(max(self.inside + flow * ATMOSPHERE / self.volume * dt, 0.0), self.supply)
