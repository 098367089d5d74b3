"""Which names a block's output channels take, and where names show that wires are crossed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

from ..basics.errors import listing
from ..basics.ports import Port
from ..protocol.block import Doubt


def agreed(ports: Iterable[Port], channels: int) -> Port | None:
    """The port whose names stand for all of these that have any, or None if they differ."""
    named = [port for port in ports if len(port.names) == channels]
    if len({frozenset(port.names) for port in named}) != 1:
        return None
    return min(named, key=lambda port: port.numbered)


def crossings(wired: Mapping[str, Port], stated: Port | None) -> Iterator[Doubt]:
    """Wires whose channels would be paired by position against what their names say.

    Names from a join's keys alone are only doubted: files from before names have such joins.
    """
    named = {key: port for key, port in wired.items() if port.names}
    for (_, first), (key, second) in combinations(named.items(), 2):
        if first.names != second.names and set(first.names) == set(second.names):
            text = (
                f"'{first.name}' has the channels {_list(first)}, but '{second.name}' has them as "
                f"{_list(second)}. {_cure(second, first)}"
            )
            yield Doubt(text, ("in", key), not (first.numbered and second.numbered))
    for key, port in named.items():
        if stated and len(stated.names) == port.channels and stated.names != port.names:
            text = (
                f"it takes the channels {_list(stated)}, but '{port.name}' has {_list(port)}. "
                f"{_cure(port, stated)}"
            )
            yield Doubt(
                text, ("in", key), not port.numbered or set(stated.names) == set(port.names)
            )


def _list(port: Port) -> str:
    return f"[{listing(port.names)}]"


def _cure(given: Port, wanted: Port) -> str:
    rename = f"{{type: join, in: {given.name}, names: {_list(wanted)}}}"
    if set(given.names) != set(wanted.names):
        return f"If they do go together in that order, rename them with {rename}"
    reorder = f"{{type: pick, in: {given.name}, index: {_list(wanted)}}}"
    return f"Reorder them with {reorder} or, to cross them on purpose, rename them with {rename}"
