"""Strides."""

import math

import numpy as np

from ..engine.declare import (
    Block,
    Derived,
    Error,
    Input,
    Learned,
    Output,
    Param,
    State,
    Whole,
    doubt,
    is_on,
)
from .limiters import finite_or_zero
from .windows import median_of, replace_ranked

# So many high peaks in a row are a change of effort, which must be followed.
_LASTING = 3


class StrideDetector(Block, family="Gait"):
    """Find heel strikes and toe-offs in a vertical ground force, or any foot-contact signal.

    Stance begins above `threshold` and ends below `release` times it. Each phase lasts at least
    `debounce`, so a bounce makes no stride. A foot that starts on the ground has not just struck.
    """

    examples = ({"threshold": 0.5},)
    u = Input("The force")
    threshold = Param("Contact begins above this", unit=u, above=0)
    release = Param("Contact ends below this share of it", default=0.5, above=0, at_most=1)
    debounce = Param("The shortest stance or swing", unit="s", default=0.15, at_least=0)
    strike = Output("Heel strike", unit="event")
    lift = Output("Toe-off", unit="event")
    stance = Output("1 while the foot is down", unit="1")
    down = State()
    wait = State(whole=True)
    debounce_ticks = Derived(whole=True)

    def design(self, rate: float) -> None:
        self.debounce_ticks = min(round(self.debounce * rate), 2**62)

    def step(self, tick: int) -> None:
        level = self.threshold * self.release if self.down else self.threshold
        self.wait = max(min(self.wait, self.debounce_ticks) - 1, 0)
        crossed = self.u < level if self.down else self.u > level
        changes = crossed and self.wait == 0
        if changes:
            self.down = 1 - self.down
            self.wait = self.debounce_ticks if tick > 0 else 0
        self.strike = changes and self.down != 0 and tick > 0
        self.lift = changes and self.down == 0
        self.stance = self.down


class StridePeak(Block, family="Gait"):
    """The greatest input in each stride, which runs from a heel strike to the tick before the next.

    The outputs change on the tick of the strike that ends the stride, and are 0 until then.
    """

    u = Input()
    strike = Input("Heel strike", unit="event")
    peak = Output("The last whole stride's peak", like=u)
    duration = Output("Its length", unit="s")
    done = Output("A stride has just ended", unit="event")
    running = State()
    ticks = State("Ticks of this stride so far; 0 before the first strike", whole=True)
    last_peak = State()
    last_duration = State()
    ticks_per_second = Derived()

    def design(self, rate: float) -> None:
        self.ticks_per_second = rate

    def step(self) -> None:
        self.done = is_on(self.strike) and self.ticks > 0
        if self.done:
            self.last_peak = self.running
            self.last_duration = self.ticks / self.ticks_per_second
        if is_on(self.strike):
            self.running, self.ticks = self.u, 1
        elif self.ticks > 0:
            self.running, self.ticks = np.maximum(self.running, self.u), self.ticks + 1
        self.peak, self.duration = self.last_peak, self.last_duration


class StrideGate(Block, family="Gait"):
    """Pass only the strides that look like walking with a sound electrode.

    A stride is skipped if its length is out of range, or its peak is under `floor` or under
    `fraction` of the median peak of the last `strides` that were accepted. If a switch fires twice
    in each stride, lengths and peaks alternate; after five turns the weaker part is skipped.

    A knock among the first strides would set the median so high that no other is accepted. So the
    first `settle` peaks count towards it even if they are under its `fraction`, and fewer than half
    of them may be wild. After those, a peak over `ceiling` times the median is skipped, unless it
    is at least the third in a row.
    """

    examples = ({"floor": 0.1, "strides": 4}, {"floor": 0.1, "settle": 7, "ceiling": 4})
    peak = Input("The stride's peak")
    duration = Input("Its length", unit="s")
    done = Input("It has just ended", unit="event")
    floor = Param("The least peak", unit=peak, at_least=0)
    fraction = Param("The least share of the median peak", default=0.25, at_least=0, at_most=1)
    ceiling = Param("The greatest multiple of the median peak", default=math.inf, above=1)
    settle = Whole("How many peaks it takes to trust the median", default=0)
    strides = Whole("How many peaks the median is of", default=50, at_least=1, at_most=100_000)
    shortest = Param("The least length", unit="s", default=0.3, at_least=0)
    longest = Param("The greatest length", unit="s", default=3, above=0)
    accepted = Output("A good stride has just ended", unit="event")
    skipped = Output("How many were skipped since the last good one", unit="1")
    ring = State()
    ranked = State()
    seen = State(whole=True)
    in_a_row = State(whole=True)
    lengths = State("The last two strides', the newer first")
    last_peak = State()
    was_weaker = State(whole=True)
    alternations = State(whole=True)
    highs = State("Peaks in a row over the ceiling", whole=True)
    resume = Learned(ring, seen, lengths, last_peak, was_weaker, alternations, highs)

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        random = np.random.default_rng(0)
        return {
            "peak": random.lognormal(0, 1.5, 2000),
            "duration": random.uniform(0, 4, 2000),
            "done": np.arange(2000) % 3 == 0,
        }

    def design(self, rate: float) -> None:
        if self.shortest >= self.longest:
            raise Error("shortest must be under longest")
        if self.settle and math.isinf(self.ceiling) and self.quantity("fraction").span == (0, 0):
            text = "settle has no effect, as nothing is compared with the median"
            doubt(self, f"{text}. Give `fraction` or `ceiling`", "settle")
        self.ring, self.ranked = np.zeros((2, self.strides))
        self.lengths = np.zeros(2)

    def resumed(self) -> None:
        if self.seen < 0:
            raise Error("seen must not be negative")
        kept = min(self.seen, len(self.ring))
        self.ranked[:kept] = np.sort(self.ring[:kept])

    def step(self) -> None:
        self.accepted = 0
        if is_on(self.done):
            walked = self.shortest <= self.duration <= self.longest and not _split(self)
            if walked and self.floor <= self.peak < math.inf:
                self.accepted = _usual(self)
                if self.accepted or self.seen < self.settle:
                    _keep_peak(self)
            self.in_a_row = 0 if self.accepted else self.in_a_row + 1
        self.skipped = self.in_a_row


def _usual(self: StrideGate) -> bool:
    """Note a peak, and say whether it is near enough to the median."""
    if self.seen == 0:
        return True
    median = median_of(self.ranked, min(self.seen, len(self.ring)))
    high = self.seen >= self.settle and self.peak / self.ceiling > median
    self.highs = self.highs + 1 if high else 0
    return self.peak >= self.fraction * median and not 0 < self.highs < _LASTING


def _keep_peak(self: StrideGate) -> None:
    size = len(self.ring)
    at = self.seen % size
    # Until the ring is full, nothing matches NaN and the peak takes the free place.
    old = float(self.ring[at]) if self.seen >= size else math.nan
    replace_ranked(self.ranked, min(self.seen + 1, size), old, self.peak)
    self.ring[at] = self.peak
    self.seen += 1


def _split(self: StrideGate) -> bool:
    """Note a stride, and say whether it is the weaker part of one that was cut in two."""
    before, earlier, weaker = self.lengths[0], self.lengths[1], self.peak < 0.8 * self.last_peak
    alternating = abs(self.duration - earlier) < 0.1 * self.duration < abs(self.duration - before)
    split = alternating and weaker != self.was_weaker and self.duration + before <= self.longest
    self.alternations = self.alternations + 1 if split else 0
    self.lengths[0], self.lengths[1] = self.duration, before
    self.last_peak, self.was_weaker = finite_or_zero(self.peak), weaker
    return self.alternations >= 5 and weaker


class EventMean(Block, family="Gait"):
    """The mean of the input at the last `count` events. It starts from zeros, so it ramps in.

    A bad signal takes a while to recognise, so `undo` takes back the newest sample if that is under
    `within` old. It also drops a sample on its own tick.
    """

    u = Input()
    when = Input("Takes a sample", unit="event")
    undo = Input("Takes the newest one back", unit="event", default=0)
    y = Output(like=u)
    count = Whole("How many samples", at_least=1, at_most=100_000)
    within = Param("How long a sample can be taken back", unit="s", default=0.7, at_least=0)
    ring = State()
    head = State(whole=True)
    mean = State()
    replaced = State("The sample that the newest took the place of")
    age = State("The newest one's, in ticks from 1; 0 if it cannot be taken back", whole=True)
    resume = Learned(ring, head)

    def design(self, rate: float) -> None:
        self.ring = np.zeros(self.count)

    def resumed(self) -> None:
        if not 0 <= self.head < self.count:
            raise Error(f"head must be from 0 to {self.count - 1}")
        self.mean = _mean_of(self.ring)

    def step(self, dt: float) -> None:
        self.age = self.age + 1 if 0 < self.age * dt < self.within else 0
        if is_on(self.undo):
            if self.age:
                self.head = (self.head - 1) % len(self.ring)
                self.ring[self.head], self.age = self.replaced, 0
                self.mean = _mean_of(self.ring)
        elif is_on(self.when):
            self.replaced, self.age = finite_or_zero(float(self.ring[self.head])), 1
            self.ring[self.head] = self.u
            self.head = (self.head + 1) % len(self.ring)
            self.mean = _mean_of(self.ring)
        self.y = self.mean


def _mean_of(ring: np.ndarray) -> float:
    total = 0.0
    for i in range(len(ring)):
        total += ring[i]
    return total / len(ring)
