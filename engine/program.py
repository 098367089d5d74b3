"""A plan as memory and operations: all that the compiler and the interpreter need.

A program holds no parameter value and no name from the graph file, so it keys the disk cache.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property

import numpy as np

from . import limits
from .block import declared
from .errors import GraphError, Problem
from .fields import Input, Inputs, Output, Outputs
from .linking import Signal
from .plan import Node, Plan
from .shaping import variadic_ports
from .step_code import Code


class Role(Enum):
    """What a slot holds, in the order of the buffer's regions."""

    STATE = "state"
    COUNT = "count"  # State in integers.
    HELD = "held"  # A signal that must outlast its tick.
    WIRE = "wire"  # A signal that is set anew on every tick; a kernel need not store it.
    CONSTANT = "constant"
    INPUT = "input"  # Not in the buffer: `offset` numbers the kernel's input arrays.


@dataclass(frozen=True)
class Slot:
    """Eight-byte cells from `offset` in their region, the channels (`lanes`) varying fastest."""

    role: Role
    offset: int
    shape: tuple[int, ...] = ()
    lanes: int = 1
    whole: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.lanes

    def as_vector(self) -> Slot:
        return replace(self, shape=(self.size,), lanes=1)


@dataclass(frozen=True)
class Access:
    """One attribute of a step's `self`. With `parts`, `slot` is scratch that they are copied by."""

    name: str
    slot: Slot
    writable: bool = False
    parts: tuple[Slot, ...] | None = None


@dataclass(frozen=True)
class Gate:
    """Open on each `every`-th tick while all `enables` are on."""

    every: int = 1
    enables: tuple[Slot, ...] = ()


@dataclass(frozen=True)
class Call:
    """Run a step for each lane. `clock` counts the block's own ticks, if it asks for the time."""

    gate: Gate
    node: int
    code: Code
    accesses: tuple[Access, ...]
    lanes: int
    clock: Slot | None


@dataclass(frozen=True)
class Count:
    gate: Gate
    clock: Slot


@dataclass(frozen=True)
class Clear:
    """Zero some outputs unless the gate is open."""

    gate: Gate
    slots: tuple[Slot, ...]


@dataclass(frozen=True)
class Reset:
    """While any of `when` is on, copy each state's initial value over it."""

    when: tuple[Slot, ...]
    states: tuple[tuple[Slot, Slot], ...]


Operation = Call | Count | Clear | Reset
TICK = Slot(Role.COUNT, 0, whole=True)
RATE = Slot(Role.CONSTANT, 0)
UNSET = -1
"""The bits of an output that its step has not set: a NaN that no arithmetic makes."""


@dataclass(frozen=True)
class Program:
    """One tick's operations. `starts` gives each region's first cell in the buffer."""

    operations: tuple[Operation, ...]
    inputs: tuple[Slot, ...]
    outputs: tuple[Slot, ...]
    starts: dict[Role, int]

    @property
    def cells(self) -> int:
        return self.starts[Role.INPUT]

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()

    def start(self, slot: Slot) -> int:
        return self.starts[slot.role] + slot.offset

    def view(self, buffer: np.ndarray, slot: Slot) -> np.ndarray:
        cells = buffer[self.start(slot) :][: slot.size]
        return (cells.view(np.int64) if slot.whole else cells).reshape(*slot.shape, slot.lanes)


@dataclass
class NodeSlots:
    """Where one block's numbers are. `initial` has copies of the states that can be reset."""

    constants: dict[str, Slot] = field(default_factory=dict)
    states: dict[str, Slot] = field(default_factory=dict)
    initial: dict[str, Slot] = field(default_factory=dict)


def lay_out(plan: Plan, outputs: Sequence[str]) -> tuple[Program, dict[str, NodeSlots]]:
    """The program that gives these outputs and wires, and each block's slots in its buffer."""
    if (key := tuple(outputs)) not in plan.layouts:
        plan.layouts[key] = _lay_out(plan, outputs)
    return plan.layouts[key]


def _lay_out(plan: Plan, outputs: Sequence[str]) -> tuple[Program, dict[str, NodeSlots]]:
    layout = _Layout(plan)
    program = layout.program(outputs)
    if program.cells * 8 > limits.BUFFER_BYTES:
        message = f"the graph needs over the limit of {limits.BUFFER_BYTES >> 20} MB of memory."
        raise GraphError([Problem(plan.document.place("blocks"), f"{message} Shorten windows.")])
    return program, layout.slots


class _Layout:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.used = dict.fromkeys(Role, 0) | {TICK.role: 1, RATE.role: 1}
        self.slots: dict[str, NodeSlots] = {}
        self.signals = {
            Signal("", name): Slot(Role.INPUT, index, lanes=port.channels)
            for index, (name, port) in enumerate(plan.inputs.items())
        }

    def take(self, role: Role, shape: tuple[int, ...], lanes: int, whole: bool = False) -> Slot:
        slot = Slot(role, self.used[role], shape, lanes, whole)
        self.used[role] += slot.size
        return slot

    def take_like(self, role: Role, array: np.ndarray) -> Slot:
        whole = array.dtype.kind == "i"
        role = Role.COUNT if whole and role is Role.STATE else role
        return self.take(role, array.shape[:-1], array.shape[-1], whole)

    def program(self, outputs: Sequence[str]) -> Program:
        inputs = tuple(self.signals.values())
        nodes = [(i, n) for i, n in enumerate(self.plan.nodes.values()) if n.designed.phases]
        for _, node in nodes:
            self.allocate(node)
        early: list[Operation] = []
        late: list[Operation] = []
        for index, node in nodes:
            self.schedule(index, node, early, late)
        starts, cell = {}, 0
        for role in Role:
            starts[role] = cell
            cell += self.used[role]
        results = tuple(self.signals[self.plan.signal(name)] for name in outputs)
        return Program((*early, *late), inputs, results, starts)

    def allocate(self, node: Node) -> None:
        name, designed = node.instance.name, node.designed
        role = Role.HELD if node.every > 1 or node.enables else Role.WIRE
        for port in node.shaped.outputs.values():
            self.signals[Signal(name, port.name)] = self.take(role, (), port.channels)
        resettable = designed.states if node.resets else {}
        self.slots[name] = NodeSlots(
            {key: self.take_like(Role.CONSTANT, a) for key, a in designed.constants.items()},
            {key: self.take_like(Role.STATE, a) for key, a in designed.states.items()},
            {key: self.take_like(Role.CONSTANT, a) for key, a in resettable.items()},
        )

    def schedule(
        self, index: int, node: Node, early: list[Operation], late: list[Operation]
    ) -> None:
        name, phases = node.instance.name, node.designed.phases
        gate = Gate(node.every, tuple(self.signals[signal] for signal, _ in node.enables))
        timed = any({"t", "tick"} & set(code.arguments) for code in phases.values())
        clock = self.take(Role.COUNT, (), 1, whole=True) if timed else None
        slots = self.slots[name]
        restored = [(slots.states[key], initial) for key, initial in slots.initial.items()]
        if node.resets and clock:
            restored.append((clock, self.take(Role.CONSTANT, (), 1, whole=True)))
        if restored:
            early.append(Reset(tuple(self.signals[on] for on in node.resets), tuple(restored)))
        for phase, code in phases.items():
            accesses = tuple(self.accesses(node, phase))
            call = Call(gate, index, code, accesses, node.shaped.lanes, clock)
            (early if phase == "step" else late).append(call)
        if clock:
            late.append(Count(gate, clock))
        outputs = {
            port: self.signals[Signal(name, port.name)] for port in node.shaped.outputs.values()
        }
        # An event that was held would count as one on every tick.
        if gate != Gate() and (events := tuple(s for port, s in outputs.items() if port.is_event)):
            early.append(Clear(gate, events))
        if zeroing := tuple(self.signals[signal] for signal, holds in node.enables if not holds):
            early.append(Clear(Gate(1, zeroing), tuple(outputs.values())))

    def accesses(self, node: Node, phase: str) -> Iterator[Access]:
        name, block, stepping = node.instance.name, node.designed.block, phase == "step"
        for port in declared(block, Input):
            if isinstance(port, Inputs):
                sources = [node.sources[each] for each in variadic_ports(block, node.sources)]
                yield self.gathered(port, [self.signals[signal] for signal in sources], False)
            elif port.feedthrough is not False or not stepping:
                slot = self.signals[node.sources[port.name]]
                yield Access(port.attribute, slot.as_vector() if port.vector else slot)
        for port in declared(block, Output):
            if isinstance(port, Outputs):
                names = getattr(block, port.attribute)
                if stepping:
                    yield self.gathered(port, [self.signals[Signal(name, n)] for n in names], True)
            else:
                slot = self.signals[Signal(name, port.name)]
                yield Access(port.attribute, slot.as_vector() if port.vector else slot, stepping)
        yield from (Access(key, slot) for key, slot in self.slots[name].constants.items())
        yield from (Access(key, slot, True) for key, slot in self.slots[name].states.items())

    def gathered(self, port: Input | Output, parts: list[Slot], writable: bool) -> Access:
        parts = [part.as_vector() for part in parts] if port.vector else parts
        length = sum(math.prod(part.shape) for part in parts)
        return Access(port.attribute, self.take(Role.WIRE, (length,), 1), writable, tuple(parts))
