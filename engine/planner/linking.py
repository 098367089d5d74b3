"""Joining blocks by their wires, and letting units and channel counts flow along them."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..basics.errors import Error, GraphError, Problem, listing, shown, suggest
from ..basics.ports import Port
from ..basics.trails import Trail
from ..protocol.block import Block, declared, repeats_per_channel
from ..protocol.fields import Inputs
from .instances import Flat, Instance, Reference, output_name
from .ordering import sort
from .shaping import (
    LITERAL,
    Shaped,
    blamed_on,
    convert_settings,
    implied_unit,
    output_names,
    read_settings,
    shape,
)

# A block in a loop is shaped again whenever its inputs change; a sound loop settles in a few.
_MOST_VISITS = 40
# Names can chase each other round a loop that shifts its channels. That is no fault.
_MOST_RENAMINGS = 10


class Signal(NamedTuple):
    """An output of a block, or with no block an input of the graph; or one channel of that."""

    block: str
    port: str
    channel: int | None = None

    @property
    def whole(self) -> Signal:
        return Signal(self.block, self.port)


@dataclass
class Linked:
    """The blocks that could be shaped, and what each one reads."""

    written: dict[str, Block] = field(default_factory=dict)
    outputs: dict[str, list[str]] = field(default_factory=dict)
    signals: dict[Reference, Signal] = field(default_factory=dict)
    # For a reference to one channel of its signal, which one.
    channels: dict[Reference, int] = field(default_factory=dict)
    ports: dict[Signal, Port] = field(default_factory=dict)
    incoming: dict[str, dict[str, Port]] = field(default_factory=dict)
    shaped: dict[str, Shaped] = field(default_factory=dict)
    # Every wire by the name that watches it: `block.port`, or `subgraph/block.port` inside one.
    wires: dict[str, Signal] = field(default_factory=dict)


def references(instance: Instance) -> list[Reference]:
    gates = [*(on for on, _ in instance.timing.enables), *instance.timing.resets]
    return [*filter(None, instance.wires.values()), *gates]


def link(flat: Flat) -> Linked:
    """Faults are added to `flat.problems`; the blocks they touch are left out of `shaped`."""
    linker = _Linker(flat)
    for instance in flat.instances.values():
        linker.read(instance)
    for instance in flat.instances.values():
        linker.connect(instance)
    linker.propagate()
    linker.name_wires()
    return linker.linked


class _Linker:
    def __init__(self, flat: Flat) -> None:
        self.flat = flat
        self.linked = Linked(ports={Signal("", name): port for name, port in flat.inputs.items()})
        self.tried: set[Reference] = set()
        # References to one channel, by its name, which is known only once the wire is shaped.
        self.labels: dict[Reference, str] = {}
        # Blocks whose outputs are unknown through a fault, theirs or upstream.
        self.doubtful: set[str] = set()
        # Set once the stated units have been all round, so that no guess can get ahead of one.
        self.settled = False

    def rate_of(self, instance: Instance) -> float:
        return self.flat.rate / instance.timing.every

    def read(self, instance: Instance) -> None:
        self.doubtful.add(instance.name)
        if instance.cls is None:
            return
        block, problems, complete = read_settings(instance, self.flat.variables)
        self.flat.problems += problems
        if not complete:
            self.flat.problems += convert_settings(instance, block, self.rate_of(instance))
        try:
            with blamed_on(instance):
                self.linked.outputs[instance.name] = output_names(block)
        except GraphError as error:
            self.flat.problems += error.problems if complete else []
            return
        if complete:
            self.linked.written[instance.name] = block
            self.doubtful.remove(instance.name)

    def connect(self, instance: Instance) -> None:
        for reference in references(instance):
            if reference in self.tried:
                continue
            self.tried.add(reference)
            try:
                if signal := self.look_up(reference):
                    self.linked.signals[reference] = signal
            except Error as error:
                self.report(reference, error)

    def report(self, reference: Reference, cause: object) -> None:
        message = f"{reference.reader} reads {shown(reference.text)}, {cause}"
        self.flat.problems.append(Problem(reference.place, message, reference.block))

    def look_up(self, reference: Reference) -> Signal | None:
        if reference.text.startswith("="):
            return Signal(reference.text[1:], "out")
        local, _, port = reference.text.partition(".")
        scope = reference.scope
        if not scope and local in self.flat.inputs:
            self.labels |= {reference: port} if port else {}
            return Signal("", local)
        available = self.signals_of(scope + local)
        if available is None:
            if scope + local in self.flat.instances:
                return None
            raise Error(f"which does not exist. {self.nearest(reference)}")
        if not available:
            raise Error("which has no output. Wire another block.")
        first, _, label = port.partition(".")
        if first in available:
            self.labels |= {reference: label} if port != first else {}
            return available[first]
        if not label and (len(available) == 1 or "out" in available):
            self.labels |= {reference: port} if port else {}
            return available.get("out") or next(iter(available.values()))
        if port:
            raise Error(f"but '{local}' has no such output. {suggest(first, available, 'It has')}")
        options = listing(f"{local}.{name}" for name in available)
        raise Error(f"which has several outputs. Choose one: {options}.")

    def find_channels(self) -> set[Reference]:
        """Number the channels that references name. Return those that name none."""
        lost = set()
        for reference, label in self.labels.items():
            signal = self.linked.signals[reference]
            wire, port = reference.text[: -len(label) - 1], self.linked.ports.get(signal, Port(""))
            try:
                self.linked.channels[reference] = replace(port, name=wire)._index(label)
            except Error as error:
                cause = str(error)
                lost.add(reference)
                del self.linked.signals[reference]
                outputs = self.signals_of(reference.scope + wire) if "." not in wire else None
                if outputs and signal.block and (len(outputs) > 1 or not port.names):
                    cure = suggest(label, [*outputs, *port.names], "It has")
                    what = "output or channel" if port.channels > 1 else "output"
                    cause = f"'{wire}' has no such {what}. {cure}"
                if port.names or signal.block not in self.doubtful:
                    self.report(reference, f"but {cause}")
        return lost

    def signals_of(self, name: str) -> dict[str, Signal] | None:
        if name in self.flat.subgraphs:
            outputs = self.flat.subgraphs[name].document.outputs
            return {port: Signal(output_name(f"{name}.", port), "out") for port in outputs}
        if name in self.linked.outputs:
            return {port: Signal(name, port) for port in self.linked.outputs[name]}
        return None

    def nearest(self, reference: Reference) -> str:
        if len(self.flat.problems) > 200:  # Searching is slow, and the file needs other help.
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

    def propagate(self) -> None:
        reads, readers = {}, defaultdict(list)
        for name in sorted(self.linked.written):
            wired = (self.source(on) for on in self.flat.instances[name].wires.values())
            reads[name] = [signal.block for signal in wired if signal]
            for source in reads[name]:
                readers[source].append(name)
        order = sort(reads)[0]
        faults = self.settle(order, readers)
        if lost := self.find_channels():
            cut_off = (n for n in order if lost.intersection(self.flat.instances[n].wires.values()))
            faults |= self.settle(cut_off, readers)
        self.settled = True
        faults |= self.settle(filter(self.has_bare_factor, order), readers)
        for name, problems in faults.items():
            self.flat.problems += problems
            if problems:
                self.linked.shaped.pop(name, None)
        self.trace(order)

    def trace(self, order: Iterable[str]) -> None:
        """Shape blocks once more, in order, knowing what was done to their inputs upstream."""
        linked, trails = self.linked, {}
        for name in filter(linked.shaped.__contains__, order):
            instance, incoming = self.flat.instances[name], linked.incoming[name]
            for key, port in incoming.items():
                signal = self.source(instance.wires[key])
                trail: Trail = trails.get(signal, Trail())
                has_unit = not signal or linked.ports.get(signal, port).unit is not None
                is_known = has_unit or trail.fraction or trail.constant is not None
                trail = replace(trail, unstated="" if is_known else port.name)
                incoming[key] = replace(port, _trail=trail)
            if any(port._trail != Trail() for port in incoming.values()):
                written, rate = linked.written[name], self.rate_of(instance)
                linked.shaped[name] = shape(instance, written, incoming, rate)[0]
            outputs = linked.shaped[name].outputs
            trails |= {Signal(name, key): port._trail for key, port in outputs.items()}

    def has_bare_factor(self, name: str) -> bool:
        written, ports = self.linked.written[name], self.linked.incoming.get(name, {})
        bare = [key for key, port in ports.items() if not port.unit]
        return any(declared(written, Inputs) or implied_unit(written, key) for key in bare)

    def settle(
        self, first: Iterable[str], readers: Mapping[str, list[str]]
    ) -> dict[str, list[Problem]]:
        """Shape these blocks, and then their readers until nothing changes."""
        queue = deque(first)
        waiting, visits = set(queue), Counter()
        faults: dict[str, list[Problem]] = {}
        while queue:
            name = queue.popleft()
            waiting.remove(name)
            visits[name] += 1
            instance = self.flat.instances[name]
            if visits[name] > _MOST_VISITS:
                message = ": its unit or channels change each time round its loop. Fix them there."
                faults[name] = [instance.problem(message)]
                continue
            changed, faults[name] = self.reshape(instance, visits[name] <= _MOST_RENAMINGS)
            for reader in readers[name] if changed else ():
                if reader not in waiting:
                    waiting.add(reader)
                    queue.append(reader)
        return faults

    def source(self, reference: Reference | None) -> Signal | None:
        return self.linked.signals.get(reference) if reference else None

    def reshape(self, instance: Instance, renaming: bool) -> tuple[bool, list[Problem]]:
        """Shape one block from its present inputs; say whether its readers must follow."""
        name, linked = instance.name, self.linked
        incoming, doubtful = {}, False
        for port, reference in instance.wires.items():
            signal = self.source(reference)
            doubtful |= signal is None or signal.block in self.doubtful
            known = linked.ports.get(signal, Port("")) if signal else Port("")
            if reference in self.labels:
                known = self.one_channel(known, self.labels[reference], linked.written[name])
            unit = known.unit and known.unit.unscaled()
            bare = unit is None and self.settled and not doubtful
            if bare:
                unit = implied_unit(linked.written[name], port)
            text = reference.text if reference else ""
            label = LITERAL if text[:1] == "=" else text
            incoming[port] = Port(label, unit, known.channels, _bare=bare and unit is None)
            incoming[port] = replace(incoming[port], names=known.names, numbered=known.numbered)
        written, rate = linked.written[name], self.rate_of(instance)
        if doubtful and not repeats_per_channel(written):
            linked.shaped.pop(name, None)
            return self.doubt(name), convert_settings(instance, written, rate)
        shaped, problems = shape(instance, written, incoming, rate)
        linked.incoming[name], linked.shaped[name] = incoming, shaped
        changed = doubtful and self.doubt(name)
        if problems and (Signal(name, next(iter(shaped.outputs), "")) in linked.ports):
            return changed, problems  # Passing a faulty unit on round a loop would hide the cause.
        for port, found in shaped.outputs.items():
            found = replace(found, unit=None) if problems else found
            before = linked.ports.get(Signal(name, port))
            if before and not renaming and before.channels == found.channels:
                found = replace(found, names=before.names, numbered=before.numbered)
            changed |= before != found
            linked.ports[Signal(name, port)] = found
        return changed, problems

    def one_channel(self, wire: Port, label: str, reader: Block) -> Port:
        """It is a plain signal, except to a block that puts its inputs side by side."""
        try:
            index = wire._index(label)
        except Error:
            return Port("")
        if any(port.vector for port in declared(reader, Inputs)):
            return replace(wire, channels=1, names=wire.names[index : index + 1])
        return wire._channel(index)

    def doubt(self, name: str) -> bool:
        fresh = name not in self.doubtful
        self.doubtful.add(name)
        return fresh

    def name_wires(self) -> None:
        self.linked.wires = {name: Signal("", name) for name in self.flat.inputs}
        for name in (*self.linked.outputs, *self.flat.subgraphs):
            if all(part.isidentifier() for part in name.split(".")):
                path, signals = name.replace(".", "/"), self.signals_of(name) or {}
                for port, signal in signals.items():
                    self.linked.wires[f"{path}.{port}"] = signal
                    if port == "out" or len(signals) == 1:
                        self.linked.wires[path] = signal
