"""Running a record again, offline, and comparing every output."""

from __future__ import annotations

import importlib.metadata
import itertools
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..engine import (
    DataWarning,
    Error,
    Graph,
    GraphError,
    Port,
    Result,
    Runner,
    Saver,
    changes_of_units,
    channel_titles,
    listing,
    plan_of,
    values_from,
)
from ..io.formats.live_record import Record, read_record
from ..io.formats.writing import check_target, open_writer

File = str | os.PathLike[str]


@dataclass
class Replay:
    """`tick` is the first that differs, in `output`; `largest` is each one's worst difference."""

    ticks: int = 0
    rate: float = 0.0
    changes: int = 0
    tick: int | None = None
    output: str | None = None
    recorded: float = 0.0
    replayed: float = 0.0
    largest: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def identical(self) -> bool:
        return self.tick is None

    def __str__(self) -> str:
        if self.tick is None:
            changes = f"{self.changes} parameter change{'s' * (self.changes != 1)}"
            span = f"{self.ticks:,} ticks ({self.ticks / self.rate:g} s)"
            return f"Every output is identical over {span}, with {changes}."
        return (
            f"The first difference is at tick {self.tick} ({self.tick / self.rate:g} s): "
            f"'{self.output}' was {self.recorded!r}, and is now {self.replayed!r}."
        )

    def _compare(
        self, recorded: Mapping[str, np.ndarray], result: Result, ports: Mapping[str, Port]
    ) -> None:
        for name, then in recorded.items():
            then, now = then.reshape(len(then), -1), result[name].reshape(len(then), -1)
            differs = (then != now) & ~(np.isnan(then) & np.isnan(now))
            worst = np.nan_to_num(np.abs(then[differs] - now[differs]), nan=np.inf, posinf=np.inf)
            self.largest[name] = max(self.largest.get(name, 0.0), float(worst.max(initial=0)))
            for row, lane in np.argwhere(differs)[:1].tolist():
                if self.tick is None or self.ticks + row < self.tick:
                    self.tick = self.ticks + row
                    self.output = channel_titles(ports[name])[lane]
                    self.recorded, self.replayed = float(then[row, lane]), float(now[row, lane])


def replay(
    record: File,
    params: Mapping[str, Any] | File | Sequence[Mapping[str, Any] | File] | None = None,
    *,
    out: File | None = None,
    save_params: File | None = None,
) -> Replay:
    """Feed a record's inputs and parameter changes to its graph again. No device is opened.

    `params`, as for `load`, hold throughout in place of the recorded values. `out` is a file for
    the new outputs, and `save_params` one for what was learned and set by the end.
    """
    if save_params is not None:
        check_target(save_params, [record], (".yaml", ".yml"))
    opened = read_record(record)
    graph, tried = _graph(opened, params)
    outcome = Replay(rate=opened.rate, notes=[*_notes(opened), *changes_of_units(graph)])
    runner = graph.start()
    saver = Saver(runner)
    with ExitStack() as stack, warnings.catch_warnings():
        # A NaN that stopped the run is part of what is replayed.
        warnings.simplefilter("ignore", DataWarning)
        ports = {name: plan_of(graph).port(name) for name in opened.streams.get("outputs", {})}
        writer = None
        if out is not None:
            writer = stack.enter_context(open_writer(out, ports, opened.rate, [record]))
        advance = runner.run if save_params is None else saver.run
        for recorded, result in _rerun(opened, runner, advance, tried, outcome):
            outcome._compare(recorded, result, ports)
            outcome.ticks += len(result.time)
            if writer:
                writer.write(result.time, result)
        if save_params is not None:
            outcome.notes += saver.save(save_params)
    return outcome


def _graph(record: Record, params: Any) -> tuple[Graph, set[str]]:
    graph, tried = record.graph(), {}
    if problems := graph.check():
        files = listing(record.header["block_files"])
        cure = f"\nIt ran with blocks from {files}: give --blocks." * (files != "none")
        raise Error(f"{record.path}: its graph cannot run here:\n{GraphError(problems)}{cure}")
    for layer in params if isinstance(params, list | tuple) else [params] * (params is not None):
        tried |= layer if isinstance(layer, Mapping) else values_from(layer, graph)
    graph = graph.with_params(tried)
    for group, ports in (("inputs", graph.inputs), ("outputs", graph.outputs)):
        for name, port in record.streams.get(group, {}).items():
            now = ports.get(name) or plan_of(graph).port(name)
            if now.channels != port.channels or str(now.unit) != str(port.unit):
                raise Error(
                    f"'{name}' no longer has the unit and channels that it was recorded in."
                )
    return graph, set(tried)


def _rerun(
    record: Record, runner: Runner, advance: Callable[..., Result], tried: set[str], outcome: Replay
) -> Iterator[tuple[dict[str, np.ndarray], Result]]:
    changes = deque(event for event in record.events if event["kind"] == "set")
    if ignored := tried & {name for event in changes for name in event["changes"]}:
        outcome.notes.append(f"The recorded changes of {listing(sorted(ignored))} are left out.")
    for inputs, outputs, timing in record.pieces("inputs", "outputs", "timing"):
        first, count = runner.tick, len(timing["tick"])
        if not np.array_equal(timing["tick"], np.arange(first, first + count)):
            raise Error(
                f"{record.path} lacks the ticks from {first} on, so the rest cannot be replayed. "
                f"Up to there: {outcome}"
            )
        cuts = {event["tick"] - first for event in changes if first < event["tick"] < first + count}
        for start, stop in itertools.pairwise(sorted({0, *cuts, count})):
            while changes and changes[0]["tick"] <= runner.tick:
                values = changes.popleft()["changes"]
                if kept := {name: value for name, value in values.items() if name not in tried}:
                    runner.set(kept)
                    outcome.changes += 1
            result = advance({n: a[start:stop] for n, a in inputs.items()}, ticks=stop - start)
            yield {name: array[start:stop] for name, array in outputs.items()}, result


def _notes(record: Record) -> list[str]:
    notes = []
    if not record.complete:
        notes.append("The record was cut short; it is replayed as far as it goes.")
    if record.fault:
        notes.append(f"The run ended in a fault: {record.fault}.")
    if record.header["version"] != (version := importlib.metadata.version("myoflow")):
        notes.append(f"It was recorded by myoflow {record.header['version']}; this is {version}.")
    return notes
