"""New parameter values for a running graph, as writes to its buffer."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..basics.errors import Error, GraphError, Problem
from ..compiler.layout import NodeSlots
from ..compiler.program import Program, Role
from ..graph_file.variables import ReportedError, Variables, no_such_parameter
from ..planner.designing import Designed, shape_and_design
from ..planner.plan import Node, Plan
from ..planner.resolving import resolve
from ..protocol.block import declared
from ..protocol.params import Setting

Write = tuple[int, np.ndarray]


@dataclass(frozen=True)
class Patch:
    """Cells to overwrite: `constants` at once, and `states` in what a reset goes back to."""

    overrides: dict[str, Any]
    constants: list[Write]
    states: list[Write]
    doubts: dict[str, list[Problem]] = field(default_factory=dict)
    """Of each block that was designed again."""


def writes(program: Program, slots: NodeSlots, designed: Designed) -> Iterator[tuple[Role, Write]]:
    for where, values in (
        (slots.constants, designed.constants),
        (slots.initial, designed.fresh),
        (slots.states, designed.states),
    ):
        for name, slot in where.items():
            cells = np.ascontiguousarray(values[name]).reshape(-1).view(np.float64)
            yield slot.role, (program.start(slot), cells)


class Tuner:
    """Designs again only the blocks that a change reaches. It needs no kernel."""

    def __init__(self, plan: Plan, program: Program, slots: dict[str, NodeSlots]) -> None:
        self.plan, self.program, self.slots = plan, program, slots

    @cached_property
    def readers(self) -> dict[str, list[tuple[Node, Setting]]]:
        """For each variable, the block parameters that it ends up in."""
        found, variables = defaultdict(list), self.plan.variables
        for node in self.plan.nodes.values():
            for setting in declared(node.designed.block, Setting):
                name = f"{node.instance.name}.{setting.name}"
                if variable := variables.table.get(name):
                    for source in {name} | variables.behind(variable.raw, variable.scope):
                        found[source].append((node, setting))
        return dict(found)

    def is_tunable(self, name: str) -> bool:
        return name not in self.plan.structural and all(
            setting.tunable and node.designed.phases for node, setting in self.readers.get(name, ())
        )

    def patch(
        self, overrides: Mapping[str, Any], changes: Mapping[str, Any], *, running: bool = True
    ) -> Patch:
        """Check `changes` on top of `overrides`; raise `Error` before anything is touched."""
        variables = Variables(self.plan.variables.table, {**overrides, **changes})
        nodes = {}
        for name, value in changes.items():
            if name not in variables.table:
                raise Error(no_such_parameter(name, variables))
            if value is None:
                raise Error(f"parameter '{name}' needs a value.")
            if name in self.plan.structural or (running and not self.is_tunable(name)):
                raise Error(f"'{name}' cannot change during a run. Set it before the start.")
            if variables.table[name].declaration is not None:
                with suppress(ReportedError):
                    variables.value(name)
            nodes |= {node.instance.name: node for node, _ in self.readers.get(name, ())}
        if variables.problems:
            raise GraphError(variables.problems)
        patch = Patch(dict(variables.overrides), [], [])
        for name, node in nodes.items():
            designed = self._redesign(node, variables)
            patch.doubts[name] = designed.doubts
            for role, write in writes(self.program, self.slots[name], designed):
                (patch.constants if role is Role.CONSTANT else patch.states).append(write)
        return patch

    def _redesign(self, node: Node, variables: Variables) -> Designed:
        instance, before, rate = node.instance, node.shaped, self.plan.rate
        resolved = resolve(instance, variables)
        if not resolved.complete:
            raise GraphError([*resolved.problems, *variables.problems])
        shaped, designed = shape_and_design(instance, resolved.block, before.incoming, rate)
        if (shaped.inputs, shaped.outputs) != (before.inputs, before.outputs):
            cause = "a unit or the number of channels, or their names. Keep those as they were"
        elif not designed.phases or designed.phases != node.designed.phases:
            cause = "what the block computes. Start again with it"
        elif designed.delayed != node.designed.delayed:
            cause = "whether the block delays its input. Give the parameter a min of 0"
        elif designed.shapes != node.designed.shapes:
            cause = "a size. Keep a list's length, give a delay a max, or start again"
        else:
            return designed
        raise GraphError([instance.problem(f": once started, a value cannot change {cause}.")])
