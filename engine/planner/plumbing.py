"""Blocks that the planner inserts itself. Graph files never name them."""

import numpy as np

from ..protocol.block import Block
from ..protocol.fields import Input, Output, State
from ..protocol.params import ANY, Channels, Param, UnitName, Whole
from ..protocol.step_maths import is_on


class Literal(Block):
    """A number or a parameter written in place of a source."""

    value = Param("The number", unit=ANY)
    y = Output(unit=value)

    def step(self) -> None:
        self.y = self.value


class Pass(Block):
    """An input or output of a subgraph, or an output of the graph."""

    passes_events = True
    unit = UnitName("The declared unit", default=None)
    channels = Channels("The declared channels", default=None)
    u = Input(unit=unit)
    y = Output(like=u, channels=channels)

    def step(self) -> None:
        self.y = self.u


class Scale(Block):
    """A conversion between units."""

    u = Input()
    y = Output()
    factor = Param("The conversion factor")

    def step(self) -> None:
        self.y = self.u * self.factor


class RisingEdge(Block):
    """Makes events of a level, such as a foot switch, that is wired to an event port."""

    u = Input()
    y = Output(unit="event")
    was_on = State()

    def step(self) -> None:
        self.y = is_on(self.u) and not is_on(self.was_on)
        self.was_on = is_on(self.u)


class CatchEvent(Block):
    """Keeps an event until the next tick of the slower block that reads it."""

    u = Input()
    y = Output()
    every = Whole("The reader's period in ticks")
    pending = State()

    def step(self, tick: int) -> None:
        self.y = self.u if is_on(self.u) else self.pending
        self.pending = 0.0 if tick % self.every == 0 else self.y


class Alarm(Block):
    """Notes when, how often and for how many ticks each reason of a warning was on."""

    u = Input()
    reasons = Whole("How many there are; the input is the number of one", default=1, at_least=1)
    reason = State("The one that is on, or 0", whole=True)
    first = State()
    latest = State("When each last came on")
    episodes = State(whole=True)
    ticks_on = State(whole=True)

    def design(self, rate: float) -> None:
        self.first, self.latest, self.episodes, self.ticks_on = np.zeros((4, self.reasons))

    def step(self, t: float) -> None:
        reason = int(min(self.u + 0.5, len(self.first))) if is_on(self.u) else 0
        if reason:
            at = reason - 1
            if self.ticks_on[at] == 0:
                self.first[at] = t
            if reason != self.reason:
                self.latest[at] = t
                self.episodes[at] += 1
            self.ticks_on[at] += 1
        self.reason = reason
