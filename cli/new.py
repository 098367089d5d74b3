"""`myoflow new`."""

from pathlib import Path
from typing import Annotated

import typer

from ..engine import STARTER, Graph, copy_to, open_unchecked
from .console import say

_SUFFIXES = (".yaml", ".yml")


def new(
    graph: Annotated[
        str | None,
        typer.Argument(metavar="[GRAPH]", help="What to copy; a small starter if left out."),
    ] = None,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="The copy, or a folder for it.")
    ] = None,
) -> None:
    """Copy a graph, with the parts that it uses, to edit as your own. Nothing is overwritten."""
    if file is None and graph and graph.endswith(_SUFFIXES) and not Path(graph).exists():
        graph, file = None, Path(graph)
    original = open_unchecked(graph) if graph else Graph(STARTER)
    name = original.path.name if original.path else "my_controller.yaml"
    target = file / name if file and file.is_dir() else file or Path(name)
    if target.suffix not in _SUFFIXES:
        target = target.with_name(f"{target.name}.yaml")
    written = copy_to(original, target)
    parts = f", and its parts in {written[1].parent.name}/" if written[1:] else ""
    say(f"Wrote {target}{parts}. Edit it as text, or with `myoflow gui {target}`.")
