"""Limb dynamics."""

import numpy as np

from ..engine.declare import Block, Input, Output, Param, Port


def joints(_: Block) -> Port:
    return Port("", channels=2, names=("shoulder", "elbow"), numbered=True)


class TwoLinks(Block):
    """Two links in a vertical plane, with a point mass at the tip. By default an adult's arm."""

    abstract = True
    payload = Input("The mass at the tip", unit="kg", default=0)
    upper_mass = Param("Of the link nearer the body", unit="kg", default=2.1, above=0)
    upper_length = Param("From the first joint to the second", unit="m", default=0.31, above=0)
    lower_mass = Param("Of the farther link", unit="kg", default=1.65, above=0)
    lower_length = Param("From the second joint to the payload", unit="m", default=0.33, above=0)
    centre = Param(
        "Each link's centre of mass, as a share of its length", default=0.47, above=0, at_most=1
    )
    gyration = Param("Its radius of gyration about that, likewise", default=0.33, above=0)
    gravity = Param("0 for a horizontal plane", unit="m/s^2", default=9.81, at_least=0)


def inertia_matrix(self: TwoLinks, angle: np.ndarray) -> tuple[float, float, float]:
    """H₁₁, H₁₂ and H₂₂."""
    spread = self.centre * self.centre + self.gyration * self.gyration
    upper = self.upper_mass * spread + self.lower_mass + self.payload
    lower = (self.lower_mass * spread + self.payload) * self.lower_length * self.lower_length
    cross = _lower_moment(self) * self.upper_length * np.cos(angle[1])
    return upper * self.upper_length * self.upper_length + lower + 2 * cross, lower + cross, lower


def bias_torques(self: TwoLinks, angle: np.ndarray, velocity: np.ndarray) -> tuple[float, float]:
    """C·q̇ + G: what each joint needs so as not to accelerate."""
    moment = (self.upper_mass * self.centre + self.lower_mass + self.payload) * self.upper_length
    swirl = _lower_moment(self) * self.upper_length * np.sin(angle[1])
    lower = self.gravity * _lower_moment(self) * np.sin(angle[0] + angle[1])
    upper = self.gravity * moment * np.sin(angle[0]) + lower
    return (
        upper - swirl * velocity[1] * (2 * velocity[0] + velocity[1]),
        lower + swirl * velocity[0] * velocity[0],
    )


def joint_torques(
    self: TwoLinks, angle: np.ndarray, velocity: np.ndarray, acceleration: np.ndarray
) -> tuple[float, float]:
    upper, cross, lower = inertia_matrix(self, angle)
    first, second = bias_torques(self, angle, velocity)
    return (
        first + upper * acceleration[0] + cross * acceleration[1],
        second + cross * acceleration[0] + lower * acceleration[1],
    )


def _lower_moment(self: TwoLinks) -> float:
    return (self.lower_mass * self.centre + self.payload) * self.lower_length


class TwoLinkInverseDynamics(TwoLinks, family="Control"):
    """The joint torques behind the movement of two links in a vertical plane, with a payload.

    y = H(q)·q̈ + C(q, q̇)·q̇ + G(q)

    Angles and torques have two channels, the joint nearer the body first. The first angle is from
    straight down, the second from in line with the first link, both positive the same way. The
    defaults are for an adult's arm: add an exoskeleton's mass to them.
    """

    angle = Input(unit="rad", vector=True, channels=2)
    velocity = Input(unit="rad/s", vector=True, channels=2)
    acceleration = Input(unit="rad/s^2", vector=True, channels=2)
    y = Output("The torques", unit="N·m", vector=True, channels=joints)

    def step(self) -> None:
        self.y[0], self.y[1] = joint_torques(self, self.angle, self.velocity, self.acceleration)
