"""A started graph: its buffer, and the kernel that advances it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from . import limits
from .errors import DataWarning, Error, GraphError, listing, suggest
from .interpreter import Interpreter, StepError
from .plan import Plan
from .ports import Port
from .program import RATE, TICK, Role, lay_out
from .quantities import positive, sentence
from .result import Result
from .tuning import Patch, Tuner, writes


# Looking for NaN in the state takes longer than a step does.
_STEPS_BETWEEN_CHECKS = 50


class Runner:
    """Runs a graph in chunks or tick by tick, keeping its state between calls."""

    def __init__(self, plan: Plan, watch: Sequence[str] = (), interpret: bool = False) -> None:
        self._plan = plan
        self._ports = {name: plan.port(name) for name in (*plan.outputs, *plan.taps, *watch)}
        self._program, self._slots = lay_out(plan, list(self._ports))
        self._overrides = dict(plan.variables.overrides)
        self._buffer = np.zeros(self._program.cells)
        self._program.view(self._buffer, RATE)[0] = plan.rate
        for name, slots in self._slots.items():
            for _, (start, cells) in writes(self._program, slots, plan.nodes[name].designed):
                self._buffer[start : start + len(cells)] = cells
        self._initial = self._buffer[: self._program.starts[Role.CONSTANT]].copy()
        self._state = self._buffer[: self._program.starts[Role.COUNT]]
        self._tick = self._program.view(self._buffer, TICK)
        self._warned = False
        self._steps = 0
        self._kernel = Interpreter(self._program, self._buffer) if interpret else self._compile()

    @property
    def tick(self) -> int:
        """How many ticks have run."""
        return int(self._tick[0])

    @property
    def time(self) -> float:
        """The time of the next tick, in seconds."""
        return self.tick / self._plan.rate

    def run(
        self,
        inputs: Mapping[str, Any] | None = None,
        *,
        duration: float | str | None = None,
        ticks: int | None = None,
    ) -> Result:
        """Advance by the inputs' length or, if there are none, by `duration` or `ticks`."""
        given = self._arrays({} if inputs is None else inputs)
        ticks = self._count(given, duration, ticks)
        arrays = [
            given[name] if name in given else np.full((ticks, port.channels), port.default, float)
            for name, port in self._plan.inputs.items()
        ]
        outputs = {
            name: np.empty((ticks, port.channels) if port.channels > 1 else ticks)
            for name, port in self._ports.items()
        }
        first = self.tick
        try:
            self._kernel.run([*arrays, *outputs.values()], ticks)
        except StepError as error:
            raise self._failure(error) from error.__cause__
        self._warn_of_poison()
        span = range(first, first + ticks)
        return Result(outputs, self._ports, self._plan.rate, span, self.warnings())

    def step(self, /, **inputs: Any) -> dict[str, Any]:
        """Run one tick. An output is a float, or an array if it has several channels."""
        row = self._row
        try:
            if len(inputs) != len(row.setters):
                inputs = row.defaults | inputs
                if len(inputs) != len(row.setters):
                    raise KeyError
            for name, cells, index in row.setters:
                cells[index] = inputs[name]
        except (KeyError, TypeError, ValueError):
            self._fill_row(inputs)
        try:
            row.advance()
        except StepError as error:
            raise self._failure(error) from error.__cause__
        self._steps += 1
        if not self._steps % _STEPS_BETWEEN_CHECKS:
            self._warn_of_poison()
        outputs: dict[str, Any] = {name: cells[0] for name, cells in row.numbers}
        for name, array in row.vectors:
            outputs[name] = array.copy()
        return outputs

    def set(self, changes: Mapping[str, Any] | None = None, /, **named: Any) -> None:
        """Change parameters between ticks, all or none. Once running, only tunable ones."""
        changes = {**(changes or {}), **named}
        self._apply(self._tuner.patch(self._overrides, changes, running=self.tick > 0))

    def reset(self) -> None:
        """Go back to before the first tick. Parameters keep their present values."""
        self._buffer[: len(self._initial)] = self._initial
        self._warned = False

    def snapshot(self) -> Any:
        """All state and parameters, for `restore`."""
        return self._program, self._buffer.copy(), self._initial.copy(), dict(self._overrides)

    def restore(self, snapshot: Any) -> None:
        """Go back to a snapshot of this runner, or of another started from the same graph."""
        program, buffer, initial, overrides = snapshot
        if program != self._program:
            raise Error("this snapshot is of another graph. Restore it where it was taken.")
        self._buffer[:], self._initial[:], self._overrides = buffer, initial, dict(overrides)

    def warnings(self) -> list[str]:
        """The graph's own warnings that have come on since the start."""
        found = []
        for name, text in self._plan.warnings.items():
            ticks = self._peek(name, "ticks_on")
            if ticks.any():
                first, lasted = self._peek(name, "first")[ticks > 0].min(), ticks.max()
                found.append(f"{text} (from {first:.6g} s, for {lasted / self._plan.rate:.3g} s)")
        return found

    def _peek(self, block: str, state: str) -> np.ndarray:
        """A live view of one block's state, with the channels last."""
        return self._program.view(self._buffer, self._slots[block].states[state])

    def _poisoned(self) -> list[str]:
        """The blocks, upstream first, whose state holds NaN or infinity."""
        if np.isfinite(self._state).all():
            return []
        return [
            self._plan.nodes[name].instance.owner
            for name, slots in self._slots.items()
            if not all(np.isfinite(self._peek(name, state)).all() for state in slots.states)
        ]

    def _warn_of_poison(self) -> None:
        if not self._warned and (blocks := self._poisoned()):
            self._warned = True
            warnings.warn(
                f"{self._plan.document.tree.file}: by {self.time:g} s the state of "
                f"{listing(blocks, 4)} is NaN or infinite, so what follows from it is not valid. "
                "Look for NaN in the inputs, a division by zero or an unstable loop.",
                DataWarning,
                stacklevel=3,
            )

    @cached_property
    def _tuner(self) -> Tuner:
        return Tuner(self._plan, self._program, self._slots)

    def _apply(self, patch: Patch) -> None:
        for start, cells in patch.constants:
            self._buffer[start : start + len(cells)] = cells
        for start, cells in patch.states:
            self._initial[start : start + len(cells)] = cells
        self._overrides = patch.overrides
        if self.tick == 0:
            self.reset()

    @cached_property
    def _row(self) -> Row:
        return Row(self._plan.inputs, self._ports, self._kernel)

    def _fill_row(self, inputs: Mapping[str, Any]) -> None:
        """The slow way into one tick, which takes any form of number and explains faults."""
        arrays = self._arrays({name: [value] for name, value in inputs.items()})
        for name, array in arrays.items():
            self._row.inputs[name][:] = array

    def _compile(self) -> Any:
        from .compiler.kernel import Kernel, UncompilableError

        try:
            return Kernel(self._program, self._buffer)
        except UncompilableError as error:
            instance = list(self._plan.nodes.values())[error.node].instance
            kind = instance.cls.type_name if instance.cls else ""
            message = f" ({kind}) cannot be compiled: {sentence(error)}"
            raise GraphError([instance.problem(message)]) from None

    def _failure(self, error: StepError) -> GraphError:
        instance, cause = list(self._plan.nodes.values())[error.node].instance, error.__cause__
        if cause is None:
            message = " raised an exception in its step. Run with --interpret to see which."
        else:
            message = f" failed at {self.time:g} s: {type(cause).__name__}: {sentence(cause)}"
        return GraphError([instance.problem(message)])

    def _arrays(self, inputs: Mapping[str, Any]) -> dict[str, np.ndarray]:
        ports, file = self._plan.inputs, self._plan.document.tree.file
        if not hasattr(inputs, "keys"):
            raise Error(
                f"{file}: give the inputs by name, as in {{'{next(iter(ports), 'x')}': x}}."
            )
        for name in inputs:
            if name not in ports:
                raise Error(f"{file} has no input '{name}'. {suggest(name, ports, 'It has')}")
        if missing := [n for n, port in ports.items() if n not in inputs and port.default is None]:
            raise Error(f"{file} needs values for its input: {listing(missing)}.")
        return {name: _samples(inputs[name], ports[name], file) for name in inputs}

    def _count(self, given: Mapping[str, np.ndarray], duration: Any, ticks: int | None) -> int:
        lengths = {f"'{name}'": len(array) for name, array in given.items()}
        if ticks is not None:
            if not isinstance(ticks, int | np.integer) or ticks < 0:
                raise Error(f"ticks must be a whole number, 0 or more, not {ticks!r}.")
            lengths["ticks"] = int(ticks)
        if duration is None and not lengths:
            duration = self._plan.duration
            if duration is None:
                raise Error("with no inputs the run has no end. Give a duration, such as '10 s'.")
        if duration is not None:
            seconds = positive(duration, "s", "the duration")
            lengths["the duration"] = round(min(seconds * self._plan.rate, 1e18))
        if len(set(lengths.values())) > 1:
            counts = listing(f"{what} has {length}" for what, length in lengths.items())
            raise Error(f"the numbers of ticks differ: {counts}. Cut them to one length.")
        count = next(iter(lengths.values()))
        width = max(1, sum(port.channels for port in self._ports.values()))
        if count * width * 8 > limits.RESULT_BYTES:
            raise Error(
                f"{count:,} ticks would give over {limits.RESULT_BYTES >> 30} GB of results. "
                "Run it in chunks, with graph.start()."
            )
        return count


class Row:
    """Fixed arrays for one tick: fill `inputs`, call `advance`, read `outputs`."""

    def __init__(
        self, inputs: Mapping[str, Port], outputs: Mapping[str, Port], kernel: Any
    ) -> None:
        self.input_cells, self.inputs = _side_by_side(inputs)
        self.output_cells, self.outputs = _side_by_side(outputs)
        self.defaults = {
            name: port.default if port.channels == 1 else np.full(port.channels, port.default)
            for name, port in inputs.items()
            if port.default is not None
        }
        for name, default in self.defaults.items():
            self.inputs[name][:] = default
        arrays = [array[None] for array in (*self.inputs.values(), *self.outputs.values())]
        self.advance = kernel.stepper(arrays)
        # A memoryview reads and writes one float several times faster than an array does.
        self.setters: list[tuple[str, Any, Any]] = [
            (name, array.data, 0) if len(array) == 1 else (name, _Channels(array), None)
            for name, array in self.inputs.items()
        ]
        self.numbers = [(n, a.data) for n, a in self.outputs.items() if len(a) == 1]
        self.vectors = [(n, a) for n, a in self.outputs.items() if len(a) > 1]


class _Channels:
    """Takes one value for each channel, where an array would spread a single one over all."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    def __setitem__(self, _: None, values: Any) -> None:
        if len(values) != len(self.array):
            raise ValueError
        np.copyto(self.array, values)


def _side_by_side(ports: Mapping[str, Port]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    ends = np.cumsum([0, *(port.channels for port in ports.values())])
    cells = np.zeros(ends[-1])
    return cells, {name: cells[ends[i] : ends[i + 1]] for i, name in enumerate(ports)}


def _samples(values: Any, port: Port, file: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise Error(f"{file}: input '{port.name}' must be an array of real numbers.")
    if array.ndim == 0 or (
        array.shape[1:] != (port.channels,) and (array.ndim > 1 or port.channels > 1 and len(array))
    ):
        wanted = "(ticks,)" if port.channels == 1 else f"(ticks, {port.channels})"
        raise Error(f"{file}: input '{port.name}' has the shape {array.shape}. Give {wanted}.")
    if np.ma.is_masked(values):
        array = np.ma.filled(values.astype(float), np.nan)
    return np.require(array, np.float64, ["C", "A"]).reshape(len(array), port.channels)
