"""A plan as memory and operations: all that the compiler and the interpreter need.

A program holds no parameter value and no name from the graph file, so it keys the disk cache.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from ..protocol.step_code import Code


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


@dataclass(frozen=True, kw_only=True)
class Lane(Slot):
    """One channel of a signal, read where it lies."""

    of: Slot
    index: int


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

    def cells_of(self, slots: Iterable[Slot]) -> np.ndarray:
        found = [self.start(slot) + at for slot in slots for at in range(slot.size)]
        return np.array(found, np.intp)

    def view(self, buffer: np.ndarray, slot: Slot) -> np.ndarray:
        cells = buffer[self.start(slot) :][: slot.size]
        return (cells.view(np.int64) if slot.whole else cells).reshape(*slot.shape, slot.lanes)
