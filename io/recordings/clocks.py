"""The clock behind time stamps: telling rounding and jitter from drift, gaps and backward steps."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .spill import Samples, pieces, sample_at
from .timing import Timing, irregular

_BLOCK = 256
_MOST_BREAKS = 20_000


def from_stamps(stamps: Samples, stated: float | None = None) -> Timing:
    """The timing that finite time stamps show. `stated` is the rate that the file claims."""
    count = len(stamps)
    if count < 2:
        return Timing(count, stated, sample_at(stamps, 0) if count else 0.0, stamps)
    start = sample_at(stamps, 0)
    span = sample_at(stamps, count - 1) - start
    step = span / (count - 1)
    # Most files are even, and this proves it without holding a long column in memory.
    worst = max(
        np.abs(piece - start - step * np.arange(first, first + len(piece))).max()
        for first, piece in pieces(stamps)
    )
    if step > 1e-12 and worst < (0.01 if _is_schedule(count, step) else 0.24) * step:
        doubt = (2 * worst + 2 * math.ulp(abs(start) + span)) / span
        if stated and abs(stated * step - 1) * count < 0.5:
            return Timing(count, stated, start, stamps)
        if not stated or abs(stated * step - 1) > 0.005:
            timing = Timing(count, _roundest(1 / step, max(doubt, 1e-12)), start, stamps)
            return replace(timing, remark=_disagreement(stated, 1 / step))
    return replace(_uneven(stamps[:], stated), stamps=stamps)


def _is_schedule(count: int, step: float) -> bool:
    """A few times far apart were chosen, or typed: their unevenness is meant, and is no jitter."""
    return count < 50 and step > 0.15


def _roundest(rate: float, doubt: float) -> float:
    """The number of fewest digits within a relative `doubt` of `rate`."""
    for digits in range(1, 15):
        short, by_period = float(f"{rate:.{digits}g}"), 1 / float(f"{1 / rate:.{digits}g}")
        if abs(short / rate - 1) <= doubt:
            return short
        if doubt < 1e-6 and digits <= 4 and abs(by_period / rate - 1) <= doubt:
            return by_period
    return rate


def _disagreement(stated: float | None, measured: float) -> str:
    if not stated or abs(measured / stated - 1) <= 0.005:
        return ""
    return f"the stated rate is {stated:g} Hz, but the times show {measured:.6g} Hz, which is used"


def _uneven(times: np.ndarray, stated: float | None) -> Timing:
    steps = np.diff(times)
    step, jitter = _step_and_jitter(times, steps)
    if not step > 1e-12:
        return replace(irregular(times), backward=np.flatnonzero(steps <= 0) + 1)
    if _is_schedule(len(times), step) and (jitter or np.ptp(steps) < 0.5 * step):
        return irregular(times)
    breaks = _breaks(times, steps, step, jitter)
    if breaks is None or (len(times) < 50 and jitter > 0.6 * step and steps.min() > 0):
        return _as_stamped(times, stated)
    backward = breaks[steps[breaks - 1] <= 0]
    if len(backward):
        rate = stated or _roundest(1 / step, 1e-4)
        return Timing(len(times), rate, float(times[0]), backward=backward)
    if (steps[breaks - 1] < step).any() or len(breaks) > 0.4 * len(times):
        return _as_stamped(times, stated)
    del steps
    return _fitted(times, breaks, step, jitter, stated) or _as_stamped(times, stated)


def _as_stamped(times: np.ndarray, stated: float | None) -> Timing:
    """A clock that follows every stamp, as for a loop paced by sleeping, if it has a rate."""
    steps = np.diff(times)
    usual = np.median(steps)
    if steps.min() <= 0 or np.mean(np.abs(steps - usual) < 0.3 * usual) < 0.9:
        return irregular(times)
    long = steps > 1.75 * usual
    step = float(steps[~long].mean())
    if (times[-1] - times[0]) / step > 1e15:
        return irregular(times)
    gaps, missing = np.flatnonzero(long) + 1, np.round(steps[long] / step).astype(np.int64) - 1
    rate, remark = stated or _roundest(1 / step, 5e-4), _disagreement(stated, 1 / step)
    timing = Timing(len(times), rate, float(times[0]), gaps=gaps, missing=missing, remark=remark)
    return replace(timing, knots=(timing.slot_of_sample(np.arange(len(times))), times))


def _step_and_jitter(times: np.ndarray, steps: np.ndarray) -> tuple[float, float]:
    """The usual step, and how far stamps stray from it, peak to peak, within a short stretch."""
    usual = float(np.median(steps))
    if usual > 0:
        odd = np.flatnonzero((steps > 1.3 * usual) | (steps < 0.7 * usual))
        multiples = steps[odd] / usual
        whole = np.abs(multiples - np.round(multiples)) < 0.2
        if _evenly_spread(odd, len(steps)) and whole.mean() > 0.9:
            # Rounded stamps: the step alternates between two neighbouring values, in a rhythm.
            return float(steps[(steps >= 0) & (steps < 2.5 * usual)].mean()), 1.01 * usual
        if len(odd) <= 3 and _calm(steps, usual):
            return usual, 0.0
        if len(odd) and (whole & (multiples > 1)).mean() > 0.9 and _calm(steps, usual):
            return usual, 0.0
    size = min(_BLOCK, max(len(times) // 4, min(len(times), 12)))
    blocks = times[: len(times) // size * size].reshape(-1, size)
    blocks = blocks[:: max(1, len(blocks) // 500)]
    offsets = np.arange(size) - (size - 1) / 2
    blocks = blocks - blocks[:, :1]
    slopes = blocks @ offsets / (offsets @ offsets)
    strays = np.ptp(blocks - slopes[:, None] * offsets, axis=1)
    return float(np.median(slopes)), float(np.quantile(strays, 0.5, method="lower"))


def _calm(steps: np.ndarray, usual: float) -> bool:
    return bool(np.mean((steps > 0.85 * usual) & (steps < 1.15 * usual)) > 0.5)


def _evenly_spread(indices: np.ndarray, count: int) -> bool:
    if len(indices) < 4:
        return False
    spacing = np.diff(indices)
    usual = np.median(spacing)
    return bool(
        np.mean(np.abs(spacing - usual) <= 1 + usual / 20) >= 0.8
        and usual * len(indices) > count / 2
    )


def _breaks(times: np.ndarray, steps: np.ndarray, step: float, jitter: float) -> np.ndarray | None:
    """The samples at which the clock jumps and stays jumped. None if there is no steady clock."""
    margin = max(0.5 * step, jitter)
    jumps = np.flatnonzero((steps > step + margin) | (steps < step - margin)) + 1
    if jitter < 0.1 * step:
        return jumps
    if len(jumps) > _MOST_BREAKS:
        jumps = np.sort(jumps[np.argsort(-np.abs(steps[jumps - 1] - step))[:_MOST_BREAKS]])
    lasting = []
    for jump in jumps:
        low, high = max(jump - _BLOCK // 4, 0), min(jump + _BLOCK // 4, len(times))
        lateness = times[low:high] - times[jump] - step * np.arange(high - low)
        shift = np.median(lateness[jump - low :]) - np.median(lateness[: jump - low])
        size = steps[jump - 1] - step
        # A late stamp is followed by early ones; after lost samples, all the rest are late.
        if shift / size > 0.5 and abs(shift) > margin or abs(size) > 20 * margin + 100 * step:
            lasting.append(jump)
    return np.array(lasting, np.int64) if len(lasting) < 0.4 * len(times) else None


def _fitted(
    times: np.ndarray, gaps: np.ndarray, step: float, jitter: float, stated: float | None
) -> Timing | None:
    """A smooth clock through the stamps between the gaps, if one fits."""
    edges = [0, *gaps.tolist(), len(times)]
    stretches = [times[low:high] for low, high in zip(edges, edges[1:], strict=False)]
    long = [stretch for stretch in stretches if len(stretch) >= 8]
    if long:
        weights = [float(len(stretch)) ** 3 for stretch in long]
        step = float(np.average([_slope(stretch) for stretch in long], weights=weights))
    if not step > 1e-12 or (times[-1] - times[0]) / step > 1e15:
        return None
    knots = [_knots(stretch, step, jitter) for stretch in stretches]
    jumps = [after[1][0] - before[1][-1] for before, after in zip(knots, knots[1:], strict=False)]
    missing = np.maximum(np.round(np.array(jumps) / step).astype(np.int64) - 1, 0)
    firsts = np.array(edges[:-1]) + np.concatenate([[0], np.cumsum(missing)])
    slots = np.concatenate([k[0] + first for k, first in zip(knots, firsts, strict=True)])
    smooth = np.concatenate([k[1] for k in knots])
    if (np.diff(smooth) <= 0).any() or _wanders(max(stretches, key=len), step):
        return None

    span = float(slots[-1])
    doubt = max(min(0.5, jitter / step + 1e-6) / max(map(len, stretches)), 1e-9)
    nominal = _roundest(1 / step, 5e-4 if jitter > 0.1 * step else doubt)
    remark = _disagreement(stated, 1 / step)
    if not remark and jitter > 0.9 * step:
        remark = f"the times are rounded or jittery; taken as a steady {stated or nominal:g} Hz"
    start = float(times[0] if abs(times[0] - smooth[0]) <= 0.51 * step else smooth[0])
    timing = Timing(
        len(times),
        stated or nominal,
        start,
        gaps=gaps[missing > 0],
        missing=missing[missing > 0],
        remark=remark,
    )
    if np.abs(timing.slot_at(smooth) - slots).max() <= 0.55 or span == 0:
        return timing
    return replace(timing, start=float(smooth[0]), knots=(slots, smooth))


def _slope(times: np.ndarray) -> float:
    """The least-squares step."""
    count, middle = len(times), (len(times) - 1) / 2
    moment = sum(
        (piece - times[0]) @ (np.arange(first, first + len(piece)) - middle)
        for first, piece in pieces(times)
    )
    return float(moment / (count * (count * count - 1.0) / 12))


def _block_lateness(times: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The middle sample of each block, and how late the block runs on a clock of this step."""
    edges = np.linspace(0, len(times), max(1, len(times) // _BLOCK) + 1).astype(np.int64)
    middles = (edges[:-1] + edges[1:] - 1) / 2
    means = [
        (times[low:high] - times[0]).mean() for low, high in zip(edges, edges[1:], strict=False)
    ]
    return middles, np.array(means) - step * middles


def _knots(times: np.ndarray, step: float, jitter: float) -> tuple[np.ndarray, np.ndarray]:
    middles, lateness = _block_lateness(times, step)
    ends = np.unique([0.0, len(times) - 1.0])
    if np.ptp(lateness) <= max(1.05 * step, jitter / 2):
        return ends, times[0] + lateness.mean() + step * ends
    slots = np.unique(np.concatenate([ends, middles]))
    return slots, times[0] + np.interp(slots, middles, lateness) + step * slots


def _wanders(times: np.ndarray, step: float) -> bool:
    """Whether odd steps add up, as with a variable step, rather than cancel, as with jitter."""
    times = times[:100_000]
    if len(times) < 3:
        return False
    middles, lateness = _block_lateness(times, step)
    index = np.arange(len(times))
    stray = np.abs(times - times[0] - step * index - np.interp(index, middles, lateness))
    wobble = np.quantile(np.abs(np.diff(times) - step), 0.995)
    return bool(np.quantile(stray, 0.95) > max(0.6 * step, 1.5 * wobble))


def from_counter(counter: np.ndarray, rate: float, start: float = 0.0) -> Timing:
    """The timing of samples numbered by a counter that may wrap, which shows the lost ones."""
    steps = np.diff(counter)
    # Some OpenSignals files stop counting at the top of their 16 bits.
    steps[(steps == 0) & (counter[1:] == 0xFFFF)] = 1
    usual = float(np.median(steps)) if len(steps) else 0.0
    if not usual > 0 or np.mean(steps == usual) < 0.7 or not np.isfinite(steps).all():
        return Timing(len(counter), rate, start)
    if np.ptp(counter) < 1 << 16 and np.count_nonzero(steps < -np.ptp(counter) / 2):
        steps[steps < 0] += np.ptp(counter) + usual
    missing = np.round(np.minimum(steps / usual, 1e12)).astype(np.int64) - 1
    gaps = np.flatnonzero(missing > 0) + 1
    backward = np.flatnonzero(steps <= 0) + 1
    timing = Timing(len(counter), rate, start, backward=backward)
    if not len(gaps) and not len(backward):
        return timing
    stamps = start + np.concatenate([[0], np.cumsum(missing + 1)]) / rate
    return replace(timing, stamps=stamps, gaps=gaps, missing=missing[gaps - 1])
