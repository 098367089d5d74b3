"""Step profiles."""

import math

import numpy as np

from ..engine.declare import (
    CHANNELS,
    Block,
    Error,
    Flag,
    Input,
    Learned,
    Output,
    Param,
    State,
    Whole,
    is_on,
)


class StepProfile(Block, family="Gait"):
    """A signal's course over a step, averaged over the last `steps` steps, as `points` channels.

    Channel k is the signal at k·window / points after the step began, and 0 past the step's end.
    The outputs change on the tick after a step. A step counts only if `keep` was on and the signal
    finite all through it; until `steps` have counted, the mean is of those that have.
    """

    examples = ({"points": 8, "steps": 3, "window": "400 ms"},)
    u = Input(feedthrough=False)
    stepping = Input("On during a step")
    keep = Input("Off to leave this step out", default=1, feedthrough=False)
    accept = Input("Off on the tick after a step to leave it out after all", default=1)
    window = Param("The longest step", unit="s", default=1, above=0, tunable=False)
    points = Whole("How many samples span it", default=200, at_least=2, at_most=CHANNELS)
    steps = Whole("How many steps are averaged", default=5, at_least=1, at_most=1000)
    freeze = Flag("Keep the first full average for good", default=False)
    y = Output("The mean profile", unit=u, vector=True, channels=points)
    count = Output("How many steps are in it", unit="1")
    length = Output("Their mean length, up to the window", unit="s")
    done = Output("A step has just been added", unit="event")
    changed = Output("That, or this is the first tick of a resumed profile", unit="event")
    dropped = Output("Steps in a row that began kept but did not count", unit="1")
    taking = State("The step under way, and last its length")
    ring = State()
    mean = State()
    ticks = State(whole=True)
    filled = State(whole=True)
    added = State(whole=True)
    wanted = State()
    spoilt = State()
    lost = State(whole=True)
    unannounced = State()
    resume = Learned(ring, added, window)

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        ticks = np.arange(6000)
        return {"stepping": ticks % 400 < 300, "keep": ticks % 1700 < 1690}

    def design(self, rate: float) -> None:
        self.taking, self.mean = np.zeros((2, self.points + 1))
        self.ring = np.broadcast_to(0.0, (self.steps, self.points + 1))

    def resumed(self) -> None:
        lengths = self.ring[:, -1]
        if self.added < 0 or not ((lengths >= 0) & (lengths <= self.window)).all():
            raise Error("added must not be negative, and each step must fit in the window")
        if self.added:
            _average(self)
            self.unannounced = 1

    def step(self, dt: float) -> None:
        self.done = 0
        if self.ticks > 0 and not is_on(self.stepping):
            if self.spoilt or not is_on(self.accept):
                self.lost += self.wanted != 0
            elif not (self.freeze and self.added >= self.steps):
                _add_step(self, min(self.ticks * dt, self.window))
                self.done, self.lost = 1, 0
            self.ticks, self.filled, self.spoilt = 0, 0, 0
        for k in range(len(self.y)):
            self.y[k] = self.mean[k]
        self.count, self.length = min(self.added, self.steps), self.mean[len(self.y)]
        self.dropped, self.changed = self.lost, self.done != 0 or self.unannounced != 0
        self.unannounced = 0

    def update(self, dt: float) -> None:
        if not is_on(self.stepping):
            return
        if self.ticks == 0:
            self.wanted = is_on(self.keep)
        self.ticks += 1
        if not (is_on(self.keep) and abs(self.u) < math.inf):
            self.spoilt = 1
            return
        # Each point takes the tick nearest to it.
        reached = (self.ticks - 0.5) * dt / self.window * self.points
        while self.filled < min(reached, self.points):
            self.taking[self.filled] = self.u
            self.filled += 1


def _add_step(self: StepProfile, length: float) -> None:
    for k in range(self.filled, self.points):
        self.taking[k] = 0.0
    self.taking[self.points] = length
    for k in range(len(self.taking)):
        self.ring[self.added % self.steps, k] = self.taking[k]
    self.added += 1
    _average(self)


def _average(self: StepProfile) -> None:
    count = min(self.added, self.steps)
    for k in range(len(self.mean)):
        total = 0.0
        for each in range(count):
            total += self.ring[each, k] / count
        self.mean[k] = total


class PulseFeatures(Block, family="Gait"):
    """The height, onset and width of the highest pulse in a profile from `step_profile`.

    The pulse is the stretch around the peak that stays above `level` times it, with its ends
    interpolated. A profile with nothing above zero, or with NaN or infinity, gives zeros.
    """

    u = Input("The profile", vector=True)
    window = Param("The time that the profile spans", unit="s", default=1, above=0)
    level = Param("The share of the peak where a pulse begins", default=0.25, above=0, below=1)
    peak = Output(unit=u)
    onset = Output("From the profile's start", unit="s")
    width = Output(unit="s")

    def step(self) -> None:
        top, size = 0, 0.0
        for k in range(len(self.u)):
            size += abs(self.u[k])
            if self.u[k] > self.u[top]:
                top = k
        self.peak = self.onset = self.width = 0.0
        if size < math.inf and self.u[top] > 0:
            spacing, level = self.window / len(self.u), self.level * self.u[top]
            self.peak = self.u[top]
            self.onset = _crossing(self.u, top, -1, level) * spacing
            self.width = _crossing(self.u, top, 1, level) * spacing - self.onset


def _crossing(profile: np.ndarray, top: int, way: int, level: float) -> float:
    """Where the profile first falls under `level`, going one way from its top; else its end."""
    at = top
    while 0 <= at + way < len(profile):
        if profile[at + way] < level:
            return at + way * (profile[at] - level) / (profile[at] - profile[at + way])
        at += way
    return float(at)
