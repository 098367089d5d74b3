"""Integrators, derivatives and PID control."""

import math
import sys

from ..engine.declare import ANY, Block, Derived, Error, Input, Output, Param, State, doubt
from .limiters import finite_or_zero


def _check_limits(block: "Integrator | Pid") -> None:
    if block.low > block.high or block.low == math.inf or block.high == -math.inf:
        raise Error(f"low {block.quantity('low')} must not be above high {block.quantity('high')}")


def _smoothing(cutoff: float | None, rate: float) -> float:
    """The share of each new value that a first-order low-pass takes."""
    return 1.0 if cutoff is None else -math.expm1(-2 * math.pi * cutoff / rate)


class Integrator(Block, family="Dynamics"):
    """Integrate by forward Euler, within limits and with no wind-up. It breaks a loop.

    y[n+1] = clip(y[n] + u[n]·dt, low, high), from y[0] = initial + start[0]
    """

    u = Input(feedthrough=False)
    y = Output(unit=u * "s")
    start = Input("A signal to start from, read on the first tick", unit=y, default=0)
    initial = Param("The first output", unit=y, default=0, tunable=False)
    low = Param("The least output", unit=y, default=-math.inf)
    high = Param("The greatest output", unit=y, default=math.inf)
    total = State(initial=initial)
    started = State(whole=True)

    def design(self, rate: float) -> None:
        _check_limits(self)
        if self.initial and not self.low <= self.initial <= self.high:
            text = f"initial {self.quantity('initial')} is outside low and high, so it starts at"
            doubt(self, f"{text} the nearer of those. Change one", "initial")
        # In a feedback loop every tick waits for the clip, so it is left out where it cannot act.
        self.step = _hold if math.isinf(self.low) and math.isinf(self.high) else _hold_within_limits

    def update(self, dt: float) -> None:
        self.total += self.u * dt


def _hold(self: Integrator) -> None:
    if not self.started:
        self.total += self.start
    self.started = 1  # Set on every tick, so that the compiler can move the test out of its loop.
    self.y = self.total


def _hold_within_limits(self: Integrator) -> None:
    _hold(self)
    self.total = self.y = min(max(self.total, self.low), self.high)


class Derivative(Block, family="Dynamics"):
    """The backward difference, 0 on the first tick, and if asked through a first-order low-pass.

    y[n] = (u[n] - u[n-1]) / dt
    """

    u = Input()
    y = Output(unit=u / "s")
    cutoff = Param("The low-pass's frequency", unit="Hz", above=0, nyquist=True, default=None)
    share = Derived()
    last = State()
    slope = State()
    started = State()

    def design(self, rate: float) -> None:
        self.share = _smoothing(self.cutoff, rate)

    def step(self, dt: float) -> None:
        self.y = _differentiate(self, dt)


def _differentiate(self: "Derivative | Pid", dt: float) -> float:
    slope = (self.u - self.last) / dt if self.started else 0.0
    self.slope = slope if self.share == 1 else self.slope + self.share * (slope - self.slope)
    self.last, self.started = self.u, 1
    return self.slope


class Pid(Block, family="Control", aliases=["pid controller"]):
    """A PID controller on an error signal, with output limits and no wind-up.

    y = clip(kp·u + ki·∫u dt + kd·du/dt, low, high)

    The integral includes this tick, and grows only as far as takes the output to a limit. The
    derivative is as in `derivative`. NaN or infinity gives 0, or the limit nearest it.

    Tuning `ki` makes no jump, but at 0 it drops the integral. A limit that is tuned inwards takes
    the integral with it, so the output leaves that limit as soon as the error turns.
    """

    examples = ({"kp": 2, "ki": 3, "kd": 0.01, "low": -3, "high": 3},)
    u = Input("The error")
    kp = Param("The proportional gain", unit=ANY)
    y = Output(unit=u * kp)
    ki = Param("The integral gain", unit=kp / "s", default=0)
    kd = Param("The derivative gain", unit=kp * "s", default=0)
    cutoff = Param("The derivative's low-pass", unit="Hz", above=0, nyquist=True, default=None)
    low = Param("The least output", unit=y, default=-math.inf)
    high = Param("The greatest output", unit=y, default=math.inf)
    share = Derived()
    floor = Derived("`low`, kept finite so that a state can hold it")
    ceiling = Derived()
    last_floor = State()
    last_ceiling = State()
    integral = State()
    last = State()
    slope = State()
    started = State()

    def design(self, rate: float) -> None:
        _check_limits(self)
        if self.cutoff is not None and self.quantity("kd").span == (0, 0):
            text = "cutoff has no effect, as it filters the derivative alone and kd is 0"
            doubt(self, f"{text}. Give `kd`, or filter the input instead", "cutoff")
        self.share = _smoothing(self.cutoff, rate)
        self.last_floor = self.floor = max(self.low, -sys.float_info.max)
        self.last_ceiling = self.ceiling = min(self.high, sys.float_info.max)

    def step(self, dt: float) -> None:
        _follow_tuning(self)
        direct = self.kp * self.u + self.kd * _differentiate(self, dt)
        least, most = min(self.low - direct, self.integral), max(self.high - direct, self.integral)
        self.integral = min(max(self.integral + self.ki * self.u * dt, least), most)
        total = direct + self.integral
        self.y = min(max(finite_or_zero(total), self.low), self.high)


def _follow_tuning(self: Pid) -> None:
    if self.ceiling < self.last_ceiling:
        self.integral = min(self.integral, self.ceiling)
    if self.floor > self.last_floor:
        self.integral = max(self.integral, self.floor)
    self.last_floor, self.last_ceiling = self.floor, self.ceiling
    if self.ki == 0:
        self.integral *= 0.0  # A NaN stays, to be reported.
