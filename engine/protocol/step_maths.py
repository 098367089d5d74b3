"""Functions for steps and formulas, in forms that the compiler can inline.

A call into the C library makes a kernel save all its registers. Joint angles are mostly small, and
up to 1 rad Taylor's series is as exact as that library.
"""

import numpy as np


def sin(x: float) -> float:
    if not abs(x) <= 1:
        return np.sin(x)
    x2 = x * x
    x4 = x2 * x2
    near = (-1 / 6 + x2 * (1 / 120)) + x4 * (-1 / 5040 + x2 * (1 / 362880))
    far = (-1 / 39916800 + x2 * (1 / 6227020800)) + x4 * (
        -1 / 1307674368000 + x2 * (1 / 355687428096000)
    )
    return x + (x * x2) * (near + (x4 * x4) * far)


def cos(x: float) -> float:
    if not abs(x) <= 1:
        return np.cos(x)
    x2 = x * x
    x4 = x2 * x2
    near = (1 / 24 - x2 * (1 / 720)) + x4 * (1 / 40320 - x2 * (1 / 3628800))
    far = (1 / 479001600 - x2 * (1 / 87178291200)) + x4 * (
        1 / 20922789888000 - x2 * (1 / 6402373705728000)
    )
    return 1 - (x2 * 0.5 - x4 * (near + (x4 * x4) * far))


def power2(x: float) -> float:
    return x * x


def power3(x: float) -> float:
    return x * x * x


def power4(x: float) -> float:
    return (x * x) * (x * x)


def is_on(signal: float) -> bool:
    """What counts as true on a wire. NaN does not, nor does noise around zero."""
    return signal >= 0.5
