"""Sources."""

import numpy as np

from ..engine.declare import (
    ANY,
    CHANNELS,
    Block,
    Choice,
    Derived,
    Error,
    Flag,
    Output,
    Param,
    State,
    Table,
    Unit,
    Whole,
    doubt,
    parse_unit,
)
from .interpolation import check_table, interpolate
from .randomness import gaussian, uniform

# Of a tick: keeps an edge that falls on a tick from slipping to the next through rounding.
_SLACK = 1e-6


class Constant(Block, family="Sources"):
    """A fixed value, or a list with one for each channel."""

    value = Param("The output", unit=ANY)
    y = Output(unit=value)

    def step(self) -> None:
        self.y = self.value


class Clock(Block, family="Sources"):
    """The time since the start or the last reset, not counting time spent disabled."""

    y = Output(unit="s")

    def step(self, t: float) -> None:
        self.y = t


class Step(Block, family="Sources"):
    """Jump from `before` to `after`, on the first tick at or past `time`."""

    time = Param("When it jumps", unit="s", default=1, at_least=0)
    after = Param("The output from then on", unit=ANY, default=1)
    before = Param("The output until then", unit=after, default=0)
    y = Output(unit=after)

    def design(self, rate: float) -> None:
        if self.before and self.quantity("time").span == (0, 0):
            doubt(self, "before has no effect, as time is 0. Give a later `time`", "before")

    def step(self, t: float, dt: float) -> None:
        self.y = self.after if t + _SLACK * dt >= self.time else self.before


class Ramp(Block, family="Sources"):
    """Rise steadily from `initial`. Tuning its slope makes no jump.

    y = initial + slope·max(t - start, 0)
    """

    slope = Param("The change per second", unit=ANY, default=1)
    start = Param("When it begins", unit="s", default=0, at_least=0)
    initial = Param("The output until then", unit=ANY, default=0)
    y = Output(unit=lambda block: block.output_unit())
    per_second = Derived()
    last_slope = State()
    shift = State()

    def output_unit(self) -> Unit | None:
        slope = self.quantity("slope").unit
        return self.quantity("initial").unit or (slope and (slope * parse_unit("s")).unscaled())

    def design(self, rate: float) -> None:
        unit, slope = self.y.unit, self.quantity("slope")
        self.per_second = self.slope * slope.factor_to(unit and unit / parse_unit("s"))
        self.last_slope = self.per_second

    def step(self, t: float) -> None:
        elapsed = max(t - self.start, 0.0)
        self.shift += (self.last_slope - self.per_second) * elapsed
        self.last_slope = self.per_second
        self.y = self.initial + self.per_second * elapsed + self.shift


class Sine(Block, family="Sources", aliases=["sine wave"]):
    """A sine wave. Tuning its frequency makes no jump.

    y = offset + amplitude·sin(2π·frequency·t + phase)
    """

    frequency = Param("The frequency", unit="Hz", at_least=0, nyquist=True)
    amplitude = Param("Half the peak-to-peak size", unit=ANY, default=1)
    phase = Param("The phase at the start", unit="rad", default=0)
    offset = Param("The mean", unit=amplitude, default=0)
    y = Output(unit=amplitude)
    last_frequency = State(initial=frequency)
    shift = State()

    def step(self, t: float) -> None:
        self.shift += 2 * np.pi * (self.last_frequency - self.frequency) * t
        self.last_frequency = self.frequency
        angle = 2 * np.pi * self.frequency * t + self.phase + self.shift
        self.y = self.offset + self.amplitude * np.sin(angle)


class Chirp(Block, family="Sources"):
    """A sine wave whose frequency moves linearly from `start` to `stop`, and then stays there."""

    examples = ({"start": "1 Hz", "stop": "20 Hz", "duration": "5 s"},)
    start = Param("The first frequency", unit="Hz", at_least=0, nyquist=True)
    stop = Param("The last frequency", unit="Hz", at_least=0, nyquist=True)
    duration = Param("How long the sweep takes", unit="s", above=0)
    amplitude = Param("Half the peak-to-peak size", unit=ANY, default=1)
    y = Output(unit=amplitude)

    def step(self, t: float) -> None:
        swept = min(t, self.duration)
        mean = self.start + (self.stop - self.start) * swept / (2 * self.duration)
        self.y = self.amplitude * np.sin(2 * np.pi * (mean * swept + self.stop * (t - swept)))


class Pulse(Block, family="Sources", aliases=["pulse generator"]):
    """A train of pulses. Wired to an event port, it gives one event for each."""

    examples = ({"period": "1 s", "width": "200 ms"},)
    period = Param("From one pulse's start to the next", unit="s", above=0)
    width = Param("The length of a pulse; one tick if left out", unit="s", above=0, default=None)
    start = Param("When the first begins", unit="s", default=0, at_least=0)
    amplitude = Param("The height", unit=ANY, default=1)
    y = Output(unit=amplitude)
    length = Derived()

    def design(self, rate: float) -> None:
        self.length = 1 / rate if self.width is None else self.width
        if self.length * rate < 1 - _SLACK:
            raise Error(f"width must be at least a tick ({1 / rate:g} s), or pulses would be lost")
        if self.length >= self.period:
            raise Error(f"period must be longer than the width ({self.length:g} s)")

    def step(self, t: float, dt: float) -> None:
        since = t - self.start + _SLACK * dt
        self.y = self.amplitude if since >= 0 and since % self.period < self.length else 0.0


class TimeTable(Block, family="Sources"):
    """Play a table of values over time. The end values hold outside it, unless it repeats."""

    type_name = "table"
    examples = ({"times": [0, 1, 3], "values": [0, 2, 1]},)
    times = Table("Rising times", unit="s")
    values = Table("The value at each time", unit=ANY)
    between = Choice("How to get from one row to the next", "linear", "hold", default="linear")
    repeat = Flag("Start again at the last time", default=False)
    y = Output(unit=values)
    linear = Derived(whole=True)

    def design(self, rate: float) -> None:
        check_table(self.times, self.values, "times")
        if self.repeat and self.times[-1] <= 0:
            raise Error("to repeat, the last time must be above zero")
        self.linear = self.between == "linear"

    def step(self, t: float, dt: float) -> None:
        t = t if self.linear else t + _SLACK * dt
        t = t % self.times[-1] if self.repeat else t
        self.y = interpolate(t, self.times, self.values, self.linear != 0)


class Noise(Block, family="Sources", aliases=["random"]):
    """White noise that is the same on every run. Blocks with one seed give the same noise."""

    std = Param("The standard deviation", unit=ANY, default=1, at_least=0)
    mean = Param("The mean", unit=std, default=0)
    kind = Choice("The distribution", "gaussian", "uniform", default="gaussian")
    seed = Whole("Which noise", default=0, tunable=True)
    channels = Whole("How many independent ones", default=None, at_least=1, at_most=CHANNELS)
    y = Output(unit=std, channels=channels)
    is_gaussian = Derived(whole=True)

    def design(self, rate: float) -> None:
        self.is_gaussian = self.kind == "gaussian"

    def step(self, tick: int, channel: int) -> None:
        if self.is_gaussian:
            draw = gaussian(self.seed, channel, tick)
        else:
            draw = (uniform(self.seed, channel, tick) - 0.5) * np.sqrt(12.0)
        self.y = self.mean + self.std * draw
