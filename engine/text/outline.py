"""A YAML file under edit. It knows each entry's lines, so that an edit parses only those."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..basics.errors import Error
from . import splicing
from .parsing import KeyPath
from .splicing import Node, line_end, line_start, root_of
from .writing import entry

_DEPTH = 2


class Outline:
    """Valid YAML whose top is a mapping. New top-level keys take their place in `order`."""

    def __init__(self, text: str, order: Sequence[str] = ()) -> None:
        self.text = text
        self._order = list(order)
        first_break = re.search(r"\r\n|\r|\n", text)
        self._newline = first_break[0] if first_break else "\n"
        # The whole lines of each indented entry, to `_DEPTH` levels.
        self._spans: dict[KeyPath, tuple[int, int]] = {}
        self._index(text, root_of(text), (), 0)

    def copy(self) -> Outline:
        other = copy.copy(self)
        other._spans = dict(self._spans)
        return other

    def get(self, *path: str | int) -> Any:
        """The value at a path, or None. Do not change it."""
        if self._is_absent(path):
            return None
        above, start, end = self._piece(path)
        data = root_of(self.text[start:end]).data
        for key in path[len(above) :]:
            if not _holds(data, key):
                return None
            data = data[key]
        return data

    def has(self, *path: str | int) -> bool:
        if path in self._spans:
            return True
        return not self._is_absent(path) and _holds(self.get(*path[:-1]), path[-1])

    def names(self, *path: str | int) -> list[str]:
        if children := self._children(path):
            return [str(child[-1]) for child in children]
        data = self.get(*path)
        return list(data) if isinstance(data, dict) else []

    def mentions(self, section: str, word: str) -> Iterator[tuple[KeyPath, Any]]:
        """Every scalar, with its path, in those entries of a section that may hold a word."""
        for path in self._children((section,)) or [(section,)]:
            _, start, end = self._piece(path)
            if word in (piece := self.text[start:end]) or "\\" in piece:
                yield from _scalars(path, self.get(*path))

    def put(self, path: KeyPath, value: Any) -> None:
        for depth in range(1, min(len(path), _DEPTH) + 1):
            if path[:depth] not in self._spans and self._is_indexed(path[: depth - 1]):
                self._insert(path[:depth], splicing.nested(path[depth:], value))
                return

        def expect(parent: Any, key: Any) -> None:
            if isinstance(parent, list):
                parent[key : key + 1] = [value]
            else:
                parent[key] = value

        self._edit(path, lambda text, at: splicing.put(text, at, value, self._newline), expect)

    def drop(self, path: KeyPath) -> None:
        if path in self._spans:
            self._splice(path[:-1], *self._spans[path], "")
        elif self.has(*path):
            self._edit(
                path,
                lambda text, at: splicing.drop(text, at, self._newline),
                lambda parent, key: parent.pop(key),
            )

    def drop_section(self, section: str) -> None:
        """Remove a top-level entry, and the blank line that set it apart."""
        if (section,) in self._spans:
            start, end = self._spans[section,]
            if self.text.endswith(self._newline * 2, 0, start):
                start -= len(self._newline)
            self._splice((), start, end, "")
        self.drop((section,))

    def rekey(self, path: KeyPath, key: str) -> None:
        self._edit(
            path,
            lambda text, at: splicing.rekey(text, at, key),
            lambda parent, old: parent.update({key: parent.pop(old)}),
        )

    def _piece(self, path: KeyPath) -> tuple[KeyPath, int, int]:
        """The fewest lines that hold a path, and the path of the mapping that they belong to."""
        for depth in range(min(len(path), _DEPTH), 0, -1):
            if span := self._spans.get(path[:depth]):
                return path[: depth - 1], *span
        return (), 0, len(self.text)

    def _children(self, path: KeyPath) -> list[KeyPath]:
        found = [child for child in self._spans if child[:-1] == path]
        return sorted(found, key=self._spans.__getitem__)

    def _is_indexed(self, path: KeyPath) -> bool:
        return any(child[:-1] == path for child in self._spans)

    def _is_absent(self, path: KeyPath) -> bool:
        return any(
            path[:depth] not in self._spans and self._is_indexed(path[: depth - 1])
            for depth in range(1, min(len(path), _DEPTH) + 1)
        )

    def _insert(self, path: KeyPath, value: Any) -> None:
        siblings, key = self._children(path[:-1]), str(path[-1])
        is_section = len(path) == 1 and isinstance(value, dict)
        if len(path) == 1 and key in self._order:
            earlier = self._order[: self._order.index(key)]
            siblings = [sibling for sibling in siblings if sibling[0] in earlier] or siblings
        start, end = self._spans[siblings[-1]]
        before = self.text[start:end]
        indent = len(before) - len(before.lstrip(" "))
        lines = entry(key, value, indent, self._newline, unfold=is_section)
        lines = self._newline * is_section + lines
        if before[-1] in "\r\n":
            self._splice(path[:-1], end, end, lines)
        else:
            whole = splicing.with_lines(before, len(before), lines, self._newline)
            self._splice(path[:-1], start, end, whole)

    def _edit(
        self,
        path: KeyPath,
        change: Callable[[str, KeyPath], str],
        expect: Callable[[Any, Any], object],
    ) -> None:
        """Change the text, and keep it only if it reads as the same change made to the data."""
        from ruamel.yaml import YAMLError

        above, start, end = self._piece(path)
        piece, inner = self.text[start:end], path[len(above) :]
        wanted = parent = copy.deepcopy(root_of(piece).data)
        for key, following in zip(inner, inner[1:], strict=False):
            kind = list if isinstance(following, int) else dict
            if isinstance(parent, list) and key == len(parent):
                parent.append(None)
            parent = _member(parent, key, kind)
        expect(parent, inner[-1])
        try:
            changed = change(piece, inner)
            is_right = splicing.same(root_of(changed).data, wanted)
        except YAMLError:
            changed, is_right = piece, False
        if not is_right:
            raise Error(
                f"'{'.'.join(map(str, path))}' is written in a way that cannot be changed safely. "
                "Change it in a text editor."
            )
        if changed != piece:
            self._splice(above, start, end, changed)

    def _splice(self, above: KeyPath, start: int, end: int, lines: str) -> None:
        """Replace whole entries of the mapping at `above`."""
        root, shift = root_of(lines), len(lines) - (end - start)
        spans = {}
        for path, (first, last) in self._spans.items():
            if path == above:
                spans[path] = (first, last + shift)
            elif last <= start:
                spans[path] = (first, last)
            elif first >= end:
                spans[path] = (first + shift, last + shift)
        self.text, self._spans = self.text[:start] + lines + self.text[end:], spans
        self._index(lines, root, above, start)

    def _index(self, text: str, node: Node, path: KeyPath, offset: int) -> None:
        if len(path) >= _DEPTH or not node.is_indented or not isinstance(node.data, dict):
            return
        starts = [line_start(text, item.start) for item in node.items]
        if any(text[start : i.start].strip() for start, i in zip(starts, node.items, strict=True)):
            return
        for start, item in zip(starts, node.items, strict=True):
            self._spans[*path, item.key] = (offset + start, offset + line_end(text, item.value.end))
            self._index(text, item.value, (*path, item.key), offset)


def _member(parent: Any, key: str | int, kind: type) -> Any:
    """The list or mapping at a key, made if something else is there."""
    if not _holds(parent, key) or not isinstance(parent[key], kind):
        parent[key] = kind()
    return parent[key]


def _holds(data: Any, key: str | int) -> bool:
    if isinstance(data, list):
        return isinstance(key, int) and 0 <= key < len(data)
    return isinstance(data, dict) and key in data


def _scalars(path: KeyPath, data: Any) -> Iterator[tuple[KeyPath, Any]]:
    if isinstance(data, dict | list):
        for key, item in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _scalars((*path, key), item)
    else:
        yield path, data
