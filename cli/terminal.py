"""The keys and the status line of a live run."""

from __future__ import annotations

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..live.status import Status

_LOG_SECONDS = 5.0


@contextmanager
def keyboard() -> Iterator[Callable[[float], str] | None]:
    """Yield `keys(seconds)`, which returns as soon as any are pressed; None without a terminal."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield None
    elif sys.platform == "win32":
        import msvcrt

        def poll(seconds: float) -> str:
            deadline = time.monotonic() + seconds
            while not msvcrt.kbhit() and time.monotonic() < deadline:
                time.sleep(0.002)
            return msvcrt.getwch() if msvcrt.kbhit() else ""

        # What was typed while the graph compiled must not arm it.
        while msvcrt.kbhit():
            msvcrt.getwch()
        yield poll
    else:
        import select
        import termios
        import tty

        terminal = sys.stdin.fileno()
        with suppress(OSError):
            if os.tcgetpgrp(terminal) != os.getpgrp():
                terminal = -1  # In the background, touching the terminal would suspend us.
        if terminal < 0:
            yield None
            return

        def wait(seconds: float) -> str:
            if not select.select([terminal], [], [], seconds)[0]:
                return ""
            return os.read(terminal, 64).decode(errors="ignore") or "q"

        before = termios.tcgetattr(terminal)
        try:
            # Flushed, since what was typed while the graph compiled must not arm it.
            tty.setcbreak(terminal, termios.TCSAFLUSH)
            mode = termios.tcgetattr(terminal)
            mode[0] &= ~termios.IXON  # Ctrl-S would freeze the keys along with the status line.
            termios.tcsetattr(terminal, termios.TCSANOW, mode)
            yield wait
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSAFLUSH, before)


class StatusLine:
    """One line that is rewritten in a terminal; a log gets a line every few seconds."""

    def __init__(self, has_devices: bool) -> None:
        self._has_devices, self._in_place = has_devices, sys.stderr.isatty()
        self._width, self._logged, self._state = 0, 0.0, ""

    def show(self, status: Status) -> None:
        text, now = self._text(status), time.monotonic()
        if self._in_place:
            text = text[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(text)
        elif now - self._logged > _LOG_SECONDS or self._state != text.split()[0]:
            self._logged, self._state = now, text.split()[0]
            print(text, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0

    def _text(self, status: Status) -> str:
        if not status.ticks:
            return "waiting for the first samples"
        state = "running"
        if self._has_devices:
            ramp = f" {status.level:.0%}" if status.level < 1 else ""
            state = f"ARMED{ramp}" if status.armed else "disarmed"
        return f"{state}  {status.time:.1f} s  {status.rate:.1f} Hz  {timing_text(status)}"


def timing_text(status: Status) -> str:
    late, worst = status.lateness * 1e3, status.worst_lateness * 1e3
    return f"late {late:.3f} ms (worst {worst:.2f})  missed {status.missed}"
