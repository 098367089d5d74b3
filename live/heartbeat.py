"""Telling a program that has frozen from one that only sleeps or waits."""

from __future__ import annotations

import math
import sys
import time
from types import FrameType

from .board import OWNER_BEAT, Board

FROZEN_SECONDS = 3.0
_BEAT_SECONDS = 0.1
_STALL_SECONDS = FROZEN_SECONDS - 0.5
_THAW_SECONDS = 1.0
# Where a debugger keeps the thread that it has stopped: the function, and how its module begins.
_PROMPTS = {
    "interaction": ("pdb", "ipdb", "pudb", "IPython."),
    "do_wait_suspend": ("pydevd", "_pydevd"),
}


class Heartbeat:
    """The owner's side. A spare thread beats, unless the one that takes the stop key `attends`."""

    def __init__(self, board: Board) -> None:
        self._control, self.attended = board.control, False
        self._beaten, self._thawed = math.inf, -math.inf

    def beat(self) -> None:
        now = time.monotonic()
        if now - self._beaten > _STALL_SECONDS:
            self._thawed = now
        self._beaten = now
        self._control[OWNER_BEAT] += 1

    def beat_unattended(self) -> None:
        due = not 0 <= time.monotonic() - self._beaten < _BEAT_SECONDS
        if due and not self.attended and not any(map(_at_a_prompt, sys._current_frames().values())):
            self.beat()

    def is_thawing(self) -> bool:
        """Whether a key or a click that arrives now may have been meant for seconds ago."""
        self.beat()
        return time.monotonic() - self._thawed < _THAW_SECONDS


def _at_a_prompt(frame: FrameType | None) -> bool:
    while frame is not None:
        modules = _PROMPTS.get(frame.f_code.co_name)
        if modules and str(frame.f_globals.get("__name__")).startswith(modules):
            return True
        frame = frame.f_back
    return False


class BeatWatch:
    """The loop's side: a cell that another process counts up, once it has begun."""

    def __init__(self, board: Board, cell: int, patience: float) -> None:
        self._control, self._cell, self._patience = board.control, cell, patience
        self._seen, self._heard = 0.0, math.inf

    def has_stopped(self, now: float) -> bool:
        if (beat := self._control[self._cell]) != self._seen:
            self._seen, self._heard = beat, now
        return now - self._heard > self._patience
