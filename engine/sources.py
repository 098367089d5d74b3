"""Finding graph files: by path, among the shipped ones, or in a saved bundle."""

import os
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .document import Document, read_document
from .errors import Error, shown, suggest
from .yaml_text import read_text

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


def label_of(path: Path) -> str:
    """How messages name a file."""
    resolved = path.resolve()
    if resolved.is_relative_to(SHIPPED):
        return resolved.relative_to(SHIPPED).as_posix()
    return os.path.normpath(path)


@dataclass(frozen=True)
class Source:
    """A graph file in use. `key` is its path from the top file's folder; the top's is ""."""

    key: str
    path: Path | None
    text: str
    document: Document


class Parts:
    """Reads each subgraph's file once: from `bundle` if there is one, else from disk."""

    def __init__(self, bundle: Mapping[str, str] | None) -> None:
        self.bundle = bundle
        self.read: dict[str, Source] = {}

    def open(self, file: str, parent: Source) -> Source:
        file = file.replace("\\", "/")
        key = posixpath.normpath(posixpath.join(posixpath.dirname(parent.key), file))
        if key not in self.read:
            if self.bundle is None:
                path = _locate(file, parent.path)
                text, label = read_text(path)[0], label_of(path)
            elif key in self.bundle:
                path, text, label = None, self.bundle[key], key
            else:
                raise Error(f"the file '{file}' was not saved with this graph.")
            self.read[key] = Source(key, path, text, read_document(text, label))
        return self.read[key]


def _locate(file: str, parent: Path | None) -> Path:
    """Beside the file that names it, or else among the shipped graphs."""
    folder = parent.parent if parent else Path()
    for candidate in (folder / file, SHIPPED / file):
        for path in (candidate, Path(f"{candidate}.yaml")):
            if os.path.isfile(path):  # noqa: PTH113
                return path
    cure = suggest(file, [f"{name}.yaml" for name in shipped_graphs()], "The shipped graphs are")
    raise Error(f"the file '{file}' is not in {folder.resolve()} and is not shipped. {cure}")
