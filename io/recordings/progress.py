"""Showing how far a long read has come, to whoever asked to see it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import IO

# Given a label and a total, it yields `advance(amount)`.
Progress = Callable[[str, float], AbstractContextManager[Callable[[float], None]]]
Follow = Callable[[Iterable[str]], Iterator[str]]

_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def showing_reads(progress: Progress) -> Iterator[None]:
    token = _progress.set(progress)
    try:
        yield
    finally:
        _progress.reset(token)


@contextmanager
def reading(path: Path, file: IO[bytes]) -> Iterator[Follow]:
    """Yield a function that passes on pieces of text, and reports the place in `file` at each."""
    progress, done = _progress.get(), 0
    label, size = f"Reading {path.name}", path.stat().st_size
    with progress(label, size) if progress else nullcontext(lambda amount: None) as advance:

        def follow(pieces: Iterable[str]) -> Iterator[str]:
            nonlocal done
            for piece in pieces:
                advance(file.tell() - done)
                done = file.tell()
                yield piece

        yield follow
