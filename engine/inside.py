"""What the rest of myoflow may know of a `Graph` and a `Runner`, beyond what users see."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .compiler.layout import lay_out
from .compiler.program import TICK, Program
from .fitted.parameter_file import learners
from .graph import Graph
from .graph_file.copying import copy_graph
from .running.runner import Runner
from .running.tuning import Tuner

if TYPE_CHECKING:
    from .basics.errors import GraphError
    from .basics.ports import Port
    from .compiler.interpreter import StepError
    from .graph_file.document import Document
    from .graph_file.parts import Source
    from .planner.plan import Plan
    from .running.alerts import Alerts
    from .running.result import Result
    from .running.tuning import Patch
    from .text.outline import Outline


def open_unchecked(name: str | os.PathLike[str], **options: Any) -> Graph:
    """A path or a shipped name, whatever its faults."""
    return Graph._open(name, **options)


def plan_of(graph: Graph | Runner) -> Plan:
    """The checked plan. A graph's faults are raised."""
    return graph._plan


def draft_of(graph: Graph) -> Plan:
    """The plan as far as it could be made, with its problems."""
    return graph._draft


def document_of(graph: Graph) -> Document:
    return graph._document


def source_of(graph: Graph) -> Source:
    return graph._source


def file_label(graph: Graph) -> str:
    """How messages name its file."""
    return graph._label


def overrides_of(graph: Graph | Runner) -> dict[str, Any]:
    """The values that are set over the file's."""
    return graph._overrides


def ticks_of(result: Result) -> range:
    return result._ticks


def channel_titles(port: Port) -> tuple[str, ...]:
    """What a person is shown for each channel. What a program reads is in `port.columns`."""
    return replace(port, numbered=False).columns


def copy_to(graph: Graph, target: Path) -> list[Path]:
    """Write it elsewhere with its parts, and return the files."""
    return copy_graph(graph._source, target, graph._encoding)


def outline_of(graph: Graph) -> Outline:
    return graph._outline


def lend_outline(graph: Graph, outline: Outline) -> None:
    """Spare it parsing its text again for an edit."""
    graph._outlined = outline


def editing(graph: Graph) -> AbstractContextManager[Outline]:
    """Its outline to change. If the body raises, nothing changes."""
    return graph._editing()


def add_entry(graph: Graph, section: str, name: str, entry: Any) -> str:
    return graph._add(section, name, entry)


def bundle_of(graph: Graph) -> dict[str, str] | None:
    """The texts of its parts, if it holds them and does not read them from disk."""
    return graph._bundle


def use_bundle(graph: Graph, parts: Mapping[str, str]) -> None:
    graph._bundle = dict(parts)


def tuner_of(plan: Plan, outputs: Sequence[str] | None = None) -> Tuner:
    """Without the `outputs` of a run, it can only say what is tunable."""
    if outputs is None:
        return Tuner(plan, Program((), (), (), {}), {})
    return Tuner(plan, *lay_out(plan, outputs))


def buffer_size(plan: Plan, outputs: Sequence[str]) -> int:
    """In cells, without compiling."""
    return lay_out(plan, outputs)[0].cells


def learned_cells(plan: Plan, outputs: Sequence[str]) -> np.ndarray:
    """Where in the buffer the tick count and the states of the blocks that learn are."""
    program, slots = lay_out(plan, outputs)
    kept = [slot for name in learners(plan) for slot in slots[name].states.values()]
    return np.sort(program.cells_of([TICK, *kept]))


class Machinery:
    """A runner's memory and kernel, for those who run it tick by tick or watch it closely."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self.buffer: np.ndarray = runner._buffer
        self.state: np.ndarray = runner._state
        """The start of the buffer: all state that can hold NaN."""
        self.ports: dict[str, Port] = runner._ports
        """The outputs and watched wires, in the kernel's order."""

    @property
    def alerts(self) -> Alerts:
        return self._runner._alerts

    def cells_of(self, blocks: Iterable[str], state: str) -> np.ndarray:
        """Where one state of these blocks is in the buffer."""
        slots = self._runner._slots
        return self._runner._program.cells_of(slots[block].states[state] for block in blocks)

    def stepper(self, arrays: Sequence[np.ndarray]) -> Callable[[], object]:
        """A function that runs one tick on these rows of inputs and outputs."""
        return self._runner._kernel.stepper(arrays)

    def run(self, arrays: Sequence[np.ndarray], ticks: int) -> None:
        self._runner._kernel.run(arrays, ticks)

    def apply(self, patch: Patch) -> None:
        self._runner._apply(patch)

    def poisoned(self) -> list[str]:
        """The blocks, upstream first, whose state holds NaN or infinity."""
        return self._runner._poisoned()

    def leave_nan_to_me(self) -> None:
        """No Python warning of it until the next reset, since the caller looks for itself."""
        self._runner._warned = True

    def failure(self, error: StepError) -> GraphError:
        return self._runner._failure(error)
