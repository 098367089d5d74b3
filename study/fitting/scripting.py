"""`myoflow.fit`: a fit as scripts ask for it, with the command's flags as keywords."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from ...engine import Graph, load
from ...io.recordings.options import InputOptions, parse_duration, parse_rate
from . import fit as fitting
from .trials import File, Inputs


def fit(
    graph: Graph | str | os.PathLike[str],
    inputs: Inputs,
    *,
    recipe: str | None = None,
    labels: Sequence[str | float] | None = None,
    profile: File | Mapping[str, object] | None = None,
    loss: str | None = None,
    seed: int = 0,
    maps: Mapping[str, str] | None = None,
    events: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    input_rate: float | str | None = None,
    duration: float | str | None = None,
    gaps: str = "stop",
    align: str = "clock",
) -> fitting.Fit:
    """Fit a graph to trials, by the recipe of that name or else its first.

    `inputs` are files or recordings; or arrays by name, at the graph's rate and in its units; or
    a list of such mappings. `labels` gives each trial's class. The keywords from `maps` on are for
    files and recordings, and mean what the flags of `myoflow fit` do.
    """
    options = InputOptions(
        dict(maps or {}),
        dict(events or {}),
        dict(units or {}),
        input_rate=parse_rate(input_rate),
        duration=parse_duration(duration),
        gaps=gaps,
        align=align,
    )
    graph = graph if isinstance(graph, Graph) else load(graph)
    return fitting.fit(
        graph,
        inputs,
        recipe=recipe,
        options=options,
        labels=[labels] if isinstance(labels, str) else labels,
        profile=profile,
        loss=loss,
        seed=seed,
    )
