"""Stimulation pulses."""

import itertools
import math
from fractions import Fraction

import numpy as np

from ..engine.declare import (
    CHANNELS,
    Alert,
    Block,
    Derived,
    Input,
    Output,
    Param,
    SettingError,
    State,
    Table,
    Whole,
)
from .checks import Check, lasting

_MOST_CHANNELS = 32
_ORDERS_TRIED = 24
# In mA and seconds. No muscle answers to so little, but a ramp passes through it.
_FAINT, _PATIENCE = 0.5, 0.5


class AmplitudeCheck(Check, family="Stimulation"):
    """Pass a stimulator's amplitude, unless it is absurd, stuck on, or stays over the limit.

    Those give 0 until `recovery` after their cause, and then a ramp of that length. One that is
    negative, too faint to be meant, or over the limit for under half a second is only reported.
    """

    examples = ({"limit": 0.5, "absurd": 1.5, "stuck": "50 ms", "recovery": "50 ms"},)
    u = Input(unit="mA")
    limit = Param("The stimulator's greatest amplitude", unit="mA", default=80, at_least=0)
    absurd = Param("More than this and `limit` is no amplitude", unit="mA", default=150, above=0)
    stuck = Param("The longest time on with no change", unit="s", default=5, above=0)
    y = Output(unit="mA")
    fault = Alert(
        "1 absurd, 2 stuck, 3 stays over the limit, 4 over it, 5 negative, 6 faint",
        "{in} is beyond any stimulator's range, so its pulses were stopped. Check its unit",
        "{in} has stayed on with no change, so its pulses were stopped. Check its source, or raise "
        "`stuck`",
        "{in} has stayed over the limit, so its pulses were stopped. Lower it, or check its unit",
        "{in} is over the limit, and was cut to it",
        "{in} is negative or not a number, which gives no pulse. Check its sign",
        "{in} stays under 0.5 mA, which moves no muscle. Check whether it is in amperes",
    )
    last = State()
    unchanged = State("Seconds")
    over = State("Seconds")
    faint = State("Seconds")
    share = State("Of the input, where it is above 0", initial=1)

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        t = np.arange(round(4 * rate)) / rate
        return {"in": np.where(t < 3, t * np.sin(5 * t), 0.3 * (t < 3.5))}

    def step(self, dt: float) -> None:
        self.unchanged = self.unchanged + dt if self.u == self.last and self.u > 0 else 0.0
        usual = self.u == 0 or _FAINT <= self.u <= self.limit
        if usual and self.unchanged <= self.stuck and self.reported == 0 and self.share >= 1:
            # Nearly every tick ends here, which matters at 100 kHz.
            self.y, self.last, self.fault, self.over, self.faint = self.u, self.u, 0, 0.0, 0.0
            return
        self.over = self.over + dt if self.u > self.limit else max(self.over - dt, 0.0)
        self.over = min(self.over, 1.1 * _PATIENCE)
        self.faint = self.faint + dt if 0 < self.u < _FAINT else 0.0
        self.last, reason = self.u if abs(self.u) < math.inf else 0.0, 0
        if self.u > max(self.absurd, self.limit):
            reason = 1
        elif self.unchanged > self.stuck:
            reason = 2
        elif self.u > self.limit:
            reason = 3 if self.over > _PATIENCE else 4
        elif not self.u >= 0:
            reason = 5
        elif self.faint > _PATIENCE:
            reason = 6
        if 0 < reason <= 3:
            self.share = -1.0
        elif self.share < 1:
            self.share = min(self.share + dt / self.recovery, 1.0)
        self.y = self.last * max(self.share, 0.0)
        self.fault = lasting(self, reason, dt)


class PulseTrain(Block, family="Stimulation"):
    """Symmetric biphasic pulses for several channels from one source, staggered in time.

    Each channel keeps its own width and frequency, and settings whose pulses would ever meet are
    refused. A pulse keeps the amplitude that it began with, so its charge always balances. An
    amplitude that is zero, negative, NaN or infinite gives no pulse. Wire `out` and `select` to a
    `multiplexer`.
    """

    examples = ({"rate": "100 kHz", "frequency": [200, 100, 100], "gap": "20 µs"},)
    finishing = "busy"
    """A live run lets this output switch off before it stops."""

    u = Input("Each channel's amplitude", unit="mA", vector=True)
    frequency = Table(
        "Pulses per second, for all or for each", unit="Hz", default=50, at_least=1, tunable=False
    )
    width = Table(
        "One phase, for all or for each",
        unit="µs",
        default=200,
        above=0,
        at_most=1000,
        tunable=False,
    )
    gap = Param("Between the phases", unit="µs", default=0, at_least=0, at_most=200, tunable=False)
    settle = Param(
        "How long a channel is selected before and after its pulse",
        unit="µs",
        default=50,
        at_least=0,
        at_most=1000,
        tunable=False,
    )
    limit = Param("The greatest amplitude", unit="mA", default=80, at_least=0)
    y = Output("The source's current", unit="mA")
    select = Output("The channel that it is for, from 1; 0 for none", unit="1")
    busy = Output("A pulse is under way", unit="1")
    periods = Derived()
    offsets = Derived(whole=True)
    phase_ticks = Derived(whole=True)
    gap_ticks = Derived(whole=True)
    settle_ticks = Derived(whole=True)
    due = State("The tick of each channel's next pulse", whole=True)
    sent = State(whole=True)
    serving = State(whole=True)
    began = State(whole=True)
    height = State()

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        return {"in": np.random.default_rng(0).uniform(-10, 100, (6000, 3))}

    def design(self, rate: float) -> None:
        if self.u.channels > _MOST_CHANNELS:
            raise SettingError(f"one source serves at most {_MOST_CHANNELS} channels", "in")
        frequencies = [Fraction(f).limit_denominator(1000) for f in self.for_each("frequency")]
        periods = [Fraction(rate).limit_denominator(1000) / each for each in frequencies]
        self.phase_ticks = np.array([_exact_ticks(each, rate) for each in self.for_each("width")])
        self.gap_ticks, self.settle_ticks = (
            math.ceil(round(time * rate / 1e6, 6)) for time in (self.gap, self.settle)
        )
        # The extra tick has every relay open.
        slots = 2 * self.phase_ticks + self.gap_ticks + 2 * self.settle_ticks + 1
        offsets = _stagger(periods, slots.tolist())
        if offsets is None:
            raise SettingError(
                f"pulses at {self.quantity('frequency')}, each taking up to "
                f"{slots.max() / rate * 1e6:g} µs, cannot be staggered so that they never meet. "
                "Use frequencies with a low common multiple, such as 50, 25 and 20 Hz, or lower "
                "them, or shorten the pulses",
                "frequency",
            )
        self.periods = np.array(periods, dtype=float)
        self.offsets, self.due = np.array([offsets, offsets])
        self.sent = np.zeros(len(periods))

    def for_each(self, name: str) -> np.ndarray:
        values, count = getattr(self, name), self.u.channels
        if len(values) not in (1, count):
            message = f"{name} has {len(values)} values for {count} channel(s). Give 1 or {count}"
            raise SettingError(message, name)
        return np.broadcast_to(values, count)

    def step(self, tick: int) -> None:
        for i in range(len(self.due)):
            if tick >= self.due[i]:
                self.sent[i] += 1
                self.due[i] = self.offsets[i] + int(self.sent[i] * self.periods[i] + 0.5)
                if self.serving == 0 and 0 < self.u[i] < math.inf and self.limit > 0:
                    self.serving, self.began, self.height = i + 1, tick, min(self.u[i], self.limit)
        self.y = 0.0
        if self.serving > 0:
            phase, into = self.phase_ticks[self.serving - 1], tick - self.began - self.settle_ticks
            into_second = into - phase - self.gap_ticks
            if 0 <= into < phase:
                self.y = self.height
            elif 0 <= into_second < phase:
                self.y = -self.height
            elif into_second >= phase + self.settle_ticks:
                self.serving = 0
        self.select, self.busy = self.serving, self.serving > 0


def _exact_ticks(width: float, rate: float) -> int:
    """Rounding would change the dose, so it is refused."""
    ticks = width * rate / 1e6
    if not math.isclose(ticks, round(ticks), rel_tol=1e-6):
        raise SettingError(
            f"width {width:g} µs must be a whole number of ticks, which last {1e6 / rate:g} µs. "
            "Change it, or raise the rate",
            "width",
        )
    return round(ticks)


def _stagger(periods: list[Fraction], slots: list[int]) -> list[int] | None:
    """Each channel's first tick, such that no two slots ever overlap. All are in ticks."""
    if any(period.denominator > 1 for period in periods):
        # A pulse that falls between ticks moves to the nearest.
        slots = [slot + 1 for slot in slots]
    if sum(slot / period for slot, period in zip(slots, periods, strict=True)) > 1:
        return None
    fastest_first = sorted(range(len(periods)), key=periods.__getitem__)
    for order in itertools.islice(itertools.permutations(fastest_first), _ORDERS_TRIED):
        offsets: dict[int, int] = {}
        for i in order:
            free = np.arange(min(math.ceil(periods[i]), 100_000))
            for j, taken in offsets.items():
                # Two trains' pulses are apart by their offset plus every multiple of this.
                beat = float(_common_divisor(periods[i], periods[j]))
                apart = (free - taken) % beat
                free = free[(apart >= slots[j]) & (apart <= beat - slots[i])]
            if not len(free):
                break
            offsets[i] = int(free[0])
        else:
            return [offsets[i] for i in range(len(periods))]
    return None


def _common_divisor(a: Fraction, b: Fraction) -> Fraction:
    return Fraction(math.gcd(a.numerator, b.numerator), math.lcm(a.denominator, b.denominator))


class Multiplexer(Block, family="Stimulation"):
    """Route one signal to the channel that `select` names, as a bank of relays does.

    The other channels are 0. So are all of them unless `select` is from 1 to `channels`.
    """

    examples = ({"channels": 3},)
    u = Input()
    select = Input("The channel's number, from 1")
    channels = Whole("How many channels", at_least=1, at_most=CHANNELS)
    y = Output(unit=u, vector=True, channels=channels)
    relays = Output("1 for the selected channel", unit="1", vector=True, channels=channels)

    def step(self) -> None:
        for i in range(len(self.y)):
            self.relays[i] = self.select == i + 1
            self.y[i] = self.u if self.select == i + 1 else 0.0
