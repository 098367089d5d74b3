"""How a live run stands."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..io.formats.live_record import split
from . import board as cell
from .alerting import alerts_on
from .board import Board, Follower, Phase
from .job import Layout

_RECENT_SECONDS = 1.0
_MOST_RECENT_TICKS = 5000


@dataclass(frozen=True)
class Status:
    """`state` is new, starting, waiting (for samples), running, stopped or fault.

    `rate` (Hz) and `lateness` (s, a mean) are of the last second. `missed` counts the ticks that
    began more than a period behind, and were made up. `level` is the ramp, from 0 to 1.
    `warnings` are all that were given, and `alerts` those of the graph that are on now. `pause`
    is the cause while the run waits for a source that it lost.
    """

    state: str = "new"
    armed: bool = False
    level: float = 0.0
    ticks: int = 0
    time: float = 0.0
    rate: float = 0.0
    lateness: float = 0.0
    worst_lateness: float = 0.0
    missed: int = 0
    fault: str | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    realtime: bool = False
    alerts: tuple[str, ...] = ()
    pause: str | None = None


def _pace(clock: np.ndarray) -> float:
    """By a straight line through the ticks' times, which bursts do not bias as they do the ends."""
    ticks = np.arange(len(clock)) - (len(clock) - 1) / 2
    spread = ticks @ (clock - clock[:1])
    return float(ticks @ ticks / spread) if spread > 0 else 0.0


class Reporter:
    """Makes a `Status` of a board. `errors` are what kept the run from starting."""

    def __init__(self, board: Board, layout: Layout, rate: float) -> None:
        self._board, self._layout, self._rate = board, layout, rate
        self._follower = Follower(board)
        self._texts: dict[str, list[str]] = {k: [] for k in ("fault", "warning", "note", "error")}
        self.errors = self._texts["error"]
        self._pause: str | None = None
        self._resumed_at = 0
        self.has_paused = False

    def status(self, ended: bool) -> Status:
        board, control, texts = self._board, self._board.control, self._texts
        for event in self._follower.new_events():
            self._take(event)
        ticks, phase = board.ticks, control[cell.PHASE]
        recent = min(max(round(_RECENT_SECONDS * self._rate), 2), _MOST_RECENT_TICKS)
        rows = board.rows(max(ticks - recent, self._resumed_at), self._layout.span("timing"))[1]
        timing = split(rows, self._layout.groups["timing"])
        if texts["fault"]:
            state = "fault"
        elif ended:
            state = "stopped"
        elif self._pause:
            state = "waiting"
        else:
            state = "running" if ticks else "waiting" if phase >= Phase.WAITING else "starting"
        return Status(
            state=state,
            armed=bool(control[cell.ARMED]),
            level=float(timing["level"][-1]) if len(rows) and control[cell.ARMED] else 0.0,
            ticks=ticks,
            time=ticks / self._rate,
            rate=_pace(timing["clock"]),
            lateness=float(timing["lateness"].mean()) if len(rows) else 0.0,
            worst_lateness=control[cell.WORST],
            missed=int(control[cell.MISSED]),
            fault="; ".join(texts["fault"]) or None,
            warnings=tuple(texts["warning"]),
            notes=tuple(texts["note"]),
            realtime=bool(control[cell.REALTIME]),
            alerts=alerts_on(board),
            pause=self._pause if state == "waiting" else None,
        )

    def _take(self, event: dict[str, Any]) -> None:
        kind, text = event["kind"], event["text"]
        if kind in ("pause", "resume"):
            self._pause, self._resumed_at = event.get("cause"), event["tick"]
            self.has_paused = True
            kind = "warning" if self._pause else "note"
        if not event.get("again"):
            self._texts.get(kind, []).append(text)
