"""What a run gives back."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from ..basics.errors import Error, suggest
from ..basics.ports import Port


class NoSuchSignalError(Error, KeyError):
    __str__ = Exception.__str__


class Result(Mapping[str, np.ndarray]):
    """Outputs by name, each of shape (ticks,) or (ticks, channels)."""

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
        if name not in self._values:
            cure = f"{suggest(name, self, 'There are')} For an inner wire, run with watch=[...]."
            raise NoSuchSignalError(f"there is no output '{name}'. {cure}")
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<Result: {len(self._ticks)} ticks at {self.rate:g} Hz of {', '.join(self)}>"
