"""Which runs a sweep has, in their fixed order: by recording, then by value, then by seed."""

from __future__ import annotations

import hashlib
import itertools
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...engine import Error, Plan
from ...io.inputs.binding import InputOptions, bind
from ..conditions import Axis, axis_of, listed_values, trials_in
from .job import digest

_MOST_RUNS = 10_000_000
_MOST_FILES_OF_A_TRIAL = 4


@dataclass(frozen=True)
class Run:
    """`cells` are the values that it sets, as the table shows them."""

    key: str
    files: tuple[str, ...]
    content: str
    changes: dict[str, Any]
    cells: list[Any]


@dataclass(frozen=True)
class Grid:
    """`seeded` are the parameters that the last axis sets, if that is `seed`."""

    trials: list[tuple[str, ...]]
    axes: list[Axis]
    seeded: list[str]
    _contents: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.trials) * math.prod(len(axis.values) for axis in self.axes)

    def runs(self, job_key: str) -> Iterator[Run]:
        for files in self.trials:
            content = "".join(map(self._content, files))
            for indices in itertools.product(*(range(len(axis.values)) for axis in self.axes)):
                picks = list(zip(self.axes, indices, strict=True))
                changes = {axis.name: axis.values[index] for axis, index in picks}
                if self.seeded:
                    # Blocks that each have a seed must not draw the same noise.
                    first = changes.pop("seed") * len(self.seeded)
                    changes |= {name: first + index for index, name in enumerate(self.seeded)}
                key = digest(job_key, files, content, changes)
                yield Run(key, files, content, changes, [axis.cells[i] for axis, i in picks])

    def _content(self, file: str) -> str:
        if file not in self._contents:
            self._contents[file] = _fingerprint(file)
        return self._contents[file]


def make_grid(
    plan: Plan,
    inputs: Sequence[str],
    vary: dict[str, list[Any]],
    seeds: str | None,
    options: InputOptions,
) -> Grid:
    axes = [axis_of(plan, name, values) for name, values in vary.items()]
    seeded = [] if seeds is None else _seeded(plan, vary)
    if seeds is not None:
        values = listed_values(f"1:{seeds}" if seeds.strip().isdigit() else seeds, "--seeds")
        if not all(type(value) is int and value >= 0 for value in values):
            raise Error("--seeds takes a count such as 10, or whole numbers such as 3,5 or 11:20.")
        axes.append(Axis("seed", values, values))
    trials = _trials(plan, inputs, options)
    if len(trials) * math.prod(len(axis.values) for axis in axes) > _MOST_RUNS:
        raise Error(f"the sweep has over {_MOST_RUNS:,} runs. Vary fewer values at a time.")
    return Grid(trials, axes, seeded)


def _seeded(plan: Plan, vary: dict[str, list[Any]]) -> list[str]:
    """The graph's `seed` or, failing that, the outermost ones of its blocks and subgraphs."""
    table = plan.variables.table
    names = [name for name in sorted(table) if name.rpartition(".")[2] == "seed"]
    holders = [name.removesuffix("seed") for name in names]
    names = [n for n in names if not any(n.startswith(h) and n != f"{h}seed" for h in holders)]
    if not names:
        raise Error(f"--seeds: {plan.document.tree.file} has nothing with a `seed`. Leave it out.")
    if clash := [name for name in (*names, "seed") if name in vary]:
        raise Error(f"--seeds sets '{clash[0]}', and so does --vary. Keep one.")
    return names


def _trials(plan: Plan, inputs: Sequence[str], options: InputOptions) -> list[tuple[str, ...]]:
    if inputs and not plan.inputs:
        raise Error(f"{plan.document.tree.file} has no inputs. Leave out --input.")
    trials = list(dict.fromkeys(trial for text in inputs for trial in trials_in(text)))

    def suffices(files: Sequence[str]) -> bool:
        try:
            bind(files, plan.inputs, plan.rate, options)
        except Error:
            return False
        return True

    # Signals in one file and events in another are one trial, as they are to `run`.
    files = tuple(file for trial in trials for file in trial)
    few = 1 < len(trials) == len(files) <= _MOST_FILES_OF_A_TRIAL
    if few and not any(map(suffices, trials)) and suffices(files):
        return [files]
    return trials or [()]


def _fingerprint(file: str) -> str:
    try:
        if os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on over-long names)
            with open(file, "rb") as stream:  # noqa: PTH123
                return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        pass
    return "unreadable"
