"""Delays."""

import numpy as np

from ..engine.declare import Block, Derived, Error, Input, Output, Param, State, Whole, doubt


class Delay(Block, family="Dynamics", aliases=["unit delay", "memory", "transport"]):
    """Delay by `ticks`, or by `time` to the nearest tick. A delay of a tick or more breaks a loop.

    y[n] = u[n - ticks]

    To tune or fit `time`, give it a `max`, here or under `params`: that sizes the memory. With a
    `min` of zero there it no longer breaks a loop.
    """

    examples = ({"ticks": 3, "initial": 1}, {"time": "5 ms"}, {"ticks": 0})
    passes_events = True
    u = Input(feedthrough=lambda block: block.direct)
    y = Output(like=u)
    ticks = Whole("The delay in ticks", default=None)
    time = Param("The delay as a time", unit="s", at_least=0, default=None)
    max = Param("The longest `time` it can be tuned to", unit="s", default=None, tunable=False)
    initial = Param("The output until the input arrives", unit=u, default=0, tunable=False)
    lag = Derived(whole=True)
    line = State()
    head = State(whole=True)

    def design(self, rate: float) -> None:
        if (self.ticks is None) == (self.time is None):
            raise Error("give either `ticks` or `time`, as in `ticks: 1` or `time: 5 ms`")
        shortest = longest = self.lag = self.ticks
        if self.time is not None:
            self.lag = round(self.time * rate)
            shortest, longest = (round(max(end, 0) * rate) for end in self.quantity("time").span)
            if self.max is not None:
                if self.time > self.max:
                    raise Error(f"time {self.quantity('time')} is over its max")
                longest = round(self.quantity("max").span[1] * rate)
        self.direct = shortest == 0
        if self.time is None and self.max is not None:
            doubt(self, "max has no effect, as `ticks` cannot be tuned. Give `time` instead", "max")
        if longest == 0 and self.time:
            text = f"time {self.quantity('time')} rounds to no ticks, so nothing is delayed"
            doubt(self, f"{text}. Make it at least a tick ({1 / rate:g} s)", "time")
        elif longest == 0 and self.initial:
            doubt(self, "initial has no effect, as nothing is delayed. Remove it", "initial")
        # Broadcast, so that an absurd length is refused before any memory is taken.
        self.line = np.broadcast_to(self.initial, max(longest, 1))

    def step(self) -> None:
        if self.lag == 0:
            self.y = self.u
        elif len(self.line) == 1:
            self.y = self.line[0]
        else:
            self.y = self.line[self.head - self.lag]

    def update(self) -> None:
        if len(self.line) == 1:
            self.line[0] = self.u
        else:
            self.line[self.head] = self.u
            self.head = self.head + 1 if self.head + 1 < len(self.line) else 0
