"""The ports and the memory that a block declares."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any


@dataclass(frozen=True)
class UnitRule:
    """A unit made of other fields' units and fixed symbols, such as `u * k` or `u / "s"`."""

    factors: tuple[tuple[Field | str, int], ...]

    def __mul__(self, other: Field | str) -> UnitRule:
        return UnitRule((*self.factors, (other, 1)))

    def __truediv__(self, other: Field | str) -> UnitRule:
        return UnitRule((*self.factors, (other, -1)))


class Field:
    """One line of a block's declaration.

    `attribute` is its name in Python and `name` its name in graph files.
    """

    attribute: str
    name: str

    def __init__(self, doc: str = "") -> None:
        if not isinstance(doc, str):
            raise TypeError(
                f"{type(self).__name__} takes its description first. "
                f"Give {doc!r} by name, as default= or initial="
            )
        self.doc = doc

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.attribute = attribute
        self.name = attribute.rstrip("_")

    def __mul__(self, other: Field | str) -> UnitRule:
        return UnitRule(((self, 1),)) * other

    def __truediv__(self, other: Field | str) -> UnitRule:
        return UnitRule(((self, 1),)) / other

    if TYPE_CHECKING:

        def __get__(self, block: object, owner: type | None = None) -> Any: ...
        def __set__(self, block: object, value: Any) -> None: ...


UnitSpec = str | Field | UnitRule | None
ChannelSpec = int | Field | Callable[[Any], Any] | None


class Input(Field):
    """A signal that the block reads. The attribute `u` is the port `in`.

    The wire is converted to `unit`, if one is given. With a `default` it may stay unwired.
    Without `feedthrough` only `update` sees it, so it may close a loop. A `vector` port is an
    array of all its channels; give `channels` if their number is not free.
    """

    def __init__(
        self,
        doc: str = "",
        *,
        unit: UnitSpec = None,
        default: float | None = None,
        feedthrough: bool | Callable[[Any], bool] = True,
        vector: bool = False,
        channels: ChannelSpec = None,
    ) -> None:
        super().__init__(doc)
        self.unit = unit
        self.default = default
        self.feedthrough = feedthrough
        self.vector = vector
        self.channels = channels

    def __set_name__(self, owner: type, attribute: str) -> None:
        super().__set_name__(owner, attribute)
        if attribute == "u":
            self.name = "in"


class Inputs(Input):
    """As many inputs as the graph wires, seen by the step as one array in the written order.

    With `same_unit` all are converted to the first unit that is stated.
    """

    def __init__(
        self, doc: str = "", *, same_unit: bool = False, vector: bool = False, at_least: int = 1
    ) -> None:
        super().__init__(doc, vector=vector)
        self.same_unit = same_unit
        self.at_least = at_least


class Output(Field):
    """A signal that the step sets on every tick. The attribute `y` is the port `out`.

    `like` copies an input's unit and channels, with their names. `unit` and `channels` may also be
    functions of the block.
    """

    def __init__(
        self,
        doc: str = "",
        *,
        like: Input | None = None,
        unit: UnitSpec | Callable[..., Any] = None,
        vector: bool = False,
        channels: ChannelSpec = None,
    ) -> None:
        super().__init__(doc)
        self.unit = like if unit is None else unit
        self.vector = vector or (like is not None and like.vector)
        self.channels = like if channels is None and self.vector else channels

    def __set_name__(self, owner: type, attribute: str) -> None:
        super().__set_name__(owner, attribute)
        if attribute == "y":
            self.name = "out"


class Outputs(Output):
    """Outputs that the parameters name, set by the step as one array.

    `names` is a function of the block; `unit` may be a function of the block and one name.
    """

    def __init__(
        self,
        doc: str = "",
        *,
        names: Callable[[Any], Sequence[str]],
        unit: UnitSpec | Callable[..., Any] = None,
    ) -> None:
        super().__init__(doc, unit=unit)
        self.names = names


class Alert(Output):
    """An output that is 0 while all is well, and else the number of a reason, counted from 1.

    A run reports each reason that comes on. In its text, `{in}` or another input's name in braces
    stands for the signal that is wired there. A negative number is not reported.
    """

    def __init__(self, doc: str, *reasons: str) -> None:
        if not reasons or not all(isinstance(reason, str) for reason in reasons):
            raise TypeError("Alert takes its description, and then the text of each reason")
        super().__init__(doc, unit="1")
        self.reasons = reasons


class State(Field):
    """What the block remembers between ticks: a number, or an array that `design` assigns.

    It starts from `initial`, which may be a parameter. A `whole` state holds integers.
    """

    def __init__(self, doc: str = "", *, initial: float | Field = 0, whole: bool = False) -> None:
        super().__init__(doc)
        self.initial = initial
        self.whole = whole


class Derived(Field):
    """A number or array that `design` works out from the parameters, for the step to read."""

    def __init__(self, doc: str = "", *, whole: bool = False) -> None:
        super().__init__(doc)
        self.whole = whole
