"""How two signals, or two conditions, compare. A measure that is undefined gives NaN."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import PerChannel, alike, quotient, samples
from .signals import rms


def r_squared(measured: ArrayLike, predicted: ArrayLike) -> PerChannel:
    """1 − Σ(measured − predicted)² / Σ(measured − its mean)².

    Unlike a squared correlation, it falls with an offset or a wrong scale, even below zero.
    """
    truth, guess = alike(measured=measured, predicted=predicted)
    # Taking off the first sample leaves a constant signal with no variance at all.
    return 1 - quotient(np.square(truth - guess).mean(axis=0), (truth - truth[0]).var(axis=0))


def tracking_error(target: ArrayLike, actual: ArrayLike) -> PerChannel:
    """The RMS of the difference, in the signals' unit."""
    wanted, reached = alike(target=target, actual=actual)
    return rms(wanted - reached)


def coordination(muscle: ArrayLike, device: ArrayLike) -> PerChannel:
    """C = ∫ab dt / ∫|ab| dt (Aguirre-Ollinger 2013): 1 if signs always agree, −1 if never."""
    a, b = alike(muscle=muscle, device=device)
    return quotient((a * b).sum(axis=0), np.abs(a * b).sum(axis=0))


def spearman(first: ArrayLike, second: ArrayLike) -> PerChannel:
    """Spearman's correlation: that of the ranks, ties taking their mean rank."""
    a, b = (_centred_ranks(values) for values in alike(first=first, second=second))
    return quotient((a * b).sum(axis=0), np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0)))


def beta(unpowered: ArrayLike, powered: ArrayLike) -> PerChannel:
    """β (Koller et al. 2015): mean activity unpowered over powered. Give envelopes or peaks."""
    return quotient(_level(unpowered, "unpowered"), _level(powered, "powered"))


def reduction(before: ArrayLike, after: ArrayLike) -> PerChannel:
    """The percentage by which the mean fell. Each is a number or a signal of any length."""
    return 100 * (1 - quotient(_level(after, "after"), _level(before, "before")))


def _level(values: ArrayLike, name: str) -> PerChannel:
    return samples([values] if np.isscalar(values) else values, name).mean(axis=0)


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    # scipy.stats would take longer to import than most runs last.
    if values.ndim == 2:
        return np.column_stack([_centred_ranks(channel) for channel in values.T])
    _, position, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - ties / 2)[position] - len(values) / 2
    return np.where(np.isnan(values), np.nan, ranks)
