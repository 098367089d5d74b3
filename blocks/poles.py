"""Judging a linear system's poles, which show whether it was given in s or in z."""

import numpy as np

# Rounding splits a repeated pole by up to this share of its size.
_SPLIT = 5e-4


def grows(poles: np.ndarray, domain: str) -> bool:
    """Whether any pole is unstable. Integrators and undamped oscillators are not."""
    sizes = np.abs(poles)
    near = np.abs(poles[:, None] - poles) <= _SPLIT * sizes[:, None] + 1e-7 * sizes.max(initial=0)
    centres = near @ poles / near.sum(axis=1)
    if domain == "discrete":
        return bool((np.abs(centres) > 1 + 1e-9).any())
    return bool((centres.real > 1e-6 + 1e-9 * sizes).any())


def other_than(domain: str) -> str:
    return "continuous" if domain == "discrete" else "discrete"


def is_digital_filter(numerator: np.ndarray, denominator: np.ndarray) -> bool:
    """Whether these are the coefficients of a stable low-pass, high-pass or notch in z."""
    if not len(numerator) == len(denominator) > 2 or grows(np.roots(denominator), "discrete"):
        return False
    mirrored = np.allclose(np.abs(numerator), np.abs(numerator[::-1]), rtol=1e-3)
    ends = [np.polyval(numerator, [1, -1]), np.polyval(denominator, [1, -1])]
    return mirrored and bool(np.isclose(*ends, rtol=0.01, atol=0).any())
