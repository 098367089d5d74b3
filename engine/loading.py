"""Opening a graph with its parameters."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from .basics.errors import Error, GraphError
from .fitted.parameter_file import FileName, read_parameters
from .graph import Graph

Params = Mapping[str, Any] | FileName


def load(
    graph: FileName,
    params: Params | Sequence[Params] | None = None,
    rate: float | str | None = None,
) -> Graph:
    """Open and check a graph file, or a shipped graph by its name.

    `params` is a mapping of values, a parameter file, or a list of these in which later ones win.
    """
    layers = params if isinstance(params, list | tuple) else [] if params is None else [params]
    opened, applied = Graph._open(graph, rate=rate), []
    for layer in layers:
        if isinstance(layer, Mapping):
            opened = opened.with_params(layer)
        elif isinstance(layer, str | os.PathLike):
            file = read_parameters(layer)
            before, opened = opened, opened.with_params(file.values_for(opened._draft))
            applied.append((file, before, opened))
        else:
            raise Error("params must be a parameter file, or a mapping such as {'peak': '6 V'}.")
    if problems := opened.check():
        for file, before, after in applied:
            file.blame(before.check(), [p for p in after.check() if p in problems])
        raise GraphError(problems)
    return opened
