"""The owner's watch over the guardian, whose work it takes on if that is lost."""

from __future__ import annotations

import pickle
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

from . import board as cell
from .board import Board, Halt, Phase
from .job import Job
from .rescue import Rescue

_POLL_SECONDS = 0.002
_LOOK_SECONDS = 0.02


def supervise(
    guardian: subprocess.Popen[bytes], job: Job, board: Board, meanwhile: Callable[[], None]
) -> None:
    """Until the guardian has ended and the outputs are safe."""
    _outlast(guardian, board, meanwhile)
    if guardian.wait():
        _stand_in(guardian, job, board)


def _outlast(
    guardian: subprocess.Popen[bytes], board: Board, meanwhile: Callable[[], None]
) -> None:
    """End a guardian that has frozen. Looks are counted, since we may have been paused too."""
    seen, looks = 0.0, 0
    while guardian.poll() is None:
        meanwhile()
        time.sleep(_LOOK_SECONDS)
        beat = board.control[cell.GUARD_BEAT]
        seen, looks = beat, looks + 1 if beat == seen > 0 else 0
        if looks * _LOOK_SECONDS > cell.GUARD_SILENCE_SECONDS:
            guardian.kill()


def _stand_in(guardian: subprocess.Popen[bytes], job: Job, board: Board) -> None:
    """The guardian has died. The loop sees that and stops, unless it is lost as well."""
    control = board.control
    board.halt(Halt.UNGUARDED)
    with suppress(psutil.Error):
        loop = psutil.Process(int(control[cell.LOOP_PID]) or guardian.pid)
        deadline = time.monotonic() + job.limits.hang
        while loop.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline + 2 * (control[cell.PHASE] == Phase.SAFE):
                loop.kill()
                time.sleep(0.05)
                break
            time.sleep(_POLL_SECONDS)
    if control[cell.PHASE] == Phase.STARTING:
        board.guard_log.post("error", f"the live process failed (status {guardian.returncode}).")
    elif control[cell.PHASE] != Phase.SAFE:
        board.guard_log.post("fault", "the loop and the process that guards it were both lost")
        control[cell.ARMED] = 0
        Rescue(pickle.loads(pickle.dumps(job)), board).run()
