"""A graph's warnings and alerts, as events in the log and as a list of those that are on."""

from __future__ import annotations

import json
from dataclasses import dataclass

from ..engine import Machinery, Raised, Runner, plan_of
from .board import ALERT_BYTES, Board

_LOOKS_AT_ONCE, _SECONDS_A_LOOK = 20, 0.05
_SPELLS_AT_ONCE, _SECONDS_A_SPELL = 10, 10.0
_MOST_LISTED = 20
_LONGEST_TEXT = ALERT_BYTES // _MOST_LISTED // 12 - 1  # JSON takes up to 12 bytes a character.


def alerts_on(board: Board) -> tuple[str, ...]:
    return tuple(json.loads(board.alerts.read() or "[]"))


class _Ration:
    """Allows `at_once` things in a burst, and then one in each `seconds`."""

    def __init__(self, at_once: int, seconds: float) -> None:
        self._burst, self._seconds, self._spent_until = at_once * seconds, seconds, 0.0

    def take(self, now: float) -> bool:
        until = max(self._spent_until, now) + self._seconds
        if allowed := until - now <= self._burst * (1 + 1e-9):
            self._spent_until = until
        return allowed


@dataclass
class _Told:
    """What the log says of one alert so far."""

    ration: _Ration
    episodes: int = 0
    on: bool = False


class Alerter:
    """Spells that come too fast to be told one by one are counted into the next that is told."""

    def __init__(self, runner: Runner, board: Board) -> None:
        machinery, plan = Machinery(runner), plan_of(runner)
        self._alerts, self._board, self._rate = machinery.alerts, board, plan.rate
        self._take, self._cells = machinery.buffer.take, machinery.cells_of(plan.warnings, "reason")
        self._seen = self._take(self._cells).tobytes()
        self._looks = _Ration(_LOOKS_AT_ONCE, _SECONDS_A_LOOK)
        self._told: dict[str, _Told] = {}
        self._owed = False

    def watch(self) -> None:
        """After each tick, so that an event has the very tick of its change."""
        if (reasons := self._take(self._cells).tobytes()) != self._seen:
            self._seen, prompt, self._owed = reasons, not self._owed, True
            if self._looks.take(self._board.ticks / self._rate):
                self._look(prompt)

    def catch_up(self, last: bool = False) -> None:
        if self._owed:
            self._look(prompt=False, last=last)

    def _look(self, prompt: bool, last: bool = False) -> None:
        by_text: dict[str, list[Raised]] = {text: [] for text in self._told}
        for alert in self._alerts.raised():
            by_text.setdefault(alert.text, []).append(alert)
        self._owed = False
        for text, alerts in by_text.items():
            self._tell(text, alerts, prompt, last)
        on = [text for text, alerts in by_text.items() if any(alert.active for alert in alerts)]
        if (more := len(on) - _MOST_LISTED + 1) > 1:
            on[-more:] = [f"and {more} more"]
        self._board.alerts.write(json.dumps([text[:_LONGEST_TEXT] for text in on]).encode())

    def _tell(self, text: str, alerts: list[Raised], prompt: bool, last: bool) -> None:
        again, tick = text in self._told, self._board.ticks - 1
        told = self._told.setdefault(text, _Told(_Ration(_SPELLS_AT_ONCE, _SECONDS_A_SPELL)))
        on, episodes = any(a.active for a in alerts), sum(a.episodes for a in alerts)
        post, spells = self._board.loop_log.post, episodes - told.episodes
        if not told.on and (spells > 0 or on):
            if not (told.ration.take(tick / self._rate) or last):
                self._owed = True
                return
            began = max(a.latest for a in alerts) if again else min(a.first for a in alerts)
            at = tick if prompt and on else min(round(began * self._rate), tick)
            count = f", in {spells} spells since it was last told" * (spells > 1)
            words = f"{text} (from {at / self._rate:.6g} s{count})"
            post("warning", words, tick=at, alert=text, spells=max(spells, 1), again=again)
            told.on, told.episodes = True, episodes
        if told.on and not on:
            post("clear", f"Cleared: {text}", tick=tick, alert=text)
            told.on = False
        # Spells that came and went between two looks are told once this one has cleared.
        told.episodes = min(told.episodes, episodes)
        self._owed |= not told.on and told.episodes < episodes
