"""The files of the open graph: their texts in the editor, and what is on disk."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from ..engine import (
    UNTITLED,
    Encoding,
    Error,
    Graph,
    Source,
    home_of,
    is_shipped,
    label_of,
    links,
    read_document,
    read_text,
    relocated,
    write_files,
)
from .disk import disk


class Files:
    """Keyed by resolved path. A file that is in `texts` but not in `stored` is yet to be made."""

    def __init__(self, top: Path) -> None:
        self.top = top
        self.texts: dict[Path, str] = {}
        self.stored: dict[Path, str] = {}
        self._encodings: dict[Path, Encoding] = {}
        self._stamps: dict[Path, tuple[int, int] | None] = {}

    @classmethod
    def untitled(cls, text: str) -> Files:
        files = cls(Path(UNTITLED).resolve())
        files.texts[files.top] = files.stored[files.top] = text
        return files

    @classmethod
    def opened(cls, path: Path) -> Files:
        files = cls(path.resolve())
        read_document(files.load(files.top), label_of(path))
        return files

    @property
    def is_untitled(self) -> bool:
        return self.top.name == UNTITLED

    @property
    def unsaved(self) -> dict[Path, str]:
        return {path: text for path, text in self.texts.items() if text != self.stored.get(path)}

    def load(self, path: Path) -> str:
        if path not in self.texts:
            self._stamps[path] = _stamp(path)
            self.stored[path], self._encodings[path] = read_text(path)
            self.texts[path] = self.stored[path]
        return self.texts[path]

    def source(self, path: Path) -> Source:
        return Source("", path, self.texts[path], read_document(self.texts[path], label_of(path)))

    def graph(self, path: Path) -> Graph:
        """One file as a graph, whose subgraphs are as they stand in the editor."""
        text, parts = self.texts[path], None
        if "subgraph" in text:
            found = [link.part for link in links(self.source(path), self.texts)]
            for part in found:
                self.load(home_of(part))
            if any(home_of(part) in self.unsaved for part in found):
                parts = {part.key: part.text for part in found}
        return Graph(text, path=None if path.name == UNTITLED else path, parts=parts)

    def parts_of(self, text: str, path: Path) -> dict[str, str]:
        """The subgraphs of a text that is to stand at `path`, as they are in the editor."""
        source = Source("", path, text, read_document(text, label_of(path)))
        return {link.part.key: link.part.text for link in links(source, self.texts)}

    def changed_on_disk(self) -> dict[Path, str]:
        """The files that something else has written since the last call, with their texts."""
        return {} if disk.stalled else disk.do(self._read_changed)

    def _read_changed(self) -> dict[Path, str]:
        changed = {}
        for path, stamp in self._stamps.items():
            if (now := _stamp(path)) not in (stamp, None):
                self._stamps[path] = now
                with suppress(Error):
                    text, self._encodings[path] = read_text(path)
                    changed |= {path: text} if text != self.stored[path] else {}
        return changed

    def overwritten(self) -> list[Path]:
        """The files in which a save would lose what something else wrote."""

        def differs(path: Path) -> bool:
            is_own = path.is_file() and not is_shipped(path)
            return is_own and _on_disk(path) != self.stored.get(path)

        return disk.do(lambda: list(filter(differs, self.unsaved)))

    def save(self, target: Path) -> bool:
        """Write all that changed. Says whether the earlier texts still make sense there."""
        unsaved, is_moving = self.unsaved, target.resolve().parent != self.top.parent

        def is_copied(part: Path) -> bool:
            if is_shipped(part):
                return part in unsaved or is_shipped(self.top)
            return part not in self.stored and is_moving

        placed = relocated(self.source(self.top), target, self.texts, is_copied)
        contents = {
            home: self._encodings.get(old, Encoding()).encode(text)
            for old, (home, text) in placed.items()
            if old == self.top or home != old or text != self.stored.get(old)
        }
        if len({home for home, _ in placed.values()}) < len(placed):
            raise Error(f"{target} is one of this graph's own subgraphs. Choose another name.")
        disk.do(lambda: write_files(contents))
        is_intact = all(text == self.texts[old] for old, (_, text) in placed.items())
        self._encodings = {h: self._encodings.get(o, Encoding()) for o, (h, _) in placed.items()}
        # Parts that are no longer included stay as they were, for undo to include again.
        spare = self.stored.keys() - placed.keys()
        self.texts = dict(placed.values()) | {path: self.stored[path] for path in spare}
        self.top, self.stored = target.resolve(), dict(self.texts)
        self._stamps = {path: _stamp(path) for path in self.texts}
        return is_intact


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _on_disk(path: Path) -> str | None:
    try:
        return read_text(path)[0]
    except Error:
        return None
