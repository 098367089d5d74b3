"""How raw EMG's median frequency and amplitude drift through a trial."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import analysis
from ..analysis.fatigue import slope
from .summaries import Figures
from .trial import Span, Trial

# Over less time, one burst more or less decides the slope.
_SHORTEST_SECONDS = 20
_SHORTEST_EPOCH = 2
_EPOCHS = 40
_RESTING_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Trend:
    """One signal in one window. `rests` counts the epochs left out: at rest, or with holes."""

    label: str
    unit: str | None
    line: analysis.FatigueTrend
    rests: int


def trends_of(figures: dict[str, list[Figures]], compared: bool) -> dict[str, list[Trend]]:
    """In each window that is long enough or, if none is, in the whole trial."""
    found: dict[str, list[Trend]] = {}
    for name, row in figures.items():
        for trial in dict.fromkeys(one.group.trial for one in row if one.raw):
            spans = {one.group.label: one.group.span for one in row if one.group.trial is trial}
            trends = _trends(trial, name, spans)
            if not trends and trial.spans:
                trends = _trends(trial, name, {trial.label if compared else "": Span()})
            if trends:
                found.setdefault(name, []).extend(trends)
    return found


def _trends(trial: Trial, name: str, spans: dict[str, Span]) -> list[Trend]:
    channel, found = trial.channels[name], []
    times, values = trial.signal(name)
    rate = channel.rate
    assert rate is not None
    for label, span in spans.items():
        inside = np.flatnonzero(span.holds(times) & (times < trial.duration))
        seconds = len(inside) / rate
        if span.switches is not None or seconds < _SHORTEST_SECONDS:
            continue
        epoch = max(round(seconds / _EPOCHS), _SHORTEST_EPOCH)
        every = analysis.fatigue_trend(values[inside], rate, epoch)
        known = np.isfinite(every.frequency)
        if known.sum() < 3:
            continue
        # At rest the spectrum is the amplifier's noise, whose median lies far above a muscle's.
        active = known & (every.amplitude > _RESTING_SHARE * np.median(every.amplitude[known]))
        time = times[inside[np.round(every.time[active] * rate).astype(int)]]
        series = every.frequency[active], every.amplitude[active]
        line = analysis.FatigueTrend(time, *series, *(slope(time, one) for one in series))
        found.append(Trend(label, channel.unit, line, int((~active).sum())))
    return found
