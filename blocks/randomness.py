"""Random numbers for steps. Each depends only on its arguments, so no run order can change it."""

import numpy as np

# The constants of the SplitMix64 generator.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def _mix(bits: np.uint64) -> np.uint64:
    bits = bits + _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


def uniform(seed: int, stream: int, index: int) -> float:
    """The `index`-th number, strictly between 0 and 1, of one of a seed's independent streams."""
    start = _mix(_mix(np.uint64(seed)) ^ np.uint64(stream))
    bits = _mix(start + np.uint64(index) * _GOLDEN)
    return (np.float64(bits >> np.uint64(12)) + 0.5) / 2.0**52


def gaussian(seed: int, stream: int, index: int) -> float:
    """Likewise from the standard normal distribution."""
    radius = np.sqrt(-2 * np.log(uniform(seed, stream, 2 * index)))
    return radius * np.cos(2 * np.pi * uniform(seed, stream, 2 * index + 1))
