"""Values between a signal's samples, with no aliasing and no lag.

A symmetric Kaiser-windowed sinc filter removes what the slower of the two rates cannot carry, and
oversamples the signal until a short polynomial can find any point between its samples.
"""

import functools
import math

import numpy as np

from ..recordings.spill import Samples

_OVERSAMPLING = 8
_KAISER_BETA = 8.6
# Half a filter's length in samples of the slower rate, and its cutoff as a part of that rate.
# Going down, the stop band starts at the new Nyquist frequency; going up, samples are kept.
_DOWN, _UP = (56, 0.475), (20, 0.5)
_NODES = np.arange(-2, 4)


def resample(samples: Samples, positions: np.ndarray, stride: float) -> np.ndarray:
    """The signal at rising, fractional sample numbers that lie about `stride` apart."""
    filters = _filters(round(stride, 6) if stride > 1.005 else 1.0)
    phases, reach = len(filters), filters.shape[1] // 2
    first, stop = math.floor(positions[0]) - 3, math.floor(positions[-1]) + 5
    padded = _padded(samples, first - reach, stop + reach)
    # Filtering only the departure from one sample keeps a constant exactly constant.
    level = padded[reach]
    fine = np.stack([_correlate(padded - level, taps) for taps in filters], axis=1).ravel()
    places = (positions - first) * phases
    below = np.floor(places).astype(np.int64)
    part = places - below
    values = np.zeros(len(positions))
    for node in _NODES:
        weight = math.prod((part - other) / (node - other) for other in _NODES if other != node)
        values += weight * fine[below + node]
    return values + level


@functools.lru_cache(maxsize=16)
def _filters(stride: float) -> np.ndarray:
    """Row p gives the smoothed signal p/rows of a sample after the one under its middle tap."""
    half, cutoff = _DOWN if stride > 1 else _UP
    phases, reach = math.ceil(_OVERSAMPLING / stride), math.ceil(half * stride)
    lags = (np.arange(-reach, reach + 1) - np.arange(phases)[:, None] / phases) / stride
    inside = np.abs(lags) < half
    window = inside * np.i0(_KAISER_BETA * np.sqrt(inside * (1 - (lags / half) ** 2)))
    taps = np.sinc(2 * cutoff * lags) * window
    return taps / taps.sum(axis=1, keepdims=True)


def _correlate(values: np.ndarray, taps: np.ndarray) -> np.ndarray:
    if len(taps) < 100:
        return np.correlate(values, taps, "valid")
    size = 1 << (len(values) - 1).bit_length()
    whole = np.fft.irfft(np.fft.rfft(values, size) * np.fft.rfft(taps[::-1], size), size)
    return whole[len(taps) - 1 : len(values)]


def _padded(samples: Samples, first: int, stop: int) -> np.ndarray:
    """Beyond its ends a signal is turned about its end point, so that level and slope carry on."""
    count = len(samples)
    before, after = max(-first, 0), max(stop - count, 0)
    if not before and not after:
        return samples[first:stop]
    low = 0 if before else max(min(first, count - 1 - after), 0)
    values = samples[low : max(stop, before + 1)]
    padded = np.pad(values, (before, after), mode="reflect", reflect_type="odd")
    return padded[first - low + before : stop - low + before]
