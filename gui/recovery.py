"""Unsaved work, kept on disk after every edit so that a crash loses none of it."""

from __future__ import annotations

import json
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import platformdirs
from PySide6.QtCore import QLockFile

from ..engine import Error, replacing
from .disk import disk

_FORMAT = 1


def folder() -> Path:
    return platformdirs.user_state_path("myoflow", appauthor=False) / "recovery"


@dataclass(frozen=True)
class Unsaved:
    """What an editor that is no longer running left. `top` is the key of the graph in `texts`."""

    file: Path
    top: Path
    texts: dict[Path, str]
    time: datetime

    def discard(self) -> None:
        self.file.unlink(missing_ok=True)


class Journal:
    """One window's file. Its lock tells other editors that the window is still alive."""

    def __init__(self) -> None:
        self._file = folder() / f"{secrets.token_hex(8)}.json"
        self._lock = _lock_of(self._file)

    def keep(self, top: Path, texts: Mapping[Path, str]) -> None:
        files = {str(path): text for path, text in texts.items()}
        content = {"myoflow_recovery": _FORMAT, "top": str(top), "texts": files}
        disk.do(lambda: self._write(json.dumps(content)))

    def clear(self) -> None:
        disk.do(self._remove)

    def _write(self, text: str) -> None:
        with suppress(OSError):  # Then `replacing` says what is wrong.
            self._file.parent.mkdir(parents=True, exist_ok=True)
        if not self._lock.isLocked():
            self._lock.tryLock(0)
        with replacing(self._file) as scratch:
            scratch.write_text(text, encoding="utf-8")

    def _remove(self) -> None:
        with suppress(OSError):
            self._file.unlink()
        self._lock.unlock()


def abandoned() -> list[Unsaved]:
    """The newest first. A file that cannot be read, or has a newer format, is left alone."""
    found = []
    for file in folder().glob("[!.]*.json"):
        lock = _lock_of(file)
        if not lock.tryLock(0):
            continue
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, Error):
            content = json.loads(file.read_text(encoding="utf-8"))
            texts = {Path(path): str(text) for path, text in content["texts"].items()}
            if content["myoflow_recovery"] <= _FORMAT and (top := Path(content["top"])) in texts:
                time = datetime.fromtimestamp(file.stat().st_mtime)
                found.append(Unsaved(file, top, texts, time))
        lock.unlock()
    return sorted(found, key=lambda unsaved: unsaved.time, reverse=True)


def _lock_of(file: Path) -> QLockFile:
    lock = QLockFile(str(file.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # Stale when its process has gone, however old it is.
    return lock
