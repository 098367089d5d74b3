"""EMG features."""

import numpy as np

from ..engine.declare import Block, Derived, Error, Input, Output, Param, State, Whole

_ABSOLUTE, _LENGTH, _CROSSINGS, _TURNS = range(4)


class EmgFeatures(Block, family="EMG and muscles"):
    """Four time-domain EMG features over a window of `ticks` or `time`, which starts as zeros.

    Over the window's samples x, with d the differences between neighbours:

    mav = mean |x|;  length = Σ |d|
    crossings = how often x changes sign with |d| ≥ threshold
    slope_changes = how often d changes sign with either |d| ≥ threshold

    Join the outputs to feed a classifier.
    """

    examples = ({"time": "150 ms", "threshold": 0.1}, {"ticks": 20})
    u = Input("Raw EMG with no offset")
    mav = Output("Mean absolute value", like=u)
    length = Output("Waveform length", like=u)
    crossings = Output("Zero crossings", unit="1")
    slope_changes = Output("Slope sign changes", unit="1")
    ticks = Whole("The window in ticks", default=None, at_least=3)
    time = Param("The window as a time", unit="s", above=0, default=None, tunable=False)
    threshold = Param("Smaller changes count as noise", unit=u, default=0, at_least=0)
    size = Derived(whole=True)
    terms = State("What each sample added to each feature")
    totals = State()
    fresh = State()
    head = State(whole=True)
    last = State()
    last_change = State()

    def design(self, rate: float) -> None:
        if (self.ticks is None) == (self.time is None):
            raise Error("give the window as either `ticks: 150` or `time: 150 ms`")
        self.size = self.ticks or round(self.time * rate)
        if self.size < 3:
            raise Error(f"time must be at least three ticks ({3 / rate:g} s)")
        self.terms = np.broadcast_to(0.0, (self.size, 4))
        self.totals, self.fresh = np.zeros(4), np.zeros(4)

    def step(self) -> None:
        change = self.u - self.last
        large = abs(change) >= self.threshold
        crossed = self.u * self.last < 0 and large
        turned = change * self.last_change < 0 and (
            large or abs(self.last_change) >= self.threshold
        )
        self.last, self.last_change = self.u, change
        _add(self, _ABSOLUTE, abs(self.u))
        _add(self, _LENGTH, abs(change))
        _add(self, _CROSSINGS, 1.0 if crossed else 0.0)
        _add(self, _TURNS, 1.0 if turned else 0.0)
        self.head += 1
        if self.head == self.size:
            # Summing afresh each time round keeps rounding, and a NaN, from lasting.
            self.head = 0
            for k in range(4):
                self.totals[k], self.fresh[k] = self.fresh[k], 0.0
        # The oldest terms reach back to samples that have left the window.
        oldest, second = self.head, self.head + 1 - self.size
        self.mav = max(self.totals[_ABSOLUTE], 0.0) / self.size
        self.length = max(self.totals[_LENGTH] - self.terms[oldest, _LENGTH], 0.0)
        self.crossings = self.totals[_CROSSINGS] - self.terms[oldest, _CROSSINGS]
        gone = self.terms[oldest, _TURNS] + self.terms[second, _TURNS]
        self.slope_changes = self.totals[_TURNS] - gone


def _add(self: EmgFeatures, feature: int, term: float) -> None:
    self.totals[feature] += term - self.terms[self.head, feature]
    self.fresh[feature] += term
    self.terms[self.head, feature] = term
