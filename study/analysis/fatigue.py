"""Signs of fatigue in raw EMG: a falling median frequency and a growing amplitude."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...engine import Error, positive
from .arrays import Amount, PerChannel, hertz, quotient, samples

FEWEST_SAMPLES = 16
_SEGMENTS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class FatigueTrend:
    """Each epoch's middle (s), median frequency (Hz) and RMS, and their slopes per second."""

    time: np.ndarray
    frequency: np.ndarray
    amplitude: np.ndarray
    frequency_slope: PerChannel
    amplitude_slope: PerChannel


def median_frequency(emg: ArrayLike, rate: Amount) -> PerChannel:
    """The frequency, in Hz, that halves the power of raw EMG, its offset aside.

    The spectrum is Welch's, of quarter-second Hann segments. A flat signal gives NaN.
    """
    values, rate = samples(emg, "the EMG", FEWEST_SAMPLES), hertz(rate)
    size = min(len(values), segment_size(rate))
    return halving_frequency(summed_power(values, size), rate / size)


def segment_size(rate: float) -> int:
    return max(4 * round(rate / 16), FEWEST_SAMPLES)


def summed_power(values: np.ndarray, size: int) -> np.ndarray:
    """Segments start a quarter of their size apart, so a burst counts alike wherever it falls."""
    segments = np.lib.stride_tricks.sliding_window_view(values, size, axis=0)[:: size // 4]
    taper, total = np.hanning(size + 1)[:-1], np.zeros(1)
    for first in range(0, len(segments), _SEGMENTS_AT_ONCE):
        some = segments[first : first + _SEGMENTS_AT_ONCE]
        # Taking off the first sample leaves a constant signal with no power at all.
        some = some - some[..., :1]
        spectra = np.fft.rfft((some - some.mean(axis=-1, keepdims=True)) * taper)
        total = total + np.square(np.abs(spectra)).sum(axis=0)
    return total


def halving_frequency(power: np.ndarray, step: float) -> PerChannel:
    """`power` has bins `step` Hz apart along its last axis."""
    if power.ndim == 2:
        return np.array([halving_frequency(channel, step) for channel in power])
    # The bin at 0 Hz has no mirror image, so it counts half.
    below = np.cumsum(power) - power[0] / 2
    if not 0 < below[-1] < np.inf:
        return np.float64(np.nan)
    return np.interp(below[-1] / 2, below, (np.arange(len(below)) + 0.5) * step)


def fatigue_trend(emg: ArrayLike, rate: Amount, epoch: Amount = 1.0) -> FatigueTrend:
    """Median frequency and RMS (about the mean) of each `epoch` seconds, with lines fitted.

    For repeated contractions, make an epoch as long as one, rest included.
    """
    values, rate = samples(emg, "the EMG"), hertz(rate)
    size = round(positive(epoch, "s", "the epoch") * rate)
    if size < FEWEST_SAMPLES or len(values) < 2 * size:
        raise Error(
            f"a trend needs two epochs of at least {FEWEST_SAMPLES} samples. The EMG has "
            f"{len(values)} samples and an epoch {size}: choose another epoch."
        )
    epochs = values[: len(values) // size * size].reshape(-1, size, *values.shape[1:])
    time = (np.arange(len(epochs)) + 0.5) * size / rate
    frequency = np.array([median_frequency(one, rate) for one in epochs])
    amplitude = epochs.std(axis=1)
    return FatigueTrend(time, frequency, amplitude, slope(time, frequency), slope(time, amplitude))


def slope(time: np.ndarray, values: np.ndarray) -> PerChannel:
    """Of the least-squares line."""
    centred = time - time.mean()
    return quotient(centred @ (values - values.mean(axis=0)), centred @ centred)
