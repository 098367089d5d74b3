"""Filters over a moving window."""

import math

import numpy as np

from ..engine.declare import Block, Error, Input, Output, Param, State, Table, Whole


class Fir(Block, family="Filters"):
    """A finite impulse response filter.

    y[n] = Σ taps[k]·u[n - k]
    """

    examples = ({"taps": [0.5, 0.3, 0.2]},)
    u = Input()
    y = Output(like=u)
    taps = Table("The weights, the newest sample's first")
    line = State()
    head = State(whole=True)

    def design(self, rate: float) -> None:
        self.line = np.zeros(2 * len(self.taps))

    def frequency_response(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        return np.polyval(self.taps[::-1], np.exp(-2j * np.pi * frequencies / rate))

    def step(self) -> None:
        # Each sample is kept twice, so that the window never wraps.
        count = len(self.taps)
        self.head = self.head - 1 if self.head > 0 else count - 1
        self.line[self.head] = self.line[self.head + count] = self.u
        total = 0.0
        for k in range(count):
            total += self.taps[k] * self.line[self.head + k]
        self.y = total


class _Window(Block):
    """Keeps the last samples in a ring that starts as zeros."""

    examples = ({"ticks": 15}, {"time": "50 ms"})
    u = Input()
    y = Output(like=u)
    ticks = Whole("The window in ticks", default=None, at_least=1)
    time = Param("The window as a time", unit="s", above=0, default=None, tunable=False)
    ring = State()
    head = State(whole=True)

    def design(self, rate: float) -> None:
        if (self.ticks is None) == (self.time is None):
            raise Error("give the window as either `ticks: 15` or `time: 100 ms`")
        length = self.ticks or round(self.time * rate)
        if length < 1:
            raise Error(f"time must be at least a tick ({1 / rate:g} s)")
        self.ring = np.broadcast_to(0.0, length)


class _Summing(_Window):
    total = State()
    fresh = State()


def _mean_with(self: _Summing, value: float) -> float:
    self.total += value - self.ring[self.head]
    self.fresh += value
    self.ring[self.head] = value
    self.head += 1
    if self.head == len(self.ring):
        # Summing afresh each time round keeps rounding, and a NaN, from lasting.
        self.total, self.fresh, self.head = self.fresh, 0.0, 0
    return self.total / len(self.ring)


class MovingMean(_Summing, family="Filters"):
    """The mean over a window of `ticks` or `time`, which starts as zeros."""

    def frequency_response(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        length, cycles = len(self.ring), frequencies / rate
        delay = np.exp(-1j * np.pi * cycles * (length - 1))
        return np.sinc(cycles * length) / np.sinc(cycles) * delay

    def step(self) -> None:
        self.y = _mean_with(self, self.u)


class MovingRms(_Summing, family="Filters"):
    """The root mean square over a window of `ticks` or `time`, which starts as zeros."""

    def step(self) -> None:
        self.y = np.sqrt(max(_mean_with(self, self.u * self.u), 0.0))


class MovingMedian(_Window, family="Filters"):
    """The median over a window of `ticks` or `time`, which starts as zeros.

    While the window holds a NaN, so does the output.
    """

    ranked = State()
    spoilt_for = State(whole=True)

    def design(self, rate: float) -> None:
        super().design(rate)
        self.ranked = self.ring

    def step(self) -> None:
        value = self.u
        self.spoilt_for = max(self.spoilt_for - 1, 0)
        if value != value:
            value, self.spoilt_for = 0.0, len(self.ring)
        replace_ranked(self.ranked, len(self.ring), self.ring[self.head], value)
        self.ring[self.head] = value
        self.head = self.head + 1 if self.head + 1 < len(self.ring) else 0
        self.y = math.nan if self.spoilt_for else median_of(self.ranked, len(self.ring))


def replace_ranked(ranked: np.ndarray, count: int, old: float, new: float) -> None:
    """Swap one value for another among the first `count` of a sorted array, and keep it sorted."""
    at = 0
    while at < count - 1 and ranked[at] != old:
        at += 1
    while at > 0 and ranked[at - 1] > new:
        ranked[at] = ranked[at - 1]
        at -= 1
    while at < count - 1 and ranked[at + 1] < new:
        ranked[at] = ranked[at + 1]
        at += 1
    ranked[at] = new


def median_of(ranked: np.ndarray, count: int) -> float:
    return (ranked[(count - 1) >> 1] + ranked[count >> 1]) / 2


class MajorityVote(_Window, family="Classifiers and learning"):
    """The commonest input in a window of `ticks` or `time`, to steady a classifier.

    The window starts as zeros, and NaN votes for 0. The output changes only when another value
    has more votes than it, and then to the newest of those with the most.
    """

    votes = State("For each place in the ring, how often its value is in the ring")
    winner = State()

    def design(self, rate: float) -> None:
        super().design(rate)
        self.votes = np.broadcast_to(float(len(self.ring)), len(self.ring))

    def step(self) -> None:
        old, new = self.ring[self.head], self.u if abs(self.u) < np.inf else 0.0
        if new != old:
            _replace_vote(self, old, new)
        self.head = self.head + 1 if self.head + 1 < len(self.ring) else 0
        self.y = self.winner


def _replace_vote(self: MajorityVote, old: float, new: float) -> None:
    self.ring[self.head] = new
    alike = 0.0
    for i in range(len(self.ring)):
        alike += self.ring[i] == new
    most, leader, held = 0.0, new, 0.0
    for age in range(len(self.ring)):
        i = self.head - age
        self.votes[i] = alike if self.ring[i] == new else self.votes[i] - (self.ring[i] == old)
        if self.votes[i] > most:
            most, leader = self.votes[i], self.ring[i]
        if self.ring[i] == self.winner:
            held = self.votes[i]
    if most > held:
        self.winner = leader
