"""Periodic movement."""

import numpy as np

from ..engine.declare import Block, Derived, Flag, Input, Output, Param, State
from .filters import share_per_tick
from .limiters import WILD

_BINS = 32
# Seconds. The first keeps sensor noise out of the extremes, the second steps out of the scale.
_DENOISING, _SETTLING = 0.02, 0.2
# A movement has stopped when it covers under this share of its size in this share of a cycle.
_STILL_SIZE, _STILL_TIME = 0.15, 0.6
# The share by which two cycle times may differ and still agree.
_AGREEMENT = 0.2
_NOISE_SHARE, _NOISE_SECONDS = 0.02, 2.0
_SMOOTH_SECONDS, _RANGE_SECONDS, _LONGEST_PAUSE = 0.06, 0.5, 2.5


class SwingScaler(Block, family="Gait"):
    """Centre a periodic signal and scale it to a set amplitude, with no phase shift.

    y = amplitude·(u - middle) / size

    `middle` and `size` come from the extremes over the last one and a half cycles. It also times
    the cycles, from one rise through the top quarter of the range to the next, and says whether
    there is any movement. NaN or infinity counts as no movement.
    """

    examples = ({"least": 0.02, "rate": 200},)
    u = Input()
    y = Output(like=u)
    size = Output("Half the peak-to-peak range of the input", like=u)
    moving = Output("1 while it swings", unit="1")
    frequency = Output("Of the last two cycles if they agree, else 0", unit="Hz")
    amplitude = Param("The size of the output, if `scale` is true", unit=u, default=1, above=0)
    least = Param("A smaller size counts as standing still", unit=u, above=0)
    longest = Param("The longest cycle to expect", unit="s", default=4, above=0, tunable=False)
    scale = Flag("If false, the input passes unchanged", default=True)
    per_bin = Derived(whole=True)
    denoising = Derived()
    settling = Derived()
    highs = State("The extremes of each short stretch of the past, the newest first")
    lows = State()
    filled = State(whole=True)
    started = State()
    smooth = State()
    high = State("The extremes of the finished stretches that count")
    low = State()
    recent_high = State()
    recent_low = State()
    middle = State()
    half = State()
    was_low = State()
    since = State("Seconds since the last rise")
    cycle = State("The last cycle's time; 0 if there is none")
    timed = State()
    usual = State("The last agreed cycle time")

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        t = np.arange(round(12 * rate)) / rate
        return {"in": 0.1 + 0.5 * np.sin(2 * np.pi * 1.3 * np.minimum(t, 9))}

    def design(self, rate: float) -> None:
        self.per_bin = max(round(self.longest * rate / _BINS), 1)
        self.denoising = share_per_tick(_DENOISING, rate)
        self.settling = share_per_tick(_SETTLING, rate)
        self.highs, self.lows = np.zeros((2, _BINS))
        self.since, self.usual = 2 * self.longest, self.longest / 2

    def step(self, dt: float) -> None:
        valid = abs(self.u) < WILD
        if valid:
            _track_extremes(self, dt)
        high, low = max(self.high, self.highs[0]), min(self.low, self.lows[0])
        self.middle += self.settling * ((high + low) / 2 - self.middle)
        self.half += self.settling * ((high - low) / 2 - self.half)
        recent = (max(self.recent_high, self.highs[0]) - min(self.recent_low, self.lows[0])) / 2
        enough = max(self.least / 2, _STILL_SIZE * self.half)
        moving = valid and self.half > self.least and recent > enough
        _time_cycles(self, moving, dt)
        self.moving, self.size, self.frequency = moving, self.half, self.timed
        # A movement that grows must not overdrive what follows while the size catches up.
        offset = self.u - self.middle if valid else 0.0
        size = max(self.half, self.least, abs(offset) / 1.5)
        self.y = self.amplitude * offset / size if self.scale else self.u


def _track_extremes(self: SwingScaler, dt: float) -> None:
    if not self.started:
        self.started = 1
        self.smooth = self.middle = self.high = self.low = self.u
        self.recent_high = self.recent_low = self.u
        for i in range(_BINS):
            self.highs[i] = self.lows[i] = self.u
    self.smooth += self.denoising * (self.u - self.smooth)
    self.highs[0], self.lows[0] = max(self.highs[0], self.smooth), min(self.lows[0], self.smooth)
    self.filled += 1
    if self.filled < self.per_bin:
        return
    high = low = self.smooth
    for i in range(_BINS):
        age = i * self.per_bin * dt
        if age < 1.5 * self.usual:
            high, low = max(high, self.highs[i]), min(low, self.lows[i])
        if age < _STILL_TIME * self.usual:
            self.recent_high, self.recent_low = high, low
    self.high, self.low, self.filled = high, low, 0
    for i in range(_BINS - 1, 0, -1):
        self.highs[i], self.lows[i] = self.highs[i - 1], self.lows[i - 1]
    self.highs[0] = self.lows[0] = self.smooth


def _time_cycles(self: SwingScaler, moving: bool, dt: float) -> None:
    self.since += dt
    if self.since > 2 * self.usual:
        # The movement may come back at any pace.
        self.timed, self.usual = 0.0, max(self.usual, self.longest / 2)
    if not moving:
        self.timed = 0.0
    elif self.smooth < self.middle - self.half / 2:
        self.was_low = 1
    elif self.was_low and self.smooth > self.middle + self.half / 2:
        cycle = self.since if self.since <= self.longest else 0.0
        self.timed = 0.0
        if abs(cycle - self.cycle) < _AGREEMENT * cycle:
            self.usual = (cycle + self.cycle) / 2
            self.timed = 1 / self.usual
        self.cycle, self.since, self.was_low = cycle, 0.0, 0


class PeriodRms(Block, family="Gait"):
    """The RMS over the last few periods of a movement whose `frequency` changes.

    The window starts as zeros. NaN or infinity in the input counts as 0.
    """

    examples = ({"longest": "3 s", "rate": 200},)
    u = Input()
    frequency = Input("The movement's frequency", unit="Hz")
    y = Output(like=u)
    periods = Param("The window, in periods", default=2, above=0)
    longest = Param("The longest window", unit="s", default=10, above=0, tunable=False)
    sums = State("Sums of squares from the start of each lap of the ring")
    head = State(whole=True)
    total = State()
    last_lap = State()

    def design(self, rate: float) -> None:
        self.sums = np.broadcast_to(0.0, max(round(self.longest * rate), 1) + 1)

    def step(self, dt: float) -> None:
        self.total += self.u * self.u if abs(self.u) < WILD else 0.0
        self.sums[self.head] = self.total
        ticks = len(self.sums) - 1
        if self.frequency * dt * ticks > self.periods:
            ticks = max(int(self.periods / (self.frequency * dt) + 0.5), 1)
        start = self.head - ticks
        inside = self.total - self.sums[start] + (self.last_lap if start < 0 else 0.0)
        self.y = np.sqrt(max(inside, 0.0) / ticks)
        self.head += 1
        if self.head == len(self.sums):
            self.head, self.last_lap, self.total = 0, self.total, 0.0


class Movement(Block, family="Gait"):
    """1 while a joint moves, and for `time` afterwards, which bridges each turn. It starts at 0.

    The speed must pass `least` by four times the noise, as the changes between samples show it.
    Longer pauses that recur within the movement, as a knee's in stance, stretch `time` to 2.5 times
    at most. With `variation`, a velocity that stays alike, being biased or stuck, is no movement.
    """

    u = Input("The velocity")
    least = Input("Anything slower is standing still", unit=u)
    time = Input("The longest pause within a movement", unit="s")
    variation = Param("The least recent range of the velocity", unit=u, default=0, at_least=0)
    y = Output(unit="1")
    last = State()
    noise = State()
    paused = State("Seconds since it last moved", initial=1e9)
    usual_pause = State()
    smooth = State()
    high = State("The recent extremes of that, which fade towards it")
    low = State()
    started = State(whole=True)

    def step(self, dt: float) -> None:
        self.paused += dt
        time = self.time if 0 <= self.time < WILD else 0.0
        if abs(self.u) < WILD:
            _gauge(self, dt)
            if abs(self.u) > self.least + 4 * self.noise:
                if time / 2 < self.paused < _LONGEST_PAUSE * time:
                    self.usual_pause = max(self.paused, 0.98 * self.usual_pause)
                self.paused = 0.0
        allowed = min(max(time, 1.5 * self.usual_pause), _LONGEST_PAUSE * time)
        self.y = self.paused < allowed + dt / 2 and self.high - self.low >= self.variation


def _gauge(self: Movement, dt: float) -> None:
    if not self.started:
        # A third of a second's credit, since a range takes time to show.
        self.started, self.smooth = 1, self.u
        self.high, self.low = self.u + self.variation, self.u - self.variation
    # Counted by changes and not by ticks, since a slower sensor's samples are held.
    if self.u != self.last:
        self.noise += _NOISE_SHARE * (abs(self.u - self.last) - self.noise)
    else:
        self.noise -= min(dt / _NOISE_SECONDS, 1.0) * self.noise
    self.last = self.u
    self.smooth += min(dt / _SMOOTH_SECONDS, 1.0) * (self.u - self.smooth)
    fading = min(dt / _RANGE_SECONDS, 1.0)
    self.high = max(self.high + fading * (self.smooth - self.high), self.smooth)
    self.low = min(self.low + fading * (self.smooth - self.low), self.smooth)
