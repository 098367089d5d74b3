"""The flow of air through a small valve."""

import numpy as np

ATMOSPHERE = 1.013
# Under this ratio of pressures the flow through a small valve is choked.
_CRITICAL_RATIO = 0.3


def flow_share(upstream: float, downstream: float) -> float:
    """The flow as a share of the choked flow, from absolute pressures."""
    easing = max(downstream / upstream - _CRITICAL_RATIO, 0.0) / (1 - _CRITICAL_RATIO)
    return np.sqrt(max(1 - easing * easing, 0.0))
