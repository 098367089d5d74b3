"""Telling a sampled signal from a counter, a switch or a list of codes."""

import re

import numpy as np

from .channels import Channel
from .spill import pieces

_SLOWEST_SAMPLING = 5
_COUNTER = re.compile(
    r"(?:sample|frame)s?(?:[ _]?(?:index|number|no\.?|#))?|index|nseq|packet ?counter", re.I
)


def is_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name))


def is_sparse(channel: Channel) -> bool:
    """Whether a channel holds codes that were written now and then, rather than sampled."""
    seldom = (channel.rate or 0) < _SLOWEST_SAMPLING or len(channel) < 6
    return seldom and looks_discrete(channel)


def looks_discrete(channel: Channel) -> bool:
    """Whether a channel holds labels, codes or a switch: few values, each kept for a while."""
    if channel.labels:
        return True
    levels, steps, count = np.empty(0), 0, 0
    for _, piece in pieces(channel._samples):
        piece = piece[np.isfinite(piece)]
        levels = np.union1d(levels, piece)
        if len(levels) > 64:
            return False
        steps += int(np.count_nonzero(np.diff(piece)))
        count += len(piece)
    whole = bool((levels == np.round(levels)).all())
    if (channel.rate or 0) < _SLOWEST_SAMPLING:
        return whole and (not channel.unit or len(levels) <= 2)
    if len(levels) <= 2:
        return steps <= count / 4 or levels.tolist() == [0, 1] and steps < count * 0.75
    return steps <= count / 10 and (len(levels) <= 8 or whole and not channel.unit)
