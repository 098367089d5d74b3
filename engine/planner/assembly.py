"""Making the plan: designing blocks, converting wires and sorting, or listing every fault."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..basics import limits
from ..basics.errors import Error, GraphError, Place, Problem, listing, suggest
from ..basics.ports import Port
from ..basics.quantities import positive, to_quantity
from ..basics.units import EVENT, ONE, conversion
from ..graph_file.document import Document
from ..graph_file.parts import Parts, Source
from ..graph_file.variables import Variable, Variables
from ..protocol.block import Block, Boundary, declared
from ..protocol.fields import Alert
from ..protocol.params import Flag
from .designing import design, problems_from
from .flattening import flatten
from .instances import Flat, Notice, Reference, Timing, output_name
from .linking import Linked, Signal, link
from .on_off import is_on_off
from .ordering import sort
from .plan import Node, Plan
from .plumbing import Alarm, CatchEvent, RisingEdge, Scale
from .shaping import read_settings, shape


def make_plan(
    top: Source,
    overrides: Mapping[str, Any],
    rate: Any,
    bundle: Mapping[str, str] | None = None,
    old_units: bool = False,
) -> Plan:
    """Check a graph as far as its faults allow, and list them all.

    `old_units` is for a record that ran by the earlier rules, which `packing.py` describes.
    """
    parts, document = Parts(bundle), top.document
    flat = flatten(top, parts, overrides, rate)
    if old_units:
        flat.instances = {name: replace(i, old_units=True) for name, i in flat.instances.items()}
    linked = link(flat)
    planner = _Planner(flat, linked)
    planner.design_blocks()
    if not old_units:
        planner.refuse_mistakes()
    planner.convert_wires()
    nodes = planner.in_order()
    outputs = planner.outputs(document)
    safe = planner.safe_values(document, outputs)
    duration = None
    if document.get("duration") is not None:
        with flat.reporting(document.place("duration"), ""):
            duration = positive(flat.fixed(document.get("duration"), ""), "s", "the duration")
    for name in overrides:
        if name not in flat.variables.table:
            problem = Problem(Place(document.tree.file), no_such_parameter(name, flat.variables))
            flat.problems.append(problem)
    return Plan(
        document,
        flat.rate,
        duration,
        flat.inputs,
        outputs,
        planner.taps,
        safe,
        nodes,
        {name: planner.renamed.get(signal, signal) for name, signal in linked.wires.items()},
        linked.ports,
        flat.warnings,
        flat.variables,
        frozenset(flat.structural),
        flat.subgraphs,
        {key: source.portable_text for key, source in parts.read.items()},
        GraphError([*flat.problems, *flat.variables.problems]).problems,
    )


def no_such_parameter(name: str, variables: Variables) -> str:
    names = [key for key in variables.table if all(map(str.isidentifier, key.split(".")))]
    ending = [key for key in names if key.endswith(f".{name}")]
    cure = (
        f"Name its block too: {listing(ending)}." if ending else suggest(name, names, "There are")
    )
    return f"there is no parameter '{name}' to set. {cure}"


class _Planner:
    def __init__(self, flat: Flat, linked: Linked) -> None:
        self.flat, self.linked = flat, linked
        self.nodes: dict[str, Node] = {}
        self.taps: dict[str, Signal] = {}
        # Where readers find an output that comes from a device or has to be rescaled.
        self.renamed: dict[Signal, Signal] = {}
        self.plain_values: dict[Signal, Signal] = {}

    def design_blocks(self) -> None:
        if np.isinf(self.flat.rate):
            return
        size = 0
        for name, shaped in self.linked.shaped.items():
            instance = self.flat.instances[name]
            try:
                designed = design(instance, shaped, self.flat.rate / instance.timing.every)
            except GraphError as error:
                self.flat.problems += error.problems
                continue
            size += sum(a.nbytes for a in (*designed.states.values(), *designed.constants.values()))
            if size > limits.BUFFER_BYTES:
                message = f": with it the graph needs over the limit of {limits.BUFFER_BYTES >> 20}"
                self.flat.problems.append(instance.problem(f"{message} MB. Shorten long windows."))
                return
            self.nodes[name] = Node(instance, self.linked.incoming[name], shaped, designed, {})

    def refuse_mistakes(self) -> None:
        for node in self.nodes.values():
            certain = [doubt for doubt in node.designed.block._doubts if doubt.certain]
            self.flat.problems += problems_from(node.instance, certain)

    def convert_wires(self) -> None:
        nodes = list(self.nodes.values())
        for node in nodes:
            self.publish_outputs(node)
            self.watch_alerts(node)
        for node in nodes:
            name, timing = node.instance.name, node.instance.timing
            sources = {
                port: self.converted(node, port, signal)
                for port, reference in node.instance.wires.items()
                if (signal := self.source(reference))
            }
            enables = tuple((s, hold) for on, hold in timing.enables if (s := self.gate(node, on)))
            resets = tuple(s for on in timing.resets if (s := self.gate(node, on)))
            self.nodes[name] = replace(node, sources=sources, enables=enables, resets=resets)
            if isinstance(node.designed.block, Boundary):
                self.taps |= {f"{name}.{port}": signal for port, signal in sources.items()}

    def publish_outputs(self, node: Node) -> None:
        name = node.instance.name
        for port in node.shaped.outputs.values():
            signal = Signal(name, port.name)
            if isinstance(node.designed.block, Boundary):
                outer = self.flat.inputs[f"{name}.{port.name}"] = replace(
                    port, name=f"{name}.{port.name}"
                )
                self.renamed[signal] = Signal("", outer.name)
                self.linked.ports[self.renamed[signal]] = outer
            elif port.unit and port.unit.scale != 1:
                plain = replace(port, unit=port.unit.unscaled())
                self.renamed[signal] = self.insert(
                    node, f"{port.name}~", Scale, signal, plain, factor=port.unit.scale
                )

    def watch_alerts(self, node: Node) -> None:
        name = node.instance.name
        for alert in declared(node.designed.block, Alert):
            signal, port = Signal(name, alert.name), node.shaped.outputs[alert.name]
            signal, count = self.renamed.get(signal, signal), len(alert.reasons)
            alarm = self.insert(node, f"{alert.name}!", Alarm, signal, port, reasons=count)
            self.flat.warnings[alarm.block] = Notice(alert.reasons, name)

    def source(self, reference: Reference | None) -> Signal | None:
        signal = self.linked.signals.get(reference) if reference else None
        signal = signal and self.renamed.get(signal, signal)
        if not (reference and signal and (port := self.linked.ports.get(signal))):
            return None
        signal = signal._replace(channel=self.linked.channels.get(reference))
        self.linked.ports[signal] = port._channel(signal.channel)
        return signal

    def gate(self, node: Node, reference: Reference) -> Signal | None:
        signal = self.source(reference)
        if signal and self.linked.ports[signal].channels != 1:
            message = f"{reference.reader}: enable and reset take one channel. Pick one."
            self.flat.problems.append(Problem(reference.place, message, reference.block))
        return signal and self.plain(node, signal)

    def plain(self, near: Node, signal: Signal) -> Signal:
        """A ratio as its plain value, for a reader that asks only whether it is on."""
        port = self.linked.ports[signal]
        if near.instance.old_units or not (port.unit and port.unit.is_ratio):
            return signal
        if signal not in self.plain_values:
            tag, factor = f"{len(self.plain_values)}%", conversion(port.unit, ONE)
            plain = replace(port, unit=ONE)
            self.plain_values[signal] = self.insert(near, tag, Scale, signal, plain, factor=factor)
        return self.plain_values[signal]

    def converted(self, node: Node, port: str, signal: Signal) -> Signal:
        given, wanted = node.incoming[port], node.shaped.inputs[port]
        if wanted.is_event and not given.is_event:
            signal = self.plain(node, signal)
            signal = self.insert(node, f"{port}^", RisingEdge, signal, replace(given, unit=EVENT))
        elif given.unit and given.unit.is_ratio and is_on_off(node.designed, port):
            signal = self.plain(node, signal)
        elif (factor := conversion(given.unit, wanted.unit)) != 1:
            signal = self.insert(node, f"{port}*", Scale, signal, wanted, factor=factor)
        period = self.nodes[signal.block].every if signal.block in self.nodes else 1
        if (wanted.is_event or given.is_event) and period % node.every:
            signal = self.insert(node, f"{port}+", CatchEvent, signal, wanted, every=node.every)
        return signal

    def insert(
        self, near: Node, tag: str, cls: type[Block], source: Signal, port: Port, **settings: Any
    ) -> Signal:
        name = f"{near.instance.name}:{tag}"
        instance = replace(near.instance, name=name, cls=cls, wires={}, timing=Timing())
        table = {f"{name}.{key}": Variable(raw, "", Place("")) for key, raw in settings.items()}
        written = read_settings(instance, Variables(table, {}))[0]
        incoming = {"in": Port("", None, port.channels)}
        shaped = shape(instance, written, incoming, self.flat.rate)[0]
        designed = design(instance, shaped, self.flat.rate)
        self.nodes[name] = Node(instance, incoming, shaped, designed, {"in": source})
        self.linked.ports[Signal(name, "out")] = port
        return Signal(name, "out")

    def in_order(self) -> dict[str, Node]:
        reads = {
            name: [signal.block for signal in node.reads(this_tick=True)]
            for name, node in self.nodes.items()
        }
        order, loops = sort(reads)
        for loop in loops:
            self.flat.problems.append(self.loop_problem(loop))
        return {name: self.nodes[name] for name in order}

    def loop_problem(self, loop: list[str]) -> Problem:
        instances = [self.nodes[name].instance for name in loop]
        named = [i for i in instances if i.name == i.owner] or instances
        start = named.index(min(named, key=lambda i: (i.name.count("."), i.problem("").place)))
        names = [f"'{instance.owner}'" for instance in named[start:] + named[: start + 1]]
        route = " -> ".join(names if len(names) < 30 else [*names[:25], "...", names[-1]])
        return named[start].problem(
            f" is in a loop with no delay: {route}. "
            "Put a {type: delay, ticks: 1} on one of these wires."
        )

    def outputs(self, document: Document) -> dict[str, Port]:
        outputs = {}
        for name, entry in document.outputs.items():
            port = self.linked.ports.get(Signal(output_name("", name), "out"), Port(name))
            if (numbered := entry.get("numbered")) is not None:
                place = document.place("outputs", name, "numbered")
                with self.flat.reporting(place, f"output '{name}': numbered "):
                    port = replace(port, numbered=Flag("").read(numbered) and bool(port.names))
            discrete, doc = entry.get("discrete") is True, str(entry.get("doc") or "")
            outputs[name] = replace(port, name=name, discrete=discrete, doc=doc)
        return outputs

    def safe_values(
        self, document: Document, outputs: Mapping[str, Port]
    ) -> dict[str, np.ndarray | None]:
        """Each output's safe value by channel, or None to hold the last."""
        safe = {}
        for name, port in outputs.items():
            place = document.place("outputs", name, "safe")
            with self.flat.reporting(place, f"output '{name}': safe value: "):
                raw = self.flat.fixed(document.outputs[name].get("safe", 0), "")
                if isinstance(raw, str) and raw == "hold":
                    safe[name] = None
                    continue
                value = to_quantity(raw).to(port.unit).value
                if value.shape not in ((), (port.channels,)) or not np.isfinite(value).all():
                    raise Error("write `hold`, one finite number, or one for each channel")
                safe[name] = np.full(port.channels, value)
        return safe
