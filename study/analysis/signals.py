"""Filters without lag, time windows and baselines."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...engine import Error, parse_unit, positive, shown, to_quantity
from .arrays import Amount, PerChannel, finite, hertz, samples


def zero_lag(
    signal: ArrayLike,
    rate: Amount,
    cutoff: Amount,
    kind: Literal["lowpass", "highpass"] = "lowpass",
    order: int = 3,
) -> np.ndarray:
    """A Butterworth filter run forwards and backwards: no lag, and half the amplitude at `cutoff`.

    `order` is that of each pass. It looks ahead, so it is for analysis and not for control.
    """
    from scipy.signal import butter, sosfiltfilt

    rate, cutoff = hertz(rate), positive(cutoff, "Hz", "the cutoff")
    if cutoff >= rate / 2:
        raise Error(f"the cutoff {cutoff:g} Hz must be under half the rate ({rate / 2:g} Hz).")
    if kind not in ("lowpass", "highpass"):
        raise Error(f"the kind must be 'lowpass' or 'highpass', not {shown(kind)}.")
    if order not in range(1, 13):
        raise Error(f"the order must be a whole number from 1 to 12, not {shown(order)}.")
    values = finite(samples(signal, "the signal", least=3 * order + 4), "the signal")
    return sosfiltfilt(butter(order, cutoff, kind, fs=rate, output="sos"), values, axis=0)


def envelope(
    emg: ArrayLike, rate: Amount, highpass: Amount = 35, lowpass: Amount = 10, order: int = 3
) -> np.ndarray:
    """High-pass, rectify and low-pass, without lag. The defaults are Koller et al.'s (2015)."""
    rectified = np.abs(zero_lag(emg, rate, highpass, "highpass", order))
    return zero_lag(rectified, rate, lowpass, "lowpass", order)


def rms(signal: ArrayLike) -> PerChannel:
    """The root of the mean square."""
    return np.sqrt(np.mean(np.square(samples(signal, "the signal")), axis=0))


def window(
    signal: ArrayLike, rate: Amount, start: Amount = 0, stop: Amount | None = None
) -> np.ndarray:
    """The samples from `start` up to `stop`: seconds from the first sample, or text as '7 min'."""
    values, rate = samples(signal, "the signal"), hertz(rate)
    first = round(_seconds(start) * rate)
    end = len(values) if stop is None else round(_seconds(stop) * rate)
    if not 0 <= first < end <= len(values):
        raise Error(
            f"the window from {first / rate:g} s to {end / rate:g} s is empty or does not lie "
            f"within the signal, which lasts {len(values) / rate:g} s."
        )
    return values[first:end]


def normalise(
    signal: ArrayLike, baseline: ArrayLike, by: Literal["peak", "mean", "rms"] = "peak"
) -> np.ndarray:
    """`signal` over the peak, mean or RMS of `baseline`, for each channel (the last axis)."""
    values, base = np.asarray(signal, float), samples(baseline, "the baseline")
    if by not in ("peak", "mean", "rms"):
        raise Error(f"by must be 'peak', 'mean' or 'rms', not {shown(by)}.")
    if base.ndim == 2 and (values.ndim < 2 or values.shape[-1] != base.shape[1]):
        raise Error(f"the baseline has {base.shape[1]} channels, and the signal has not.")
    level = {"peak": np.abs(base).max(axis=0), "mean": base.mean(axis=0), "rms": rms(base)}[by]
    if not np.all(np.isfinite(level) & (level != 0)):
        raise Error(f"the baseline's {by} is {level}. Choose a window in which there is signal.")
    return values / level


def _seconds(time: Any) -> float:
    value = to_quantity(time).to(parse_unit("s")).value
    if value.ndim or not np.isfinite(value):
        raise Error(f"{shown(time)} is not a time. Write it like 30 or '7 min'.")
    return float(value)
