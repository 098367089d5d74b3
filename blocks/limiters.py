"""Limiters."""

import math
import sys

from ..engine.declare import Block, Derived, Error, Input, Output, Param, State

_LARGEST = sys.float_info.max
# Larger than any reading, and small enough to square.
WILD = 1e100


def finite_or_zero(value: float) -> float:
    # Compiles to less than isfinite, which LLVM does in integer registers.
    return value if abs(value) <= _LARGEST else 0.0


class Saturate(Block, family="Maths", aliases=["saturation", "clamp", "clip", "limit"]):
    """Clip to `low` and `high`. NaN or infinity gives the safe value: 0, or the limit nearest it.

    y = min(max(u, low), high)
    """

    examples = ({"low": -0.5, "high": 0.8},)
    u = Input()
    y = Output(like=u)
    low = Param("The least output", unit=u, default=-math.inf)
    high = Param("The greatest output", unit=u, default=math.inf)

    def design(self, rate: float) -> None:
        if self.low > self.high or self.low == math.inf or self.high == -math.inf:
            raise Error(
                f"low {self.quantity('low')} must not be above high {self.quantity('high')}"
            )
        if math.isinf(self.low) and math.isinf(self.high):
            raise Error("it has no limit. Give low, high or both")

    def step(self) -> None:
        value = finite_or_zero(self.u)
        self.y = min(max(value, self.low), self.high)


class RateLimit(Block, family="Maths", aliases=["rate limiter", "slew"]):
    """Follow the input, no faster than `slope`. NaN or infinity is taken as the safe value, 0.

    y[n] = y[n-1] + clip(u[n] - y[n-1], ±slope·dt)
    """

    examples = ({"slope": 200, "fall": 100, "initial": 2},)
    u = Input()
    y = Output(like=u)
    slope = Param("The largest change per second", unit=u / "s", above=0)
    fall = Param("The largest fall per second, if not `slope`", unit=u / "s", above=0, default=None)
    initial = Param("The output before the first tick", unit=u, default=0, tunable=False)
    last = State(initial=initial)
    falling = Derived()

    def design(self, rate: float) -> None:
        self.falling = self.slope if self.fall is None else self.fall

    def step(self, dt: float) -> None:
        target = finite_or_zero(self.u)
        self.last = min(max(target, self.last - self.falling * dt), self.last + self.slope * dt)
        self.y = self.last


class DeadZone(Block, family="Maths"):
    """Ignore small inputs, with no jump at the edge.

    y = u - clip(u, ±threshold)
    """

    u = Input()
    y = Output(like=u)
    threshold = Param("Inputs up to this size give 0", unit=u, at_least=0)

    def step(self) -> None:
        self.y = self.u - min(max(self.u, -self.threshold), self.threshold)
