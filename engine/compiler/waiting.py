"""Lets a command or a window say why it waits."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

while_compiling: ContextVar[Callable[[], AbstractContextManager[Any]]] = ContextVar(
    "while_compiling", default=nullcontext
)
"""Entered around each real compile, and not when the cache has the kernel."""


@contextmanager
def silently() -> Iterator[None]:
    """For work that compiles many kernels."""
    token = while_compiling.set(nullcontext)
    try:
        yield
    finally:
        while_compiling.reset(token)
