"""Finding the signal that each source names, and the names by which wires can be watched."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..basics.errors import Error, Problem, listing, suggest
from .instances import Flat, Reference, output_name
from .resolving import Resolved


class Signal(NamedTuple):
    """An output of a block, or with no block an input of the graph; or one channel of that."""

    block: str
    port: str
    channel: int | None = None

    @property
    def whole(self) -> Signal:
        return Signal(self.block, self.port)


class Link(NamedTuple):
    """A whole signal, and perhaps the name of a channel, which only shaping can confirm.

    `outputs` are the ports of which that name may be a misspelling.
    """

    signal: Signal
    channel: str | None = None
    outputs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Linked:
    """`wires` has each by the name that watches it: `block.port`, or `subgraph/block.port`."""

    links: dict[Reference, Link]
    wires: dict[str, Signal]


def link(flat: Flat, resolved: Mapping[str, Resolved], problems: list[Problem]) -> Linked:
    linker, links = _Linker(flat, resolved, problems), {}
    for reference in dict.fromkeys(on for i in flat.instances.values() for on in i.references):
        try:
            if found := linker.look_up(reference):
                links[reference] = found
        except Error as error:
            problems.append(reference.problem(error))
    return Linked(links, linker.wires())


class _Linker:
    def __init__(
        self, flat: Flat, resolved: Mapping[str, Resolved], problems: list[Problem]
    ) -> None:
        self.flat, self.problems = flat, problems
        self.outputs = {
            name: {port: Signal(name, port) for port in each.outputs}
            for name, each in resolved.items()
            if each.outputs is not None
        }
        for name, source in flat.subgraphs.items():
            ports = source.document.outputs
            self.outputs[name] = {p: Signal(output_name(f"{name}.", p), "out") for p in ports}

    def look_up(self, reference: Reference) -> Link | None:
        if reference.text.startswith("="):
            return Link(Signal(reference.text[1:], "out"))
        scope, (local, _, rest) = reference.scope, reference.text.partition(".")
        if not scope and local in self.flat.inputs:
            return Link(Signal("", local), rest or None)
        available = self.outputs.get(scope + local)
        if available is None:
            if scope + local in self.flat.instances:
                return None
            raise Error(f"which does not exist. {self.nearest(reference)}")
        if not available:
            raise Error("which has no output. Wire another block.")
        port, dot, channel = rest.partition(".")
        if port in available:
            return Link(available[port], channel if dot else None)
        if not dot and (main := _main(available)):
            return Link(main, rest or None, tuple(available))
        if rest:
            raise Error(f"but '{local}' has no such output. {suggest(port, available, 'It has')}")
        options = listing(f"{local}.{name}" for name in available)
        raise Error(f"which has several outputs. Choose one: {options}.")

    def nearest(self, reference: Reference) -> str:
        if len(self.problems) > 200:  # Searching is slow, and the file needs other help.
            return "Check the name."
        scope, local = reference.scope, reference.text.partition(".")[0]
        if local.startswith("-"):
            return "To negate a signal, use a sum's `signs`, or a gain of -1."
        if "[" in local:
            return "To take one channel, write its name or number after a dot, or use a pick block."
        if scope + local in self.flat.variables.table:
            return f"To use the parameter, write ${local}."
        paths = [*self.flat.inputs, *self.flat.instances, *self.flat.subgraphs]
        names = (path.removeprefix(scope) for path in paths if path.startswith(scope))
        return suggest(local, filter(str.isidentifier, names), "There are")

    def wires(self) -> dict[str, Signal]:
        wires = {name: Signal("", name) for name in self.flat.inputs}
        for name, signals in self.outputs.items():
            if all(part.isidentifier() for part in name.split(".")):
                path = name.replace(".", "/")
                for port, signal in signals.items():
                    wires[f"{path}.{port}"] = signal
                    if signal == _main(signals):
                        wires[path] = signal
        return wires


def _main(outputs: Mapping[str, Signal]) -> Signal | None:
    """The output that a block's name alone stands for."""
    return next(iter(outputs.values())) if len(outputs) == 1 else outputs.get("out")
