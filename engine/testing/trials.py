"""Settings and signals to try a block with, from its declaration alone."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..basics.errors import Error
from ..basics.quantities import Quantity, looks_numeric, positive, to_quantity
from ..graph import Graph
from ..protocol.block import Block, declared
from ..protocol.fields import Input, Inputs
from ..protocol.params import REQUIRED, Choice, Flag, Param, Setting, Table, Whole
from ..running.result import Result
from .bench import graph_around, input_name

TICKS = 12_000
Signals = dict[str, np.ndarray]


@dataclass(frozen=True)
class Trial:
    """One of a block's examples, completed so that it runs."""

    cls: type[Block]
    settings: dict[str, Any]
    widths: dict[str, int]
    rate: float

    def graph(self) -> Graph:
        return graph_around(self.cls, self.widths, self.settings, self.rate, {})

    def run(self, signals: Signals, ticks: int | None = None, interpret: bool = False) -> Result:
        ticks = min(ticks or length_of(signals), length_of(signals))
        return self.graph().run(part(signals, 0, ticks), ticks=ticks, interpret=interpret)

    def stimuli(self) -> list[Signals]:
        """The block's own `example_inputs`, if it has them, then signals of several characters."""
        random = np.random.default_rng(0)
        events = {port.name for port in declared(self.cls, Input) if port.unit == "event"}
        sets = [
            {
                port: np.stack([make(random, port in events) for _ in range(width)], axis=1)
                for port, width in self.widths.items()
            }
            for make in (_waves, _levels, _bursts)
        ]
        if own := getattr(self.cls, "example_inputs", None):
            given = {p: np.reshape(x, (len(x), -1)) for p, x in own(self.rate).items()}
            ticks = length_of(given)
            shapes = {port: (ticks, width) for port, width in self.widths.items()}
            filled = {p: np.resize(x, shapes[p]) for p, x in sets[0].items()}
            sets.insert(0, {p: np.broadcast_to(given.get(p, filled[p]), shapes[p]) for p in filled})
        return sets if self.widths else sets[:1]


def length_of(signals: Signals) -> int:
    return min(map(len, signals.values()), default=TICKS)


def part(signals: Signals, start: int, stop: int) -> Signals:
    return {input_name(port): values[start:stop] for port, values in signals.items()}


def trials_of(cls: type[Block]) -> list[Trial]:
    return [_complete(cls, example) for example in cls.examples]


def variations(trial: Trial, setting: Setting) -> Iterator[Trial]:
    """The trial with other values for one parameter; the block may refuse some."""
    value = trial.settings.get(setting.name, setting.default)
    others: list[Any] = [example.get(setting.name) for example in trial.cls.examples]
    if isinstance(setting, Choice):
        others += setting.choices
    elif isinstance(setting, Flag):
        others.append(not value)
    elif isinstance(setting, Whole):
        others += [1, 2, 5] if value is None else [value + 1, value - 1, value * 3, value // 3]
    elif isinstance(setting, Param):
        others += _other_numbers(to_quantity(value) if looks_numeric(value) else to_quantity(0.5))
    for other in others:
        if other is not None and repr(other) != repr(value):
            yield replace(trial, settings={**trial.settings, setting.name: other})


def _other_numbers(quantity: Quantity) -> list[Quantity]:
    value = np.where(np.isinf(quantity.value), np.sign(quantity.value), quantity.value)
    scaled = [value * factor for factor in (0.7, 1.3, 0.1, 10, 0.001, 1000, 0)]
    shifted = [value + step for step in (0.01, 0.5, -0.5, 10, -10)]
    return [Quantity(np.asarray(other), quantity.unit) for other in (*scaled, *shifted)]


def _complete(cls: type[Block], example: Mapping[str, Any]) -> Trial:
    settings = {key: value for key, value in example.items() if key not in ("in", "rate")}
    rate = positive(example.get("rate", 1000), "Hz", "the example's rate")
    for setting in declared(cls, Setting):
        if setting.default is REQUIRED and setting.name not in settings:
            settings[setting.name] = _plausible(cls, setting, rate)
    options: dict[str, tuple[int, ...]] = {}
    for port in declared(cls, Input):
        names = [port.name]
        if isinstance(port, Inputs):
            wired = example.get("in", ["a", "b"])
            names = list(wired if isinstance(wired, Mapping) else map(str, range(len(wired))))
        widths = (port.channels,) if isinstance(port.channels, int) else (3, 2, 1, 4, 5, 6, 8)
        options |= {name: widths if port.vector else (1,) for name in names if name not in options}
    if own := getattr(cls, "example_inputs", None):
        given = own(rate).items()
        options |= {p: ([*np.shape(x), 1][1], *options[p]) for p, x in given if p in options}
    refusals = []
    for widths in itertools.islice(itertools.product(*options.values()), 500):
        trial = Trial(cls, settings, dict(zip(options, widths, strict=True)), rate)
        try:
            trial.graph()
        except Error as error:
            refusals.append(error)
        else:
            return trial
    raise Error(f"its example {dict(example)} is refused. Mend its `examples`.\n{refusals[0]}")


def _plausible(cls: type[Block], setting: Setting, rate: float) -> Any:
    if isinstance(setting, Choice):
        return setting.choices[0]
    if isinstance(setting, Flag):
        return True
    if isinstance(setting, Whole):
        return min(max(setting.at_least, 3), setting.at_most)
    if not isinstance(setting, Param):
        raise Error(
            f"give {cls.__name__} `examples = [{{'{setting.name}': ...}}]` to be tried with."
        )
    low = next((end for end in (setting.above, setting.at_least) if end is not None), -math.inf)
    high = next((end for end in (setting.below, setting.at_most) if end is not None), math.inf)
    candidates = (rate / 20 if setting.nyquist else 0.6, (low + high) / 2, low + 1, high - 1)
    value = next((number for number in candidates if low < number < high), low)
    return np.full((3,) * setting.ndim, value) if isinstance(setting, Table) else value


def _events(random: np.random.Generator, shortest: int, longest: int) -> np.ndarray:
    marks = np.zeros(TICKS)
    ticks = np.cumsum(random.integers(shortest, longest, TICKS // shortest))
    marks[ticks[ticks < TICKS]] = 1
    return marks


def _waves(random: np.random.Generator, event: bool) -> np.ndarray:
    if event:
        return _events(random, 600, 1200)
    phase = np.arange(TICKS) / random.uniform(100, 200) + random.uniform(0, 6)
    return np.sin(phase) + 0.3 * random.normal(size=TICKS)


def _levels(random: np.random.Generator, event: bool) -> np.ndarray:
    if event:
        return _events(random, 5, 400)
    return np.cumsum(_events(random, 5, 900)) % 2


def _bursts(random: np.random.Generator, event: bool) -> np.ndarray:
    if event:
        return _events(random, 50, 4000)
    sizes = random.permutation([0, 0.001, 0.01, 0.1, 1, 1, 3, 10, 10, 30, 100, 1000])
    return _waves(random, False) * np.repeat(sizes, TICKS // len(sizes))
