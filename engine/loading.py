"""Opening a graph with its parameters."""

import os
from collections.abc import Mapping
from typing import Any

from .errors import Error, GraphError
from .graph import Graph


def load(
    graph: str | os.PathLike[str],
    params: Mapping[str, Any] | None = None,
    rate: float | str | None = None,
) -> Graph:
    """Open and check a graph file, or a shipped graph by its name."""
    if params is not None and not isinstance(params, Mapping):
        raise Error("params must be a mapping such as {'peak': '6 V'}.")
    opened = Graph._open(graph, params=params, rate=rate)
    if problems := opened.check():
        raise GraphError(problems)
    return opened
