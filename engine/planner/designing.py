"""Running one block's `design`, and collecting the numbers that its step works on."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..basics import limits
from ..basics.errors import Error, GraphError, Problem, in_file_order
from ..basics.ports import Port
from ..basics.quantities import sentence
from ..protocol.block import Block, Boundary, Doubt, declared, repeats_per_channel, step_function
from ..protocol.fields import Derived, Field, Input, Inputs, Output, State
from ..protocol.learned import resumed
from ..protocol.params import Flag, Param, Setting, Table, Whole
from ..protocol.step_code import Code, inspect_code
from .instances import Instance, blamed_on
from .shaping import Shaped, shape, stated_channels


@dataclass(frozen=True)
class Designed:
    """A block ready to run.

    Arrays have a last axis for the channels, of length 1 where all channels share a constant.
    `delayed` are the inputs that do not feed through. `states` are what a run starts from, and
    `fresh` what a `reset` wire goes back to.
    """

    block: Block
    constants: dict[str, np.ndarray]
    states: dict[str, np.ndarray]
    phases: dict[str, Code]
    delayed: frozenset[str]
    doubts: list[Problem]
    fresh: dict[str, np.ndarray]

    @property
    def has_clock(self) -> bool:
        return any({"t", "tick"} & set(code.arguments) for code in self.phases.values())

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: array.shape for name, array in (self.constants | self.states).items()}


def design(instance: Instance, shaped: Shaped, rate: float) -> Designed:
    with blamed_on(instance):
        _check_widths(shaped)
        blocks = _per_channel(shaped)
        for block in blocks:
            for state in declared(block, State):
                initial = state.initial
                start = getattr(block, initial.attribute) if isinstance(initial, Field) else initial
                setattr(block, state.attribute, copy.copy(start))
            block.design(rate / instance.timing.every)
        first = blocks[0]
        doubts = problems_from(instance, [doubt for block in blocks for doubt in block._doubts])
        if isinstance(first, Boundary):
            return Designed(first, {}, {}, {}, frozenset(shaped.inputs), doubts, {})
        functions = {phase: step_function(first, phase) for phase in ("step", "update")}
        if functions["step"] is None:
            raise Error(f"its class {type(first).__name__} has no step. Add `def step(self):`")
        phases = {phase: inspect_code(found) for phase, found in functions.items() if found}
        used = frozenset().union(*(code.attributes for code in phases.values()))
        _check_outputs(first, phases["step"])
        constants = {
            field.attribute: _collect(field, blocks, len(blocks))
            for field in (*declared(first, Setting), *declared(first, Derived))
            if field.attribute in used and _is_numeric(field)
        }
        states = {f.attribute: _collect(f, blocks, shaped.lanes) for f in declared(first, State)}
        delayed = frozenset(
            port.name
            for port in declared(first, Input)
            if not any(_feeds_through(port, block) for block in blocks)
        )
        return Designed(first, constants, resumed(blocks, states), phases, delayed, doubts, states)


def shape_and_design(
    instance: Instance, written: Block, incoming: dict[str, Port], rate: float
) -> tuple[Shaped, Designed]:
    """Both stages for one block whose wires are settled. Its faults are raised."""
    shaped, problems = shape(instance, written, incoming, rate)
    if problems:
        raise GraphError(problems)
    return shaped, design(instance, shaped, rate)


def problems_from(instance: Instance, doubts: Iterable[Doubt]) -> list[Problem]:
    return in_file_order(instance.problem(f": {sentence(d.text)}", *d.path) for d in doubts)


def _check_outputs(block: Block, step: Code) -> None:
    for port in declared(block, Output):
        if port.attribute not in step.attributes and getattr(block, port.attribute):
            raise Error(f"its step never sets self.{port.attribute}. Assign it on every tick")


def _feeds_through(port: Input, block: Block) -> bool:
    return bool(port.feedthrough(block) if callable(port.feedthrough) else port.feedthrough)


def _is_numeric(field: Field) -> bool:
    return isinstance(field, Param | Whole | Flag | Derived)


def _check_widths(shaped: Shaped) -> None:
    if repeats_per_channel(shaped.block):
        return
    for port in declared(shaped.block, Input):
        if isinstance(port, Inputs):
            wired = {} if port.vector else getattr(shaped.block, port.attribute)
            wanted = 1
        else:
            wired = {port.name: shaped.inputs[port.name]}
            stated = stated_channels(port.channels, shaped.block) if port.vector else Port("")
            wanted = stated and stated.channels
        for name, given in wired.items():
            if wanted not in (None, given.channels):
                raise Error(
                    f"its input '{name}' takes {wanted} channel{'s' * (wanted != 1)} and is given "
                    f"{given.channels}. Match them with pick or join"
                )


def _per_channel(shaped: Shaped) -> list[Block]:
    """One copy of the block, or one for each channel if a parameter differs between them."""
    listed = [
        param.attribute
        for param in declared(shaped.block, Param)
        if not isinstance(param, Table) and np.ndim(getattr(shaped.block, param.attribute))
    ]
    if not listed or isinstance(shaped.block, Boundary):
        return [copy.copy(shaped.block)]
    blocks = [copy.copy(shaped.block) for _ in range(shaped.lanes)]
    for attribute in listed:
        values = np.broadcast_to(getattr(shaped.block, attribute), shaped.lanes)
        for block, value in zip(blocks, values, strict=True):
            setattr(block, attribute, float(value))
    return blocks


def _collect(field: Field, blocks: list[Block], lanes: int) -> np.ndarray:
    values = [getattr(block, field.attribute) for block in blocks]
    if any(value is None or isinstance(value, Field) for value in values):
        raise Error(f"its step uses self.{field.attribute}, which has no value. Set it in design")
    whole = isinstance(field, Whole | Flag) or getattr(field, "whole", False)
    arrays = [np.asarray(value) for value in values]
    if len({array.shape for array in arrays}) > 1:
        raise Error("these parameters set a size, which must be the same for every channel")
    if arrays[0].size * lanes * 8 > limits.BUFFER_BYTES:
        raise MemoryError
    if arrays[0].dtype.kind not in "biuf":
        raise Error(f"self.{field.attribute} must be a real number or an array of them")
    arrays = [array.astype(np.int64 if whole else float, copy=False) for array in arrays]
    stacked = arrays[0][..., None] if len(arrays) == 1 else np.stack(arrays, axis=-1)
    return np.broadcast_to(stacked, (*arrays[0].shape, lanes))
