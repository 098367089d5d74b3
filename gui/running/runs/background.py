"""Work that would freeze the window, on threads of its own."""

from __future__ import annotations

import gc
import threading
import traceback
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QCoreApplication, QObject, QTimer

from ....engine import Error


class _Collector(QObject):
    """Collects garbage on the window's thread alone while other threads run.

    Python would otherwise collect on whichever thread allocates, and Qt crashes when one of its
    objects is destroyed on the wrong one.
    """

    def __init__(self) -> None:
        super().__init__(QCoreApplication.instance())
        self.threads: list[threading.Thread] = []
        self.timer = QTimer(self, interval=250)
        self.timer.timeout.connect(self.collect)

    def add(self, thread: threading.Thread) -> None:
        gc.disable()
        self.threads.append(thread)
        self.timer.start()

    def collect(self) -> None:
        gc.collect(1)
        self.threads = [thread for thread in self.threads if thread.is_alive()]
        if not self.threads:
            self.timer.stop()
            gc.enable()


def start_thread(work: Callable[[], None]) -> threading.Thread:
    """The program waits for it on leaving, so that no file is left half written."""
    thread = threading.Thread(target=work, name="myoflow window")
    if (application := QCoreApplication.instance()) is not None:
        (application.findChild(_Collector) or _Collector()).add(thread)
    thread.start()
    return thread


def explained(error: BaseException) -> str:
    """What to tell the user. Anything but an `Error` is a bug, so its traceback is printed too."""
    if isinstance(error, Error):
        return str(error)
    traceback.print_exception(error)
    return f"myoflow itself failed ({type(error).__name__}: {error}). Please report this."


class Job(QObject):
    """Runs one function at a time, and hands back the outcome of the latest one only."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._outcome: list[tuple[bool, Any]] = []
        self._handlers: tuple[Callable[[Any], None], Callable[[str], None]] | None = None
        self._timer = QTimer(self, interval=20)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        return self._handlers is not None

    def start(
        self, work: Callable[[], Any], done: Callable[[Any], None], failed: Callable[[str], None]
    ) -> None:
        outcome: list[tuple[bool, Any]] = []

        def attempt() -> None:
            try:
                outcome.append((True, work()))
            except Exception as error:
                outcome.append((False, explained(error)))

        self._outcome, self._handlers = outcome, (done, failed)
        start_thread(attempt)
        self._timer.start()

    def forget(self) -> None:
        self._handlers = None
        self._timer.stop()

    def _poll(self) -> None:
        if self._outcome and self._handlers:
            (worked, value), (done, failed) = self._outcome[0], self._handlers
            self.forget()
            (done if worked else failed)(value)
