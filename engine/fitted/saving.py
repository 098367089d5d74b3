"""Running a graph so that what it has learned can be saved even if NaN gets into it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..running.result import Result
from ..running.runner import Runner
from .parameter_file import FileName, learned_is_finite, save_learned


class Saver:
    """Advances a runner, and keeps its state from the last tick when all it learned was finite."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._sound: Any = None

    def run(self, inputs: Mapping[str, Any], *, ticks: int) -> Result:
        runner = self._runner
        before = runner.snapshot() if learned_is_finite(runner) else None
        result = runner.run(inputs, ticks=ticks)
        if before and not learned_is_finite(runner):
            after = runner.snapshot()
            self._sound = self._last_sound(before, inputs, ticks)
            runner.restore(after)
        return result

    def save(self, path: FileName) -> list[str]:
        """Write the parameter file, and return a warning if it is not of the end of the run."""
        runner = self._runner
        if self._sound is None or learned_is_finite(runner):
            save_learned(runner, path)
            return []
        end = runner.snapshot()
        runner.restore(self._sound)
        try:
            save_learned(runner, path)
            return [
                f"{path} holds what was learned by {runner.time:g} s. After that it was NaN or "
                "infinite. If it had been growing without bound, do not use the file."
            ]
        finally:
            runner.restore(end)

    def _last_sound(self, sound: Any, inputs: Mapping[str, Any], ticks: int) -> Any:
        runner, good, bad = self._runner, 0, ticks
        while bad - good > 1:
            middle = (good + bad) // 2
            runner.restore(sound)
            runner.run({name: x[good:middle] for name, x in inputs.items()}, ticks=middle - good)
            if learned_is_finite(runner):
                sound, good = runner.snapshot(), middle
            else:
                bad = middle
        return sound
