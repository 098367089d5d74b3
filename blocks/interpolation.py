"""Reading between the rows of a table, for steps."""

import numpy as np

from ..engine.declare import SettingError


def check_table(points: np.ndarray, values: np.ndarray, name: str) -> None:
    if len(points) != len(values):
        message = f"it has {len(points)} `{name}` and {len(values)} `values`. Give one for each"
        raise SettingError(message, "values")
    if (np.diff(points) <= 0).any():
        raise SettingError(f"{name} must rise from each to the next", name)


def interpolate(x: float, points: np.ndarray, values: np.ndarray, linear: bool) -> float:
    """The end values hold outside the table. NaN gives NaN."""
    if x != x:
        return x
    low, high = 0, len(points) - 1
    if x <= points[low]:
        return values[low]
    if x >= points[high]:
        return values[high]
    while high - low > 1:
        middle = (low + high) >> 1
        if points[middle] <= x:
            low = middle
        else:
            high = middle
    if not linear:
        return values[low]
    slope = (values[high] - values[low]) / (points[high] - points[low])
    return values[low] + slope * (x - points[low])
