"""A report from its sources to its file."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import Error, Graph, file_label, plan_of, replacing, shipped_graphs
from ...io.formats.live_record import is_record
from ...io.formats.writing import check_target
from ..conditions import axis_of, trials_in
from ..plotting import styled
from .chapters import alerts_of, chapters_of
from .page import render
from .recordings import recorded_trial
from .runs import live_trial, run_trial
from .trial import Request, Trial, share_units

_MOST_CONDITIONS = 12


@dataclass(frozen=True)
class Source:
    """One condition: some files, and the graph to run on them if there is one."""

    label: str
    files: tuple[str, ...]
    graph: Graph | None = None


def sources_of(
    names: Sequence[str],
    inputs: Sequence[str],
    vary: dict[str, list[Any]],
    open_graph: Callable[[str], Graph],
) -> list[Source]:
    """Each name is a graph or a trial's files, with `LABEL=` before it if wished."""
    sources = []
    for text in names:
        label, equals, name = text.partition("=")
        label, name = (label, name) if equals and not os.path.lexists(text) else ("", text)
        if _is_graph(name):
            files = tuple(file for one in inputs for trial in trials_in(one) for file in trial)
            sources += _variants(label, files, open_graph(name), vary, alone=len(names) == 1)
            continue
        trials = trials_in(name)
        for files in trials:
            stem = Path(files[0]).name
            title = f"{label}, {stem}" if label and len(trials) > 1 else label or stem
            sources.append(Source(title, (*files, *inputs)))
    if len(sources) > _MOST_CONDITIONS:
        raise _too_many()
    return _distinct(sources)


def _is_graph(name: str) -> bool:
    if name.lower().endswith((".yaml", ".yml")):
        return True
    if os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises on over-long names)
        return False
    bare = not set(name) & set(".*?+") and not os.path.lexists(name)
    return bare or name in shipped_graphs()


def _variants(
    label: str, files: tuple[str, ...], graph: Graph, vary: dict[str, list[Any]], alone: bool
) -> list[Source]:
    axes = [axis_of(plan_of(graph), name, values) for name, values in vary.items()]
    if np.prod([float(len(axis.values)) for axis in axes]) > _MOST_CONDITIONS:
        raise _too_many()
    name, found = label or ("" if alone and axes else Path(file_label(graph)).stem), []
    for picks in itertools.product(*(zip(axis.values, axis.cells, strict=True) for axis in axes)):
        chosen = list(zip(axes, picks, strict=True))
        words = [f"{axis.name} = {cell} {axis.unit or ''}".strip() for axis, (_, cell) in chosen]
        variant = graph.with_params({axis.name: value for axis, (value, _) in chosen})
        found.append(Source(", ".join(filter(None, [name, *words])), files, variant))
    return found


def _too_many() -> Error:
    return Error(f"a report compares at most {_MOST_CONDITIONS} conditions. Use `myoflow sweep`.")


def _distinct(sources: list[Source]) -> list[Source]:
    """Namesakes are told apart by their paths or, failing that, by number."""
    labels = [source.label for source in sources]
    labels = [
        source.files[0] if labels.count(source.label) > 1 and not source.graph else source.label
        for source in sources
    ]
    return [
        replace(source, label=f"{label} ({index + 1})" if labels.count(label) > 1 else label)
        for index, (source, label) in enumerate(zip(sources, labels, strict=True))
    ]


def write_report(
    sources: list[Source],
    request: Request,
    out: Path,
    title: str | None,
    progress: Callable[[str, float], Any],
) -> list[str]:
    """Give the warnings that head the page."""
    check_target(out, [file for source in sources for file in source.files], (".html", ".htm"))
    trials = [_trial(source, request, progress) for source in sources]
    share_units(trials)
    with styled(), np.errstate(all="ignore"):
        chapters = chapters_of(trials)
    titles = dict.fromkeys(map(_title, sources, trials))
    heading = title or (" and ".join(titles) if len(titles) < 3 else f"{len(sources)} conditions")
    made = f"myoflow report, {datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    if any(source.graph and not source.files for source in sources):
        made += ". Simulated figures show a mechanism; they are no result measured on people"
    alerts = alerts_of(trials)
    with replacing(out) as scratch:
        scratch.write_bytes(render(heading, f"{made}.", alerts, chapters).encode(errors="replace"))
    return [alert.text for alert in alerts]


def _title(source: Source, trial: Trial) -> str:
    if trial.record:
        return f"{trial.record.title}, run live"
    return source.graph.title if source.graph else source.label


def _trial(source: Source, request: Request, progress: Callable[[str, float], Any]) -> Trial:
    if source.graph is not None:
        return run_trial(source.label, source.graph, source.files, request, progress)
    if len(source.files) == 1 and is_record(source.files[0]):
        return live_trial(source.label, source.files[0], request)
    return recorded_trial(source.label, source.files, request)
