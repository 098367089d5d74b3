"""The keys and the status line of a live run."""

from __future__ import annotations

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from ..engine.errors import Error
from .console import say
from .graph_options import assignments

if TYPE_CHECKING:
    from ..live.session import LiveSession
    from ..live.status import Status

Keys = Callable[[float], str]

_LOG_SECONDS = 5.0
_STOP_KEYS = " \x1b"


@contextmanager
def keyboard() -> Iterator[Keys | None]:
    """Yield `keys(seconds)`, which returns as soon as any are pressed; None without a terminal."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield None
    elif sys.platform == "win32":
        import msvcrt

        def poll(seconds: float) -> str:
            deadline = time.monotonic() + seconds
            while not msvcrt.kbhit() and time.monotonic() < deadline:
                time.sleep(0.002)
            return "".join(msvcrt.getwch() for _ in iter(msvcrt.kbhit, False))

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
            return os.read(terminal, 4096).decode(errors="ignore") or "q"

        before = termios.tcgetattr(terminal)
        try:
            tty.setcbreak(terminal, termios.TCSAFLUSH)
            mode = termios.tcgetattr(terminal)
            mode[0] &= ~termios.IXON  # Ctrl-S would freeze the keys along with the status line.
            termios.tcsetattr(terminal, termios.TCSANOW, mode)
            yield wait
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSAFLUSH, before)


class Controls:
    """What the keys do. `typed` is a change being entered; the stop keys work even then."""

    def __init__(self, session: LiveSession, unfitted: bool, line: StatusLine) -> None:
        self._session, self._unfitted, self._line = session, unfitted, line
        self.typed: str | None = None
        arming = "a arms, d disarms, " * bool(session.devices)
        self.help = f"Keys: Space or Esc is the emergency stop, {arming}s sets a value, q quits."

    def stop_if_asked(self, keys: str) -> bool:
        if any(key in keys for key in _STOP_KEYS):
            self._session.emergency_stop()
        elif self.typed is None and "q" in keys.lower().partition("s")[0]:
            self._session.stop()
        else:
            return False
        return True

    def press(self, keys: str) -> None:
        if self.stop_if_asked(keys):
            return
        try:
            if self.typed is None and keys.lower() == "a":  # Alone, so pasted text arms nothing.
                self._session.arm(unfitted=self._unfitted)
            for key in keys:
                self._take(key)
        except Error as error:
            self._line.clear()
            say(error)

    def _take(self, key: str) -> None:
        if self.typed is None:
            if key in "dD":
                self._session.disarm()
            elif key in "sS":
                self.typed = ""
        elif key in "\r\n":
            text, self.typed = self.typed, None
            if text:
                self._session.set(assignments([text], "set"))
                self._line.clear()
                say(f"Set {text}.")
        elif key in "\b\x7f":
            self.typed = self.typed[:-1]
        elif key.isprintable():
            self.typed += key


class StatusLine:
    """One line that is rewritten in a terminal; a log gets a line every few seconds."""

    def __init__(self, has_devices: bool) -> None:
        self._has_devices, self._in_place = has_devices, sys.stderr.isatty()
        self._width, self._logged, self._state = 0, 0.0, ""

    def show(self, status: Status, typed: str | None = None) -> None:
        text, now = self._text(status), time.monotonic()
        if typed is not None:
            text = f"{text.split()[0]}  set NAME=VALUE (no spaces), then Enter: {typed}"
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
