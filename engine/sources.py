"""Finding graph files: by path, or among the shipped ones."""

import os
import posixpath
from pathlib import Path

from .basics.errors import Error, shown, suggest

SHIPPED = Path(__file__).resolve().parent.parent / "graphs"


def shipped_graphs() -> dict[str, Path]:
    """Shipped graph files by name, controllers first. Parameter files are left out."""
    files = [path for path in SHIPPED.rglob("*.yaml") if "params" not in path.parent.parts[-1:]]
    names = {path.relative_to(SHIPPED).with_suffix("").as_posix(): path for path in files}
    return dict(sorted(names.items(), key=lambda item: posixpath.split(item[0])))


def find_graph(name: str | os.PathLike[str]) -> Path:
    """The file that a path or a shipped name stands for."""
    if not isinstance(name, str | os.PathLike):
        raise Error(f"a graph is a path or a shipped name, not {shown(name)}.")
    text = os.fspath(name)
    if os.path.isfile(text):  # noqa: PTH113 (Path.is_file raises on over-long names)
        return Path(text)
    shipped = shipped_graphs()
    if found := shipped.get(text.replace("\\", "/")):
        return found
    if os.path.isfile(text + ".yaml"):  # noqa: PTH113
        return Path(text + ".yaml")
    cure = suggest(text.removesuffix(".yaml"), shipped, "The shipped graphs are")
    raise Error(f"'{text}' is neither a file nor a shipped graph. {cure}")


def is_shipped(path: Path) -> bool:
    return path.resolve().is_relative_to(SHIPPED)


def label_of(path: Path) -> str:
    """How messages name a file."""
    resolved = path.resolve()
    if resolved.is_relative_to(SHIPPED):
        return resolved.relative_to(SHIPPED).as_posix()
    return os.path.normpath(path)
