"""Walking."""

import math

import numpy as np

from ..engine.declare import Block, Choice, Derived, Input, Output, Param, State

GRAVITY = 9.81


class StepTrigger(Block):
    """1 while a step would carry the body forward over its front foot (Ha 2015, chapter III).

    static: angle ≤ 0
    dynamic: that, or velocity² ≥ (2g / length)·(1 - cos angle)

    Neither holds while the body moves backward, nor while an input is NaN or infinite.
    """

    angle = Input("The stance leg's, positive with the body behind the foot", unit="rad")
    velocity = Input("Its rate, negative moving forward", unit="rad/s")
    kind = Choice("Whether momentum counts", "dynamic", "static", default="dynamic")
    length = Param("From the foot to the centre of mass", unit="m", default=1, above=0)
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


class ImuTilt(Block):
    """A segment's tilt in one plane, from a gyroscope and two axes of an accelerometer.

    The gyroscope is integrated, and gravity corrects the drift and learns the gyroscope's bias:

    e = (forward·cos angle - along·sin angle) / g
    d angle/dt = gyro - bias + e / time,  d bias/dt = -e / (2·time)²

    It starts from the accelerometer's tilt. A NaN or infinite sample gives NaN and is left out.
    """

    forward = Input("Across the segment; g·sin(angle) at rest", unit="m/s^2")
    along = Input("Up the segment; g·cos(angle) at rest", unit="m/s^2")
    gyro = Input("The rate of turn, positive as the top tilts backward", unit="rad/s")
    time = Param("Slower changes follow the accelerometer", unit="s", default=5, at_least=0.1)
    angle = Output("0 upright, positive with the top tilted backward", unit="rad")
    velocity = Output("The gyroscope less its bias", unit="rad/s")
    tilt = State()
    bias = State()
    started = State()

    def step(self, dt: float) -> None:
        if not abs(self.forward) + abs(self.along) + abs(self.gyro) < math.inf:
            self.angle = self.velocity = math.nan
            return
        if self.started:
            self.tilt += (self.gyro - self.bias) * dt
        else:
            self.tilt, self.started = np.arctan2(self.forward, self.along), 1
        # Linear in the acceleration, unlike an arctangent, so the jolts of walking average out.
        error = (self.forward * np.cos(self.tilt) - self.along * np.sin(self.tilt)) / GRAVITY
        self.tilt += error * dt / self.time
        self.bias -= error * dt / (4 * self.time * self.time)
        self.angle, self.velocity = self.tilt, self.gyro - self.bias
