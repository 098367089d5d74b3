"""One connection for all the blocks that name the same port or bus."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from ...engine.errors import Error

_T = TypeVar("_T")
_open: dict[Hashable, tuple[Any, int]] = {}
_users: Counter[Hashable] = Counter()
_lock = threading.Lock()


def acquire(key: Hashable, speed: int, connect: Callable[[], _T]) -> _T:
    with _lock:
        if key not in _open:
            _open[key] = connect(), speed
        connection, first_speed = _open[key]
        if speed != first_speed:
            raise Error(f"another block runs it at {first_speed} bit/s. Give both one speed")
        _users[key] += 1
        return connection


def release(key: Hashable) -> None:
    with _lock:
        _users[key] -= 1
        if not _users[key]:
            _open.pop(key)[0].close()
