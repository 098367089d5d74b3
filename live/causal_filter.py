"""Samples at one rate as ticks at another, from the past alone.

Its filter is short, since its length is a delay. A recording's looks ahead, and can be long.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

_HALF_WIDTH = 5  # In samples of the slower rate.
_KAISER_BETA = 4.5
_CUTOFF_GOING_DOWN = 0.45
_PHASES = 512
# Under this rate a sinc's delay would be felt, and the signal is a slow one, such as an angle.
_LINEAR_BELOW_HZ = 500


class CausalResampler:
    """A windowed sinc, or straight lines for a slow signal. It lags by `lag` input samples."""

    def __init__(self, rate: float, tick_rate: float) -> None:
        self._rate, self._tick_rate = rate, tick_rate
        stride = max(rate / tick_rate, 1)
        linear = stride == 1 and rate < _LINEAR_BELOW_HZ
        self.lag = 1 if linear else math.ceil(_HALF_WIDTH * stride)
        lags = np.arange(1 - self.lag, self.lag + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
        if linear:
            taps = 1 - np.abs(lags)
        else:
            cutoff = _CUTOFF_GOING_DOWN / stride if stride > 1 else 0.5
            window = np.i0(_KAISER_BETA * np.sqrt(1 - (lags / self.lag) ** 2))
            taps = np.sinc(2 * cutoff * lags) * window
        self._taps = taps / taps.sum(axis=1, keepdims=True)
        self.forget()

    def forget(self) -> None:
        self._samples = self._ticks = 0
        self._history = np.empty(0)

    @property
    def delay(self) -> float:
        return self.lag / self._rate

    def feed(self, sample: Sequence[float]) -> list[tuple[list[float], float]]:
        """The ticks that this sample completes, each with its time relative to the sample's."""
        length, now = 2 * self.lag, self._samples
        if not now:
            self._history = np.tile(np.array(sample, float), (2 * length, 1))
        # Each sample is stored twice, so that the latest are always in one piece.
        at = now % length
        self._history[at] = self._history[at + length] = sample
        self._samples += 1
        ticks = []
        while (ahead := self._ticks * self._rate / self._tick_rate - now) < 1:
            values = self._taps[round(ahead * _PHASES)] @ self._history[at + 1 : at + 1 + length]
            ticks.append((values.tolist(), (ahead - self.lag) / self._rate))
            self._ticks += 1
        return ticks
