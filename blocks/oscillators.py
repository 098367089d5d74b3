"""Oscillators and periodic movement."""

import math

import numpy as np

from ..engine.declare import (
    Block,
    Derived,
    Error,
    Flag,
    Input,
    Output,
    Param,
    State,
    Whole,
    is_on,
)

_TURN = 2 * math.pi
_BINS = 32
# Seconds. The first keeps sensor noise out of the extremes, the second steps out of the scale.
_DENOISING, _SETTLING = 0.02, 0.2
# A movement has stopped when it covers under this share of its size in this share of a cycle.
_STILL_SIZE, _STILL_TIME = 0.15, 0.6
# The shares by which two cycle times may differ and agree, and a frequency may be off its hint.
_AGREEMENT, _ASTRAY = 0.2, 0.15
# The least share of the signal's RMS in the fundamental; an oscillator at half speed has none.
_FUNDAMENTAL = 0.3
_FRESH_ERROR = 1.0


def _bursts_of_swinging(rate: float) -> np.ndarray:
    t = np.arange(round(12 * rate)) / rate
    return 0.1 + 0.5 * np.sin(_TURN * 1.3 * np.minimum(t, 9))


class SwingScaler(Block):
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
    amplitude = Param("The size of the output", unit=u, default=1, above=0)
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
        return {"in": _bursts_of_swinging(rate)}

    def design(self, rate: float) -> None:
        self.per_bin = max(round(self.longest * rate / _BINS), 1)
        self.denoising = -math.expm1(-1 / (_DENOISING * rate))
        self.settling = -math.expm1(-1 / (_SETTLING * rate))
        self.highs, self.lows = np.zeros((2, _BINS))
        self.since, self.usual = 2 * self.longest, self.longest / 2

    def step(self, dt: float) -> None:
        valid = abs(self.u) < 1e100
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


class AdaptiveOscillator(Block):
    """Find the phase and frequency of a periodic signal, and learn its Fourier series.

    e = u - Σ (αₖ·cos kφ + βₖ·sin kφ), for k from 0 to `harmonics`
    dφ/dt = ω - coupling·e·sin φ, and dω/dt = -coupling·e·sin φ
    dαₖ/dt = learning·e·cos kφ, and dβₖ/dt = learning·e·sin kφ

    The defaults suit an amplitude of about 0.5: put a `swing_scaler` in front. These equations
    leave φ at an offset from the signal that depends on its speed. With `anchor`, phase 0 is
    always the peak of the fundamental, so a profile over phase holds at any speed and on any day.

    While `moving` is off, or the input is not finite, the phase stands and the frequency is the
    last one that was locked. If it strays from a `hint` while not locked, it starts again there.
    """

    examples = ({"rate": 200},)
    u = Input()
    moving = Input("Off while there is no movement to follow", default=1)
    hint = Input("A rough frequency, or 0 for none", unit="Hz", default=0)
    phase = Output("From 0 to 2π", unit="rad")
    frequency = Output("ω, smoothed", unit="Hz")
    estimate = Output("The Fourier series at this phase", like=u)
    locked = Output("1 while the series matches the input", unit="1")
    coupling = Param("ε: how hard the error pulls phase and frequency", default=20, at_least=0)
    learning = Param("η: how fast the series adapts", default=2, at_least=0)
    harmonics = Whole("The length of the series", default=20, at_least=1, at_most=200)
    initial = Param("The first frequency", unit="Hz", default=1, above=0, tunable=False)
    lowest = Param("The least frequency", unit="Hz", default=0.2, above=0)
    highest = Param("The greatest frequency", unit="Hz", default=5, above=0, nyquist=True)
    smoothing = Param("The time constant of `frequency`", unit="s", default=1, at_least=0)
    tolerance = Param(
        "It locks after a cycle with an RMS error under this share of the signal's RMS, and "
        "unlocks at twice that",
        default=0.25,
        above=0,
    )
    anchor = Flag("Keep phase 0 at the peak of the fundamental", default=True)
    paced = Flag("Under 1 Hz, adapt as much per cycle as at 1 Hz and no more", default=True)
    following = Derived()
    phi = State()
    omega = State()
    alpha = State()
    beta = State()
    cosines = State()
    sines = State()
    shown = State("ω, smoothed")
    trusted = State("The same, from before anything went wrong")
    candidate = State()
    mismatch = State("The mean square of the error, over the signal's", initial=_FRESH_ERROR)
    matched = State("Cycles with a small mismatch")
    waited = State("Cycles since it last started again", initial=10)

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        angle = _bursts_of_swinging(rate)
        return {"in": angle, "moving": np.ones_like(angle), "hint": np.zeros_like(angle)}

    def design(self, rate: float) -> None:
        if not self.lowest <= self.initial <= self.highest:
            raise Error(f"initial {self.quantity('initial')} must lie between lowest and highest")
        if self.learning * (self.harmonics + 1) > rate:
            raise Error(
                f"at {rate:g} Hz its series would not settle. Keep learning × (harmonics + 1) "
                "under the rate"
            )
        self.following = -math.expm1(-1 / (self.smoothing * rate)) if self.smoothing else 1.0
        self.omega = self.shown = self.trusted = self.candidate = _TURN * self.initial
        self.alpha, self.beta, self.cosines, self.sines = np.zeros((4, self.harmonics + 1))

    def step(self, dt: float) -> None:
        active = is_on(self.moving) and abs(self.u) < 1e100
        if active and self.matched < 1:
            _follow_hint(self)
        estimate, power = _series(self)
        offset = np.arctan2(self.beta[1], self.alpha[1]) if self.anchor else 0.0
        self.phase, self.estimate = _wrapped(self.phi - offset), estimate
        if active:
            _judge(self, self.u - estimate, power, dt)
            _adapt(self, self.u - estimate, offset, dt)
        else:
            self.phi, self.candidate = self.phase, self.trusted
            _start_again(self, self.trusted)
        self.frequency, self.locked = self.shown / _TURN, self.matched >= 1


def _wrapped(angle: float) -> float:
    angle = angle % _TURN
    return angle if angle < _TURN else 0.0


def _series(self: AdaptiveOscillator) -> tuple[float, float]:
    """The series at the present phase, and its variance over a cycle."""
    first_cosine, first_sine = np.cos(self.phi), np.sin(self.phi)
    cosine, sine, total, power = 1.0, 0.0, self.alpha[0], 0.0
    self.cosines[0] = 1.0
    for k in range(1, len(self.alpha)):
        cosine, sine = _rotated(cosine, sine, first_cosine, first_sine)
        self.cosines[k], self.sines[k] = cosine, sine
        total += self.alpha[k] * cosine + self.beta[k] * sine
        power += self.alpha[k] * self.alpha[k] + self.beta[k] * self.beta[k]
    return total, power / 2


def _rotated(x: float, y: float, cosine: float, sine: float) -> tuple[float, float]:
    return x * cosine - y * sine, y * cosine + x * sine


def _judge(self: AdaptiveOscillator, error: float, power: float, dt: float) -> None:
    cycles = self.omega * dt / _TURN
    share = min(error * error / power, 4.0) if power > 0 else _FRESH_ERROR
    self.mismatch += min(2 * cycles, 1.0) * (share - self.mismatch)
    fundamental = (self.alpha[1] * self.alpha[1] + self.beta[1] * self.beta[1]) / 2
    allowed = self.tolerance * (2 if self.matched >= 1 else 1)
    fits = self.mismatch < allowed * allowed and fundamental > _FUNDAMENTAL * _FUNDAMENTAL * power
    self.matched = self.matched + cycles if fits else 0.0
    self.waited += cycles


def _adapt(self: AdaptiveOscillator, error: float, offset: float, dt: float) -> None:
    pace = min(self.shown / _TURN, 1.0) if self.paced else 1.0
    nudge = pace * error * dt
    pull = self.coupling * nudge * self.sines[1]
    for k in range(len(self.alpha)):
        self.alpha[k] += self.learning * nudge * self.cosines[k]
        self.beta[k] += self.learning * nudge * self.sines[k]
    self.phi += self.omega * dt - pull
    self.omega = min(max(self.omega - pace * pull, _TURN * self.lowest), _TURN * self.highest)
    self.shown += self.following * (self.omega - self.shown)
    if self.phi >= _TURN:
        # Stopping drags ω away before it shows, so a value is trusted only a cycle later.
        if self.matched >= 1:
            self.trusted = self.candidate if self.matched >= 2 else self.shown
            self.candidate = self.shown
        if self.anchor:
            _shift(self, offset)
    self.phi = _wrapped(self.phi)


def _shift(self: AdaptiveOscillator, offset: float) -> None:
    """Move the origin of φ and leave the series as it is.

    The equations keep β₁ + ω·learning / coupling constant, which bounds how far ω can move.
    Turning β₁ back to zero lifts that bound.
    """
    self.phi -= offset
    first_cosine, first_sine = np.cos(offset), -np.sin(offset)
    cosine, sine = 1.0, 0.0
    for k in range(1, len(self.alpha)):
        cosine, sine = _rotated(cosine, sine, first_cosine, first_sine)
        self.alpha[k], self.beta[k] = _rotated(self.alpha[k], self.beta[k], cosine, sine)


def _follow_hint(self: AdaptiveOscillator) -> None:
    hinted = _TURN * self.hint
    usable = self.lowest <= self.hint <= self.highest and self.waited > 3
    if usable and abs(self.shown - hinted) > _ASTRAY * hinted:
        self.waited = 0.0
        _start_again(self, hinted)


def _start_again(self: AdaptiveOscillator, omega: float) -> None:
    self.omega = self.shown = omega
    self.mismatch, self.matched = _FRESH_ERROR, 0.0
    for k in range(len(self.alpha)):
        self.alpha[k] = self.beta[k] = 0.0


class PeriodRms(Block):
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
        self.total += self.u * self.u if abs(self.u) < 1e100 else 0.0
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
