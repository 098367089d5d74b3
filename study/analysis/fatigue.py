"""Signs of fatigue in raw EMG: a falling median frequency and a growing amplitude."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...engine.errors import Error
from ...engine.quantities import positive
from .arrays import Amount, PerChannel, hertz, quotient, samples

FEWEST_SAMPLES = 16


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

    The spectrum is Welch's, of Hann segments a second long. A flat signal gives NaN.
    """
    values, rate = samples(emg, "the EMG", FEWEST_SAMPLES), hertz(rate)
    if values.ndim == 2:
        return np.array([median_frequency(channel, rate) for channel in values.T])
    size = min(len(values), max(round(rate), FEWEST_SAMPLES))
    segments = np.lib.stride_tricks.sliding_window_view(values - values[0], size)[:: size // 2]
    tapered = (segments - segments.mean(axis=1, keepdims=True)) * np.hanning(size + 1)[:-1]
    below = np.cumsum(np.square(np.abs(np.fft.rfft(tapered))).sum(axis=0))
    if not 0 < below[-1] < np.inf:
        return np.float64(np.nan)
    upper_edges = (np.arange(len(below)) + 0.5) * rate / size
    return np.interp(below[-1] / 2, below, upper_edges)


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
