"""Keeping what a graph has learned where its owner can read it, whatever becomes of the loop."""

from __future__ import annotations

import numpy as np

from ..engine.compiler.layout import NodeSlots
from ..engine.compiler.program import TICK, Program, Role
from ..engine.fitted.parameter_file import learners
from ..engine.planner.plan import Plan
from ..engine.running.runner import Runner
from .board import Board


def learned_cells(plan: Plan, program: Program, slots: dict[str, NodeSlots]) -> np.ndarray:
    """Where in the buffer the tick count and the states of the blocks that learn are."""
    kept = [TICK, *(slot for name in learners(plan) for slot in slots[name].states.values())]
    return np.sort(np.concatenate([program.start(slot) + np.arange(slot.size) for slot in kept]))


class Checkpoint:
    """One runner's learned states, to and from the board."""

    def __init__(self, runner: Runner, board: Board) -> None:
        self._buffer, self._slate = runner._buffer, board.learned
        self._cells = learned_cells(runner._plan, runner._program, runner._slots)
        self._floats = np.searchsorted(self._cells, runner._program.starts[Role.COUNT])

    def keep(self) -> None:
        """Unless it holds NaN, so that a fault leaves the last sound copy."""
        values = self._buffer[self._cells]
        if np.isfinite(values[: self._floats]).all():
            self._slate.write(values.tobytes())

    def restore(self) -> None:
        if data := self._slate.read():
            self._buffer[self._cells] = np.frombuffer(data)
