"""The kinds of wrong yet finite signal, to put on any controller's inputs.

Each takes a sound signal, its times from the fault's start, a size and a seeded generator.
"""

import numpy as np


def _mains(t, random):
    frequency = random.choice([50, 60]) + random.uniform(-0.2, 0.2)
    return np.sin(2 * np.pi * frequency * t + random.uniform(0, 2 * np.pi))


# The size is one millivolt in the signal's unit.
EMG_FAULTS = {
    "hum": lambda x, t, mv, random: random.uniform(0.1, 3) * mv * _mains(t, random),
    "added hum": lambda x, t, mv, random: x + random.uniform(1, 2) * mv * _mains(t, random),
    "railed": lambda x, t, mv, random: random.choice([-5, 1.65, 11]) * mv + 0 * t,
    "rail to rail": lambda x, t, mv, random: 1.5 * mv * np.sign(random.normal(size=len(t))),
    "flat": lambda x, t, mv, random: 0 * t,
    "knocked": lambda x, t, mv, random: x + 5 * mv * np.sin(200 * np.pi * t) * (t % 0.8 < 0.02),
    "1000 times": lambda x, t, mv, random: 1000 * x,
    "a thousandth": lambda x, t, mv, random: x / 1000,
}

# The size is the sensor's usual swing.
SENSOR_FAULTS = {
    "stuck": lambda x, t, size, random: x[0] + 0 * t,
    "zero": lambda x, t, size, random: 0 * t,
    "railed": lambda x, t, size, random: 20 * size + 0 * t,
    "jumping": lambda x, t, size, random: x + 2 * size * (t % 0.5 < 0.01),
    "humming": lambda x, t, size, random: x + 0.3 * size * _mains(t, random),
    "reversed": lambda x, t, size, random: -x,
    "57 times": lambda x, t, size, random: 57.3 * x,
    "a 57th": lambda x, t, size, random: x / 57.3,
}


def spoiled(signal, fault, size, rate, start, stop, seed=0):
    """A copy of the signal with one of those faults from `start` to `stop` seconds."""
    first, last = round(start * rate), min(round(stop * rate), len(signal))
    copy = np.array(signal, dtype=float)
    times = np.arange(last - first) / rate
    copy[first:last] = fault(copy[first:last], times, size, np.random.default_rng(seed))
    return copy
