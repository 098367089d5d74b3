"""What a run gives back."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from ..basics.errors import Error, suggest
from ..basics.ports import Port


class NoSuchSignalError(Error, KeyError):
    __str__ = Exception.__str__


class Result(Mapping[str, np.ndarray]):
    """Outputs by name, each of shape (ticks,) or (ticks, channels). `size.soleus` is a channel."""

    def __init__(
        self,
        values: dict[str, np.ndarray],
        ports: Mapping[str, Port],
        rate: float,
        ticks: range,
        warnings: list[str],
    ) -> None:
        self._values = values
        self._ports = ports
        self._ticks = ticks
        self.rate = rate
        self.warnings = warnings
        """The warnings of the graph and its blocks that have come on since the start."""

    @cached_property
    def time(self) -> np.ndarray:
        """Seconds since the start, for each tick."""
        return np.arange(self._ticks.start, self._ticks.stop) / self.rate

    @property
    def units(self) -> dict[str, str | None]:
        return {name: self._ports[name].symbol for name in self}

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self._values:
            return self._values[name]
        wire, _, label = str(name).rpartition(".")
        port, inner = self._ports.get(wire), "For an inner wire, run with watch=[...]."
        if port is None or port.columns == (wire,) and not port.names:
            cure = suggest(name, self, "There are")
            raise NoSuchSignalError(f"there is no output '{name}'. {cure} {inner}")
        try:
            index = port._index(label)
        except Error as error:
            raise NoSuchSignalError(f"{error} {inner}") from None
        return self._values[wire][:, index] if port.channels > 1 else self._values[wire]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<Result: {len(self._ticks)} ticks at {self.rate:g} Hz of {', '.join(self)}>"
