"""Cutting a signal into strides. `strikes` are the sample indices of the heel strikes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...engine import Error, shown
from .arrays import Amount, PerChannel, hertz, samples, single
from .signals import rms


@dataclass(frozen=True, eq=False)
class StrideAverage:
    """The mean and the sample standard deviation of `count` strides, over the gait cycle."""

    percent: np.ndarray
    mean: np.ndarray
    std: np.ndarray
    count: int


def event_ticks(marks: ArrayLike, threshold: float = 0.5) -> np.ndarray:
    """The indices at which an event wire, a foot switch or a force reaches `threshold`."""
    on = single(marks, "the event signal", least=0) >= threshold
    rising = on.copy()
    rising[1:] &= ~on[:-1]
    # A foot that is already down at the first sample did not strike then; an event did.
    rising[:1] &= ~on[1:2].any()
    return np.flatnonzero(rising)


def cut_strides(
    signal: ArrayLike, strikes: ArrayLike, points: int = 101, last: int | None = None
) -> np.ndarray:
    """Each stride at `points` even steps from 0 to 100%: shape (strides, points[, channels]).

    Strides that the signal does not hold whole are left out. `last` keeps that many from the end.
    """
    values = samples(signal, "the signal")
    if not isinstance(points, int | np.integer) or points < 2:
        raise Error(f"points must be a whole number, 2 or more, not {shown(points)}.")
    ends = _ends(strikes, len(values) - 1, last)
    at = ends[:-1, None] + np.diff(ends)[:, None] * np.linspace(0, 1, points)
    below, above = np.floor(at).astype(int), np.ceil(at).astype(int)
    share = (at - below).reshape(at.shape + (1,) * (values.ndim - 1))
    return values[below] + share * (values[above] - values[below])


def stride_average(
    signal: ArrayLike, strikes: ArrayLike, points: int = 101, last: int | None = None
) -> StrideAverage:
    """The mean and spread over the gait cycle, of all whole strides or of the `last` ones."""
    return average_of(cut_strides(signal, strikes, points, last))


def average_of(strides: np.ndarray) -> StrideAverage:
    _need_one(len(strides))
    spread = strides.std(axis=0, ddof=1) if len(strides) > 1 else strides[0] * np.nan
    percent = np.linspace(0, 100, strides.shape[1])
    return StrideAverage(percent, strides.mean(axis=0), spread, len(strides))


def stride_rms(signal: ArrayLike, strikes: ArrayLike, last: int | None = None) -> np.ndarray:
    """The RMS of each stride, which runs from a strike to the sample before the next."""
    return np.array([rms(stride) for stride in each_stride(signal, strikes, last)])


def integrated_emg(
    emg: ArrayLike, rate: Amount, strikes: ArrayLike | None = None, last: int | None = None
) -> PerChannel:
    """∫|emg| dt, in the signal's unit times seconds: for each stride, or else of the whole."""
    if strikes is None:
        return np.abs(samples(emg, "the EMG")).sum(axis=0) / hertz(rate)
    sums = [np.abs(stride).sum(axis=0) for stride in each_stride(emg, strikes, last)]
    return np.array(sums) / hertz(rate)


def each_stride(signal: ArrayLike, strikes: ArrayLike, last: int | None) -> list[np.ndarray]:
    values = samples(signal, "the signal")
    ends = _ends(strikes, len(values), last)
    _need_one(len(ends) - 1)
    return [values[start:stop] for start, stop in zip(ends, ends[1:], strict=False)]


def _ends(strikes: ArrayLike, latest: int, last: int | None) -> np.ndarray:
    ticks = single(strikes, "strikes", least=0)
    if not (np.isfinite(ticks) & (ticks == np.round(ticks))).all():
        raise Error("strikes must be sample indices. For times, give np.round(times * rate).")
    if (np.diff(ticks) <= 0).any():
        raise Error(
            "strikes must be increasing sample indices. For an event signal, give "
            "event_ticks(signal)."
        )
    if last is not None and (not isinstance(last, int | np.integer) or last < 1):
        raise Error(f"last must be a whole number of strides, 1 or more, not {shown(last)}.")
    inside = ticks[(ticks >= 0) & (ticks <= latest)].astype(int)
    return inside if last is None else inside[-last - 1 :]


def _need_one(strides: int) -> None:
    if strides < 1:
        raise Error("there is no whole stride: fewer than two of the strikes lie in the signal.")
