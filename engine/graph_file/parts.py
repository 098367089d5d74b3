"""A graph's files in use: its own, and its subgraphs' from disk or from a saved bundle."""

import os
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..basics.errors import Error, suggest
from ..sources import SHIPPED, is_shipped, label_of, shipped_graphs
from ..text.parsing import read_text
from .document import Document, read_document


class ShippedText(str):
    """The text of a shipped file, which stays known as one in a bundle."""


@dataclass(frozen=True)
class Source:
    """A graph file in use. `key` is its path from the top file's folder; the top's is ""."""

    key: str
    path: Path | None
    text: str
    document: Document

    @cached_property
    def is_shipped(self) -> bool:
        """If so, it keeps the library's blocks where a user has others of the same name."""
        return isinstance(self.text, ShippedText) or bool(self.path and is_shipped(self.path))

    @property
    def portable_text(self) -> str:
        return ShippedText(self.text) if self.is_shipped else self.text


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
