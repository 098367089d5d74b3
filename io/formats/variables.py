"""Finding signals among named arrays, as MAT, HDF5 and NPZ files hold them.

A variable's rate, times, unit and labels are looked for beside it, and then in the structs around
it.
"""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import Error, Port
from ..recordings.channels import Channel, Recording, assemble, counted, folded
from ..recordings.clocks import from_counter
from ..recordings.options import TICKS_PER_SECOND, InputOptions
from ..recordings.timing import Timing
from .layout import MOST_COLUMNS
from .names import is_time, name_and_unit, time_unit, unit_symbol
from .rates import plausible, stated_rate
from .stamps import could_be_events, mended, rises_evenly, timing_of

Tree = dict[str, Any]
WRITTEN_VERSION = 1
_RATE = (
    r"fs|sr|hz|s?rate|s?freq|frequency|fsamp(?:le)?|samp(?:le|ling)?(?:rate|freq|frequency)(?:hz)?"
)
_INTERVAL = r"interval|dt|sampl(?:e|ing)(?:interval|period)"
_START = r"start|start(?:ing)?time|t0|tstart"
_UNIT = r"units?"
_LABELS = (
    r"labels?|names?|title|(?:ch|chan|channel|column|muscle)(?:names?|labels?|s)|items|description"
)
# These may as well be a filter's or a stimulator's, so any other name for the rate comes first.
_VAGUE = ("freq", "frequency", "hz", "rate")
_VALUES = r"values?|data|signals?|samples|y"


@dataclass(frozen=True)
class _Variable:
    """`scopes` are the structs around the array, the nearest first."""

    path: tuple[str, ...]
    values: np.ndarray
    scopes: tuple[Tree, ...]

    @property
    def key(self) -> str:
        return self.path[-1]

    @property
    def place(self) -> tuple[str, ...]:
        """Its path, without a last name such as `values` that says nothing."""
        place = self.path
        while len(place) > 1 and re.fullmatch(_VALUES, place[-1].lower()):
            place = place[:-1]
        return place

    def beside(self, pattern: str, depth: int | None = None) -> Iterator[Any]:
        """Values whose names fit, those that also bear this variable's name first."""
        stem = re.sub(r"(?<=.)(?:values|data|signals?|raw)$|^raw(?=.)", "", _plain(self.key))
        own = f"(?:{re.escape(_plain(self.key))}|{re.escape(stem)})"
        for scope in self.scopes[:depth]:
            # A struct of settings describes its neighbours.
            settings = [v for k, v in scope.items() if isinstance(v, dict) and _is_settings(k)]
            for names in (rf"{own}(?:{pattern})|(?:{pattern}){own}", pattern):
                for place in (scope, *settings):
                    keys = [key for key in place if re.fullmatch(names, _plain(key))]
                    yield from map(place.get, sorted(keys, key=lambda k: _plain(k) in _VAGUE))

    def number(self, pattern: str, depth: int | None = None) -> float | None:
        for value in self.beside(pattern, depth):
            if isinstance(value, np.ndarray) and value.size and np.ptp(value) == 0:
                return float(value.flat[0])
        return None


def _plain(key: str) -> str:
    return re.sub(r"[\W_]", "", key).lower()


def _is_settings(key: str) -> bool:
    return bool(
        re.fullmatch(r"info|meta(data)?|h(ea)?de?r|settings|param(eter)?s?|cfg", key.lower())
    )


def _is_time(key: str) -> bool:
    return is_time(name_and_unit(key)[0]) or bool(re.search(r"(?i)^(t|time)_\w|_(t|time)$", key))


def interpret(
    path: Path, format: str, tree: Tree, options: InputOptions, warnings: list[str]
) -> Recording:
    """`tree` nests dicts, whose leaves are arrays of numbers, strings and lists of strings."""
    if isinstance(tree.get("myoflow"), str):
        return _our_own(path, format, tree)
    reader = _Reader(options, warnings)
    variables = list(_walk(tree, (), (), reader.metadata))
    times = [v for v in variables if reader.is_time(v)]
    signals = [v for v in variables if not any(v is time for time in times)]
    reader.longest = max((max(v.values.shape) for v in variables), default=0)
    for variable in signals:
        reader.add(variable, times)
    for variable in times:
        # A time vector that no signal uses, such as a Spike2 trigger channel's, lists events.
        if variable.path not in reader.used:
            named = variable.path[:-1] if is_time(variable.key) else variable.path
            reader.events[named or variable.path] = variable.values.ravel()
    keys = Counter(place[-1] for place in reader.events)
    events = {".".join(p) if keys[p[-1]] > 1 else p[-1]: t for p, t in reader.events.items()}
    return assemble(path, format, reader.channels, events, reader.metadata, warnings)


def _walk(
    tree: Tree, path: tuple[str, ...], outer: tuple[Tree, ...], facts: Tree
) -> Iterator[_Variable]:
    for key, value in tree.items():
        here = (*path, key)
        if isinstance(value, dict):
            yield from _walk(value, here, (tree, *outer), facts)
        elif not isinstance(value, np.ndarray):
            facts[".".join(here)] = value
        elif key.startswith("@") or value.size == 1 and not (key == "times" and "length" in tree):
            facts[".".join(here)] = value.item() if value.size == 1 else value.tolist()
        elif value.size and not re.fullmatch(_RATE, _plain(key)) or key == "times":
            yield _Variable(here, np.atleast_1d(value.squeeze()), (tree, *outer))


class _Reader:
    def __init__(self, options: InputOptions, warnings: list[str]) -> None:
        self.options, self.warnings = options, warnings
        self.channels: list[Channel] = []
        self.events: dict[tuple[str, ...], np.ndarray] = {}
        self.metadata: Tree = {}
        self.used: dict[tuple[object, ...], Timing] = {}
        self.first_at_rate: dict[tuple[int, float], tuple[str, int]] = {}
        self.longest = 0

    def is_time(self, variable: _Variable) -> bool:
        wanted = self.options.time_column
        named = folded(variable.key) == folded(wanted) if wanted else _is_time(variable.key)
        return named and variable.values.ndim == 1

    def add(self, variable: _Variable, times: list[_Variable]) -> None:
        values, clock = variable.values, self._clock(variable, times)
        if variable.key == "codes" and "times" in variable.scopes[0]:
            return  # Spike2's bytes for each marker.
        if values.ndim > 2 or values.ndim == 2 and min(values.shape) > MOST_COLUMNS:
            self.warnings.append(f"'{variable.key}' has shape {values.shape}, and was left out")
            return
        if not clock and self._lists_times(variable):
            self.events[variable.place] = values
            if len(values) < self.longest:
                return
        count = len(clock.values) if clock else max(values.shape)
        columns = values.reshape(-1, 1) if values.ndim == 1 else values
        columns = columns.T if len(columns) == count else columns
        timing = self._timing(variable, clock, count)
        described = _describe(variable, len(columns))
        names = [name for name, _, _ in described]
        timed = None if clock or len(columns) == 1 else self._time_column(names, columns, timing)
        if timed is not None:
            unit = time_unit(*described[timed][:2])
            timing = timing_of(columns[timed].astype(float), unit, timing.rate, self.options)
        elif not clock:
            self._doubt_shared_rate(variable, timing)
        for index, (name, unit, aliases) in enumerate(described):
            if index != timed:
                samples = np.ascontiguousarray(columns[index], np.float64)
                self.channels.append(Channel(name, samples, timing, unit, aliases))

    def _time_column(self, names: list[str], columns: np.ndarray, timing: Timing) -> int | None:
        """The column of a matrix that holds the others' times, if one does."""
        wanted = self.options.time_column
        for index, name in enumerate(names):
            # T and TS may as well be a torque and a muscle.
            timely = is_time(name) and (index == 0 or len(name) > 2)
            named = folded(name) == folded(wanted) if wanted else timely
            if named and np.isfinite(columns[index]).all():
                return index
        head = columns[0, :2000].astype(float)
        if wanted or timing.known or not rises_evenly(head) or (head == np.round(head)).all():
            return None
        if not np.isfinite(columns[0]).all():
            return None
        self.warnings.append(
            f"'{names[0]}' rises evenly, so it was taken as time. "
            "If it is a signal, give --input-rate"
        )
        return 0

    def _doubt_shared_rate(self, variable: _Variable, timing: Timing) -> None:
        """Of two neighbours with one rate, one a tenth as long was likely sampled more slowly."""
        if not timing.rate:
            return
        key = id(variable.scopes[0]), timing.rate
        name, count = self.first_at_rate.setdefault(key, (variable.key, timing.count))
        fewer, more = sorted([count, timing.count])
        if fewer >= 50 and (times := round(more / fewer)) > 1 and abs(more / times - fewer) <= 1:
            self.warnings.append(
                f"'{name}' has {count} samples and '{variable.key}' {timing.count}, yet both were "
                f"taken at {timing.rate:g} Hz. If they lasted equally long, save each one's rate, "
                f"as in {variable.key}_fs"
            )

    def _lists_times(self, variable: _Variable) -> bool:
        values = variable.values
        if values.ndim > 1 or not could_be_events(values[~np.isnan(values)].astype(float)):
            return False
        return len(values) < self.longest / 4 or not variable.number(_RATE)

    def _clock(self, variable: _Variable, times: list[_Variable]) -> _Variable | None:
        """The nearest time vector of the right length, and best one that bears the same name."""
        fitting = [
            time
            for time in times
            if len(time.values) in variable.values.shape
            and any(time.scopes[0] is scope for scope in variable.scopes)
        ]
        own = _plain(variable.key)
        return max(
            fitting, key=lambda t: (len(t.path), own in _plain(t.key), is_time(t.key)), default=None
        )

    def _stamped(self, clock: _Variable, rate: float | None) -> Timing:
        stamps, (name, unit) = clock.values.astype(float), name_and_unit(clock.key)
        if len(bad := np.flatnonzero(~np.isfinite(stamps))):
            self.warnings.append(
                f"'{name}' has no time for {counted(len(bad), 'sample')}, the first at sample "
                f"{bad[0] + 1}; the samples around gave it"
            )
            stamps = mended(stamps)
        unit = next(iter(_texts(clock, "timeunits?", 1, 1)), unit)
        return timing_of(stamps, time_unit(name, unit), rate, self.options)

    def _timing(self, variable: _Variable, clock: _Variable | None, count: int) -> Timing:
        rate = _stated_rate(variable)
        if clock:
            if clock.path not in self.used:
                self.used[clock.path] = self._stamped(clock, rate)
            return self.used[clock.path]
        own_structs = max(len(variable.path) - len(variable.place), 1)
        rate, start = rate or self.options.input_rate, variable.number(_START, own_structs) or 0.0
        owner = next((scope for scope in variable.scopes if "nSeq" in scope), {})
        key = (count, rate, start, id(owner) if owner else 0)
        if key not in self.used:
            counter = owner.get("nSeq")  # OpenSignals numbers its samples.
            if rate and isinstance(counter, np.ndarray) and counter.size == count:
                self.used[key] = from_counter(counter.ravel().astype(float), rate)
            else:
                self.used[key] = Timing(count, rate, start if np.isfinite(start) else 0.0)
        return self.used[key]


def _stated_rate(variable: _Variable) -> float | None:
    interval = variable.number(_INTERVAL, 2)
    if biopac_interval := variable.number("isi", 1):
        unit = time_unit("", "".join(_texts(variable, "isiunits", 1, 1)))
        interval = biopac_interval / TICKS_PER_SECOND[unit or "ms"]
    rate = variable.number(_RATE, 1 if interval else None)
    rate = rate or (float(f"{1 / interval:.12g}") if interval else None)
    return plausible(rate) or stated_rate([f"fs {text}" for text in _texts(variable, _RATE, 1, 2)])


def _describe(variable: _Variable, width: int) -> list[tuple[str, str | None, tuple[str, ...]]]:
    """The name, the unit and the other names of each of a variable's columns."""
    labels = _texts(variable, _LABELS, width, depth=2 if width > 1 else 1)
    if width == 1 and sum(map(_is_signal, variable.scopes[0].values())) > 1:
        labels = []  # One label beside several signals could belong to any.
    units = _texts(variable, _UNIT, width, 2) or _texts(variable, _UNIT, 1, 2) * width
    for struct in variable.beside(_UNIT, 2):
        if isinstance(struct, dict) and isinstance(struct.get(variable.key), str):
            units = [struct[variable.key]] * width
    described = []
    for index in range(width):
        suffix = f".{index}" if width > 1 else ""
        name, unit = name_and_unit(variable.place[-1])
        aliases = [".".join(path) + suffix for path in (variable.place, variable.path)]
        name, label = name + suffix, labels[index] if labels else ""
        if label and (suffix or re.fullmatch(r"(?i).*(ch|channel)_?\d+|\d+", name)):
            aliases.append(name)
            name, unit = name_and_unit(label)
            aliases.insert(0 if suffix else len(aliases), ".".join([*variable.place, name]))
        elif label:
            aliases.append(label)
        aliases += _texts(variable, "sensor", 1, 1)
        unit = (unit_symbol(units[index]) if units else None) or unit
        described.append((name, unit, tuple(aliases)))
    return described


def _is_signal(value: object) -> bool:
    if not isinstance(value, np.ndarray) or value.size < 2:
        return False
    return not could_be_events(value.flat[:5000].astype(float))


def _texts(variable: _Variable, pattern: str, count: int, depth: int) -> list[str]:
    for value in variable.beside(pattern, depth):
        texts = [value] if isinstance(value, str) else value
        if isinstance(texts, list) and len(texts) == count:
            return texts
    return []


def _our_own(path: Path, format: str, tree: Tree) -> Recording:
    """A file from `open_writer`, which describes itself."""
    about = json.loads(tree["myoflow"])
    if about["version"] > WRITTEN_VERSION:
        raise Error(f"{path} was written by a newer myoflow. Upgrade to read it.")
    stamps = tree["time"].ravel()
    timing = timing_of(stamps, "s", float(about["rate"]), InputOptions())
    channels = []
    for key, column in about["columns"].items():
        values = tree[key].reshape(len(stamps), column["channels"]).T
        port = Port(column["name"], channels=len(values), names=tuple(column.get("names", ())))
        for name, samples in zip(port.columns, values, strict=True):
            channels.append(Channel(name, np.ascontiguousarray(samples), timing, column["unit"]))
    return assemble(path, format, channels, metadata=about)
