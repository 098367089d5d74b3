"""Routing."""

import numpy as np

from ..engine.declare import (
    ONE,
    Block,
    Derived,
    Error,
    Input,
    Inputs,
    Output,
    SettingError,
    Table,
    Unit,
    conversion,
)


class Join(Block):
    """Put signals side by side as the channels of one.

    They are converted to the first one's unit. If their kinds differ, each keeps its numbers and
    the result has no unit.
    """

    u = Inputs("The signals, in order", vector=True)
    y = Output(vector=True, channels=u, unit=lambda block: block.shared_unit())
    factors = Derived()

    def shared_unit(self) -> Unit | None:
        units = [port.unit for port in self.u.values()]
        first = next(filter(None, units), None)
        if first and first.is_event and any(unit != first for unit in units):
            first = ONE
        try:
            for unit in units:
                conversion(unit, first)
        except Error:
            return None
        return first

    def _carried(self, channel: int) -> tuple[str, int]:
        """The input that a channel came from, and its channel there, for messages."""
        ports = self.u.items()
        return [(name, lane) for name, port in ports for lane in range(port.channels)][channel]

    def design(self, rate: float) -> None:
        ports = self.u.values()
        factors = [conversion(port.unit, self.y.unit) for port in ports]
        self.factors = np.repeat(factors, [port.channels for port in ports])

    def step(self) -> None:
        for i in range(len(self.y)):
            self.y[i] = self.u[i] * self.factors[i]


class Pick(Block):
    """Take some channels of a signal, in any order. The first is number 0."""

    examples = ({"index": [2, 0]}, {"index": 1})
    passes_events = True
    u = Input(vector=True)
    index = Table("A channel's number, or a list of them", at_least=0, tunable=False)
    y = Output(like=u, channels=index)
    picks = Derived(whole=True)

    def design(self, rate: float) -> None:
        if (self.index % 1).any() or self.index.max() >= self.u.channels:
            raise SettingError(
                f"index {self.quantity('index')} must be whole numbers from 0 to "
                f"{self.u.channels - 1}, as its input has {self.u.channels} channel(s)",
                "index",
            )
        self.picks = self.index

    def step(self) -> None:
        for i in range(len(self.y)):
            self.y[i] = self.u[self.picks[i]]
