"""What is known of a signal where it enters or leaves a block or a graph."""

from dataclasses import dataclass, field

from .trails import Trail
from .units import Unit


@dataclass(frozen=True)
class Port:
    """A named signal. An input with a `default` may be left out; a `discrete` one holds labels."""

    name: str
    unit: Unit | None = None
    channels: int = 1
    default: float | None = None
    discrete: bool = False
    doc: str = ""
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
