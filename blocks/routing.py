"""Routing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..engine.declare import (
    ONE,
    Block,
    Channels,
    Derived,
    Error,
    Input,
    Inputs,
    Output,
    Port,
    SettingError,
    Table,
    Unit,
    conversion,
)


class _Names(Channels):
    def read(self, raw: Any) -> Any:
        if not isinstance(raw, list | tuple):
            raise Error("must be a list like [soleus, tibialis]")
        return super().read(raw)


class _NumbersOrNames(Table):
    def read(self, raw: Any) -> Any:
        items = raw if isinstance(raw, list | tuple) else [raw]
        is_name = [isinstance(item, str) and item.isidentifier() for item in items]
        if any(is_name) and not all(is_name):
            raise Error("mixes names and numbers. Give one kind")
        return tuple(items) if any(is_name) else super().read(raw)


def _named(count: int, names: Sequence[str], numbered: bool) -> Port:
    """Channels with these names, if there is one of its own for each."""
    if len(names) == len(set(names)) == count:
        return Port("", channels=count, names=tuple(names), numbered=numbered)
    return Port("", channels=count)


class Join(Block, family="Logic and routing", aliases=["mux", "concatenate"]):
    """Put signals side by side as the channels of one.

    They are converted to the first one's unit. If their kinds differ, each keeps its numbers and
    the result has no unit. The channels take `names`, or else the keys of `in: {vm: a, vl: b}`, or
    else the names that they had.
    """

    u = Inputs("The signals, in order", vector=True)
    names = _Names("A name for each channel of the result", default=None)
    y = Output(
        vector=True, channels=lambda block: block.joined(), unit=lambda block: block.shared_unit()
    )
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

    def joined(self) -> Port:
        ports = self.u.values()
        count = sum(port.channels for port in ports)
        names = [name for port in ports for name in port.names]
        numbered = any(port.numbered for port in ports)
        if self.names:
            names, numbered = self.names.names, False
        elif all(key.isidentifier() for key in self.u):
            # Files from before channels had names hold such joins, and keep their columns.
            numbered = True
            names = [
                f"{key}_{label}" if port.channels > 1 else key
                for key, port in self.u.items()
                for label in port.labels
            ]
        return _named(count, names, numbered)

    def _carried(self, channel: int) -> tuple[str, int]:
        """The input that a channel came from, and its channel there, for messages."""
        ports = self.u.items()
        return [(name, lane) for name, port in ports for lane in range(port.channels)][channel]

    def design(self, rate: float) -> None:
        if self.names and self.names.channels != self.y.channels:
            message = f"it joins {self.y.channels} channel(s), but names {self.names.channels}"
            raise SettingError(f"{message}. Give a name for each", "names")
        ports = self.u.values()
        factors = [conversion(port.unit, self.y.unit) for port in ports]
        self.factors = np.repeat(factors, [port.channels for port in ports])

    def step(self) -> None:
        for i in range(len(self.y)):
            self.y[i] = self.u[i] * self.factors[i]


class Pick(Block, family="Logic and routing", aliases=["demux", "selector"]):
    """Take some channels of a signal, in any order, by name or by number. The first is 0."""

    examples = ({"index": [2, 0]}, {"index": 1})
    passes_events = True
    u = Input(vector=True)
    index = _NumbersOrNames("A channel's name or number, or a list", at_least=0, tunable=False)
    y = Output(like=u, channels=lambda block: block.picked())
    picks = Derived(whole=True)

    def picked(self) -> Port:
        if len(self.index) == 1:
            return Port("")
        by_number = dict(enumerate(self.u.names))
        names = [key if isinstance(key, str) else by_number.get(key) for key in self.index]
        return _named(len(names), [name for name in names if name], self.u.numbered)

    def design(self, rate: float) -> None:
        if isinstance(self.index, tuple):
            try:
                self.picks = [self.u._index(name) for name in self.index]
            except Error as error:
                raise SettingError(str(error).replace("'in'", "its input", 1), "index") from None
            return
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
