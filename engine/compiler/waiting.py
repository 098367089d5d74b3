"""Lets a command or a window say why it waits."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import Any

while_compiling: ContextVar[Callable[[], AbstractContextManager[Any]]] = ContextVar(
    "while_compiling", default=nullcontext
)
"""Entered around each real compile, and not when the cache has the kernel."""
