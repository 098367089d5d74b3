"""Running a program in plain Python, so that a debugger can stop inside a step."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..protocol.step_maths import is_on
from .program import (
    RATE,
    TICK,
    UNSET,
    Access,
    Call,
    Clear,
    Count,
    Gate,
    Lane,
    Program,
    Reset,
    Role,
    Slot,
)


class StepError(Exception):
    """A block's step raised an exception; `node` is the block's position in the plan."""

    def __init__(self, node: int) -> None:
        super().__init__(node)
        self.node = node


class Interpreter:
    """Works on the same buffer as the compiled kernel, and gives the same numbers."""

    def __init__(self, program: Program, buffer: np.ndarray) -> None:
        self.program, self.buffer = program, buffer
        self.rows = [np.zeros(slot.size) for slot in program.inputs]
        self.tick, self.rate = self.view(TICK), self.view(RATE)
        self.outputs = [self.view(slot) for slot in program.outputs]
        self.actions = [self.action(operation) for operation in program.operations]

    def run(self, arrays: Sequence[np.ndarray], ticks: int) -> None:
        """`arrays` are the inputs and then the outputs, each with a row for every tick."""
        inputs, outputs = arrays[: len(self.rows)], arrays[len(self.rows) :]
        with np.errstate(all="ignore"):
            for row in range(ticks):
                for cells, array in zip(self.rows, inputs, strict=True):
                    cells[:] = array[row]
                for action in self.actions:
                    action()
                for cells, array in zip(self.outputs, outputs, strict=True):
                    array[row : row + 1] = cells
                self.tick[0] += 1

    def stepper(self, arrays: Sequence[np.ndarray]) -> Callable[[], None]:
        return lambda: self.run(arrays, 1)

    def view(self, slot: Slot) -> np.ndarray:
        if isinstance(slot, Lane):
            return self.view(slot.of)[slot.index : slot.index + 1].reshape(*slot.shape, 1)
        if slot.role is Role.INPUT:
            return self.rows[slot.offset].reshape(*slot.shape, slot.lanes)
        return self.program.view(self.buffer, slot)

    def opener(self, gate: Gate) -> Callable[[], bool]:
        enables = [self.view(slot) for slot in gate.enables]
        if gate == Gate():
            return lambda: True
        return lambda: self.tick[0] % gate.every == 0 and all(is_on(on[0]) for on in enables)

    def action(self, operation: Call | Count | Clear | Reset) -> Callable[[], None]:
        if isinstance(operation, Reset):
            when = [self.view(slot) for slot in operation.when]
            pairs = [(self.view(state), self.view(start)) for state, start in operation.states]
            return lambda: _copy(pairs) if any(is_on(on[0]) for on in when) else None
        is_open = self.opener(operation.gate)
        if isinstance(operation, Clear):
            zeros = [(self.view(slot), np.zeros(1)) for slot in operation.slots]
            return lambda: None if is_open() else _copy(zeros)
        if isinstance(operation, Count):
            clock = self.view(operation.clock)
            return lambda: _copy([(clock, clock + 1)]) if is_open() else None
        lanes = [self.lane(operation, lane) for lane in range(operation.lanes)]

        def call() -> None:
            try:
                for step in lanes if is_open() else ():
                    step()
            except Exception as error:
                if type(error).__name__ == "BdbQuit":
                    raise
                raise StepError(operation.node) from error

        return call

    def lane(self, call: Call, lane: int) -> Callable[[], None]:
        """One channel's step, bound to its cells."""
        attributes: dict[str, Any] = {"__slots__": ()}
        before, after = [], []
        for access in call.accesses:
            cells = self.cells(access.slot, lane)
            attributes[access.name] = _attribute(access, cells)
            position = 0
            for part in access.parts or ():
                wire = self.cells(part, lane)
                scratch = cells[position : position + len(wire)]
                position += len(wire)
                after.append((wire, scratch)) if access.writable else before.append((scratch, wire))
            if access.writable and access.slot.role in (Role.WIRE, Role.HELD):
                # An output that the step forgets then shows, instead of seeming to hold.
                before.append((cells, np.full(1, UNSET, np.int64).view(np.float64)))
        block, every = type("self", (), attributes)(), call.gate.every
        clock = self.view(call.clock or TICK)
        values = {
            "dt": lambda: every / self.rate[0],
            "t": lambda: clock[0] * every / self.rate[0],
            "tick": lambda: clock[0],
            "channel": lambda: lane,
        }
        arguments = [values[name] for name in call.code.arguments]

        def step() -> None:
            _copy(before)
            call.code.function(block, *(argument() for argument in arguments))
            _copy(after)

        return step

    def cells(self, slot: Slot, lane: int) -> np.ndarray:
        """One lane of a slot; a number is an array of one."""
        lane = lane if slot.lanes > 1 else 0
        return self.view(slot)[..., lane] if slot.shape else self.view(slot)[lane : lane + 1]


def _copy(pairs: Sequence[tuple[np.ndarray, np.ndarray]]) -> None:
    for target, source in pairs:
        target[...] = source


def _attribute(access: Access, cells: np.ndarray) -> property:
    def refuse(_: object, value: object) -> None:
        cure = "Set its elements." if access.writable else "Only outputs and state can be set."
        raise AttributeError(f"self.{access.name} cannot be assigned. {cure}")

    if access.slot.shape:
        array = cells.view()
        array.flags.writeable = access.writable
        return property(lambda _: array, refuse)
    store = (lambda _, value: cells.__setitem__(0, value)) if access.writable else refuse
    return property(lambda _: cells[0], store)
