"""Checks on the arrays that users hand in, so that no measure broadcasts or guesses."""

from typing import Any

import numpy as np

from ...engine import Error, positive

# One number for a signal, or an array of one for each of its channels.
PerChannel = Any
Amount = float | str


def samples(values: Any, name: str, least: int = 1) -> np.ndarray:
    """`values` as floats of shape (samples,) or (samples, channels)."""
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else values
        array = np.asarray(array)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise Error(f"{name} must be an array of real numbers. For a channel, give its .values.")
    if array.ndim not in (1, 2):
        raise Error(f"{name} has the shape {array.shape}. Give (samples,) or (samples, channels).")
    if len(array) < least:
        raise Error(f"{name} has {len(array)} samples, and this needs at least {least}.")
    return array.astype(float, copy=False)


def single(values: Any, name: str, least: int = 1) -> np.ndarray:
    array = samples(values, name, least)
    if array.size != len(array):
        raise Error(f"{name} has {array.shape[1]} channels. Give one.")
    return array.reshape(-1)


def alike(least: int = 1, **named: Any) -> list[np.ndarray]:
    """Signals of one shape."""
    arrays = [samples(values, name, least) for name, values in named.items()]
    if len({array.shape for array in arrays}) > 1:
        shapes = ", ".join(f"{n} is {a.shape}" for n, a in zip(named, arrays, strict=True))
        raise Error(f"the shapes differ: {shapes}. Bring them to one rate and length.")
    return arrays


def finite(array: np.ndarray, name: str) -> np.ndarray:
    if not (good := np.isfinite(array)).all():
        first = np.argwhere(~good)[0][0]
        raise Error(f"{name} is NaN or infinite at sample {first}. Cut the gap out, or fill it.")
    return array


def hertz(rate: Amount) -> float:
    return positive(rate, "Hz", "the rate")


def quotient(above: Any, below: Any) -> PerChannel:
    """NaN where `below` is zero."""
    return above / np.where(below == 0, np.nan, below)[()]
