"""What is known of a signal where it enters or leaves a block or a graph."""

from dataclasses import dataclass, field, replace

from .errors import Error, shown, suggest
from .trails import Trail
from .units import Unit


@dataclass(frozen=True)
class Port:
    """A named signal. An input with a `default` may be left out; a `discrete` one holds labels.

    `names` is empty, or has one for each channel. A `numbered` signal's written columns go by
    number even so.
    """

    name: str
    unit: Unit | None = None
    channels: int = 1
    default: float | None = None
    discrete: bool = False
    doc: str = ""
    names: tuple[str, ...] = ()
    numbered: bool = False
    # Set while planning: no unit will ever reach this signal, so as a factor it is a pure number.
    _bare: bool = field(default=False, repr=False, compare=False)
    _trail: Trail = field(default=Trail(), repr=False, compare=False)

    @property
    def is_event(self) -> bool:
        return self.unit is not None and self.unit.is_event

    @property
    def symbol(self) -> str | None:
        """The unit as printed beside a number, if there is one."""
        return self.unit.symbol if self.unit else None

    @property
    def labels(self) -> tuple[str, ...]:
        """The channels' names, or else their numbers."""
        return self.names or tuple(map(str, range(self.channels)))

    @property
    def columns(self) -> tuple[str, ...]:
        """What each channel is called in a written file."""
        if self.names and not self.numbered:
            return tuple(f"{self.name}.{name}" for name in self.names)
        if self.channels == 1:
            return (self.name,)
        return tuple(f"{self.name}.{number}" for number in range(self.channels))

    def _index(self, label: str) -> int:
        """The position of the channel that has this name or number."""
        if label in self.names:
            return self.names.index(label)
        if self.channels > 1 and label in map(str, range(self.channels)):
            return int(label)
        if self.names:
            cure = suggest(label, self.names, "It has")
        elif self.channels > 1:
            cure = f"Its channels have no names. Give a number from 0 to {self.channels - 1}."
        else:
            cure = "It is a single signal."
        raise Error(f"'{self.name}' has no channel {shown(label)}. {cure}")

    def _channel(self, index: int | None) -> "Port":
        """One channel as a plain signal; with None, all of them."""
        return self if index is None else replace(self, channels=1, names=(), numbered=False)
