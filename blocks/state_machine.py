"""State machines."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.declare import (
    ONE,
    Block,
    Derived,
    Error,
    Inputs,
    Operand,
    Output,
    Outputs,
    Quantity,
    SettingError,
    Spec,
    State,
    Term,
    Text,
    Trail,
    Translator,
    UnitChecker,
    doubt_all,
    doubt_unused,
    looks_numeric,
    parse_unit,
    shown,
    step_from,
    suggest,
    to_quantity,
    unknown_key,
)

_OWN_PORTS = ("state", "time", "entered")
_TRANSITION_KEYS = ["from", "to", "when", "after"]
_MOST_STATES, _MOST_TRANSITIONS = 200, 1000


class StateMachine(Block, family="Logic and routing", aliases=["stateflow", "chart"]):
    """Named states with guarded and timed transitions, and outputs that depend on the state.

    On each tick the first of `transitions` that holds is taken, and the outputs are those of the
    state that it leads to. A transition has `to`, a formula `when` or a time `after` (or both,
    which must then both hold), and `from`: a state, a list, or if left out every other state.
    Each state is also an output, 1 while it is active. Formulas may use `time`.
    """

    examples = (
        {
            "in": {"go": "a", "load": "b"},
            "states": {"idle": {}, "push": {"level": "load * time"}, "recover": {"level": -1}},
            "outputs": {"level": 0},
            "transitions": [
                {"from": "idle", "to": "push", "when": "go"},
                {"from": "push", "to": "recover", "after": "200 ms"},
                {"to": "idle", "when": "not go", "after": "50 ms"},
            ],
        },
        {
            "in": {"go": "a"},
            "states": ["idle", "push", "recover"],
            "initial": "recover",
            "transitions": [
                {"from": "idle", "to": "push", "when": "go"},
                {"from": "recover", "to": "idle", "after": "1 s"},
                {"to": "recover", "when": "not go"},
            ],
        },
    )
    u = Inputs("The names that the formulas use", at_least=0)
    states = Spec("Each state's name, with its values for the outputs", tunable=True)
    transitions = Spec("The ways between states, the highest priority first", tunable=True)
    outputs = Spec("Each output's value in states that give none", default=None, tunable=True)
    initial = Text("The state to start in; the first if left out", default=None)
    state = Output("The active state's number, from 1 in the written order", unit="1")
    time = Output("How long it has been active", unit="s")
    entered = Output("A transition has just been taken", unit="event")
    y = Outputs(
        "A state's flag, or a value that the states set",
        names=lambda block: _Chart.of(block).ports,
        unit=lambda block, name: block.program().results.get(name, Operand(ONE, Trail())),
    )
    numbers = Derived()
    ticks_per_second = Derived()
    active = State(whole=True)
    ticks = State(whole=True)

    def program(self) -> _Program:
        if "_program" not in vars(self):
            self._program = _Program(self)
        return self._program

    def design(self, rate: float) -> None:
        program = self.program()
        for found, path in program.doubts:
            doubt_all(self, found, *path)
        doubt_unused(self, self.u, program.translator)
        self.numbers = np.array(program.translator.numbers)
        self.ticks_per_second = rate
        self.active = program.chart.initial
        self.step = step_from("\n".join(program.lines), "dt")


@dataclass(frozen=True)
class _Transition:
    sources: tuple[int, ...]
    target: int
    when: Any
    after: Any


@dataclass(frozen=True)
class _Chart:
    """A machine's states and transitions, checked, with names turned into positions."""

    states: dict[str, dict[str, Any]]
    defaults: dict[str, Any]
    transitions: list[_Transition]
    initial: int

    @classmethod
    def of(cls, block: StateMachine) -> _Chart:
        states = _read_states(block.states)
        names = list(states)
        defaults = _read_values(block.outputs, "outputs")
        initial = 0 if block.initial is None else _position(block.initial, names, "initial")
        chart = cls(states, defaults, _read_transitions(block.transitions, names), initial)
        chart.check_outputs()
        chart.check_reach()
        return chart

    @property
    def outputs(self) -> list[str]:
        return list(
            {name: 0 for values in (self.defaults, *self.states.values()) for name in values}
        )

    @property
    def ports(self) -> list[str]:
        return [*self.states, *self.outputs]

    def check_outputs(self) -> None:
        for output in self.outputs:
            setter = next((name for name, own in self.states.items() if output in own), "")
            path = ("outputs", output) if output in self.defaults else ("states", setter, output)
            if output in self.states:
                raise SettingError(f"'{output}' is both a state and an output. Rename one", *path)
            silent = next((name for name, own in self.states.items() if output not in own), None)
            if silent and output not in self.defaults:
                others = [name for name in self.outputs if name != output]
                hint = suggest(output, others) if others else ""
                cure = hint if hint.startswith("Did") else "Give it one, or one under `outputs`"
                message = f"state '{setter}' sets '{output}', which has no value in '{silent}'"
                raise SettingError(f"{message}. {cure}", *path)

    def check_reach(self) -> None:
        reached, count = {self.initial}, 0
        while count < len(reached):
            count = len(reached)
            reached |= {way.target for way in self.transitions if reached & set(way.sources)}
        names = list(self.states)
        if lost := [name for index, name in enumerate(names) if index not in reached]:
            which = " or ".join(f"'{name}'" for name in lost)
            raise SettingError(
                f"no transitions lead from '{names[self.initial]}' to {which}, so it can never "
                "get there. Add a transition, or remove the state",
                *("states", lost[0]),
            )


class _Program:
    """The lines of a chart's step. They hold positions and operators, and no user's text."""

    def __init__(self, block: StateMachine) -> None:
        chart = self.chart = _Chart.of(block)
        if "time" in block.u:
            raise SettingError("`time` is the time in the state. Rename that input", "in", "time")
        self.translator = Translator.over(block, block.u, time=Term("elapsed", parse_unit("s")))
        self.results: dict[str, Operand] = {}
        self.doubts: list[tuple[dict[str, bool], tuple[str | int, ...]]] = []
        self.lines = ["elapsed = self.ticks / self.ticks_per_second", "target = -1"]
        for index, transition in enumerate(chart.transitions):
            self.add_transition(index, transition)
        self.check_shadows()
        self.lines += [
            "if target >= 0:",
            "    self.active, self.ticks, elapsed = target, 0, 0.0",
            "self.ticks += 1",
            "self.state, self.time, self.entered = self.active + 1, elapsed, target >= 0",
            *(f"self.y[{index}] = self.active == {index}" for index in range(len(chart.states))),
        ]
        for port, name in enumerate(chart.outputs, len(chart.states)):
            self.add_output(port, name)

    def add_transition(self, index: int, transition: _Transition) -> None:
        sources = " | ".join(f"(self.active == {source})" for source in transition.sources)
        tests = ["target < 0", f"({sources})"]
        if transition.after is not None:
            with self.blaming("transitions", index, "after"):
                if isinstance(transition.after, bool):
                    raise Error("it takes a time, such as 1 s. A condition goes under `when`")
                seconds = self.translator.translate(transition.after, parse_unit("s")).source
                if looks_numeric(transition.after) and to_quantity(transition.after).value < 0:
                    raise Error(f"{to_quantity(transition.after)} must not be negative")
            # The slack keeps a time that falls on a tick from slipping to the next.
            tests.append(f"elapsed + 1e-6 * dt >= {seconds}")
        if transition.when is not None:
            with self.blaming("transitions", index, "when"):
                guard = self.translator.translate(transition.when)
                if guard.unit and not guard.unit.is_like(ONE):
                    raise Error(
                        f"it is in {guard.unit}, not true or false. Compare it with a level"
                    )
                tests.append(self.translator.is_on(guard))
        self.lines += [f"if {' and '.join(tests)}:", f"    target = {transition.target}"]

    def check_shadows(self) -> None:
        """Refuse a transition that a timed one always gets ahead of, however it is tuned."""
        ways = self.chart.transitions
        waits = [_written_seconds(way.after) for way in ways]
        deadlines: dict[int, list[tuple[float, int]]] = {}
        for index, (way, wait) in enumerate(zip(ways, waits, strict=True)):
            for source in way.sources if way.when is None and wait is not None else ():
                deadlines.setdefault(source, []).append((wait or 0, index))
        for index, (way, wait) in enumerate(zip(ways, waits, strict=True)):
            firsts = [min(deadlines[source]) for source in way.sources if source in deadlines]
            ahead = [first for first in firsts if wait is not None and first < (wait, index)]
            if len(ahead) == len(way.sources):
                raise SettingError(
                    f"transition {index + 1} can never be taken, as transition {ahead[0][1] + 1} "
                    "always leaves first. Reorder them, or change a time",
                    *("transitions", index),
                )

    def add_output(self, port: int, name: str) -> None:
        written: dict[int | None, tuple[Any, tuple[str, ...]]] = {}
        if name in self.chart.defaults:
            written[None] = self.chart.defaults[name], ("outputs", name)
        for index, (state, values) in enumerate(self.chart.states.items()):
            if name in values:
                written[index] = values[name], ("states", state, name)
        terms = {}
        for index, (value, path) in written.items():
            with self.blaming(*path):
                terms[index] = self.translator.translate(value)
        with self.blaming(*next(iter(written.values()))[1]):
            unit = self.translator.shared_unit(list(terms.values()), "choose")
        self.results[name] = Operand(unit, Trail.shared([term.trail for term in terms.values()]))
        for order, (index, term) in enumerate(terms.items()):
            with self.blaming(*written[index][1]):
                line = f"self.y[{port}] = {self.translator.convert(term, unit).source}"
            self.lines.append(f"if self.active == {index}: {line}" if order else line)

    @contextmanager
    def blaming(self, *path: str | int) -> Iterator[None]:
        checker = self.translator.checker = UnitChecker()
        try:
            yield
        except Error as error:
            raise SettingError(f"{path[-1]}: {error}", *path) from None
        self.doubts.append((checker.found, path))


def _written_seconds(after: Any) -> float | None:
    """A wait that the file states outright; None for a parameter or a formula."""
    if after is None:
        return 0.0
    if isinstance(after, Quantity) or not looks_numeric(after):
        return None
    try:
        return float(to_quantity(after).to(parse_unit("s")).value)
    except Error:  # A formula that begins with a number.
        return None


def _check_name(name: Any, *path: str | int) -> None:
    if not isinstance(name, str) or not name.isidentifier():
        message = f"{shown(name)} cannot be a name. Use letters, digits and _, and a letter first"
        raise SettingError(message, *path)
    if name in _OWN_PORTS:
        raise SettingError(f"'{name}' is one of the machine's own outputs. Rename it", *path)


def _read_values(raw: Any, *path: str) -> dict[str, Any]:
    if raw is None:
        return {}
    if not isinstance(raw, dict):
        raise SettingError(f"'{path[-1]}' must hold outputs' values, as in {{gain: 2}}", *path)
    for name, value in raw.items():
        _check_name(name, *path, name)
        if value is None:
            raise SettingError(f"'{name}' is empty. Give it a value, or remove it", *path, name)
    return raw


def _read_states(raw: Any) -> dict[str, dict[str, Any]]:
    if not isinstance(raw, list | dict) or not raw:
        raise SettingError("states must name one or more, as in `states: [off, on]`", "states")
    if len(raw) > _MOST_STATES:
        raise SettingError(f"it is over the limit of {_MOST_STATES} states. Split it", "states")
    states = {}
    for index, name in enumerate(raw):
        _check_name(name, "states", name if isinstance(raw, dict) else index)
        if name in states:
            raise SettingError(f"the state '{name}' is listed twice. Remove one", "states", index)
        states[name] = _read_values(raw[name] if isinstance(raw, dict) else None, "states", name)
    return states


def _position(name: Any, names: list[str], *path: str | int) -> int:
    if not isinstance(name, str) or name not in names:
        cure = suggest(name, names, "The states are")
        raise SettingError(f"{path[-1]}: there is no state {shown(name)}. {cure}", *path)
    return names.index(name)


def _read_transitions(raw: Any, names: list[str]) -> list[_Transition]:
    if not isinstance(raw, list):
        form = "`- {from: off, to: on, when: go}`"
        raise SettingError(f"transitions must be a list of lines like {form}", "transitions")
    if len(raw) > _MOST_TRANSITIONS:
        message = f"it is over the limit of {_MOST_TRANSITIONS} transitions. Split it"
        raise SettingError(message, "transitions")
    return [_read_transition(entry, names, index) for index, entry in enumerate(raw)]


def _read_transition(entry: Any, names: list[str], index: int) -> _Transition:
    def refuse(cause: str, *key: str) -> SettingError:
        return SettingError(f"transition {index + 1} {cause}", "transitions", index, *key)

    if not isinstance(entry, dict):
        raise refuse("must read like {from: off, to: on, when: go}")
    for key, value in entry.items():
        if key not in _TRANSITION_KEYS:
            raise refuse(unknown_key(key, value, _TRANSITION_KEYS, "key"), key)
        if value is None or (isinstance(value, list) and not value):
            raise refuse(f"has an empty `{key}`. Give it a value, or remove it", key)
    if "to" not in entry:
        raise refuse("leads nowhere. Add `to: STATE`")
    if "when" not in entry and "after" not in entry:
        raise refuse("has no condition. Add `when: FORMULA`, or `after: 0 s` to go at once")
    target = _position(entry["to"], names, "transitions", index, "to")
    written = entry.get("from", [name for name in names if name != entry["to"]])
    sources = {
        _position(name, names, "transitions", index, "from")
        for name in (written if isinstance(written, list) else [written])
    }
    if not sources:
        raise refuse("has no other state to leave. Add one, or give `from`")
    return _Transition(tuple(sorted(sources)), target, entry.get("when"), entry.get("after"))
