"""The papers' measures as functions on arrays, and the metrics that a graph declares."""

from .study import analysis as _measures
from .study.analysis import *  # noqa: F403
from .study.metrics import metrics

__all__ = ["metrics"]
__all__ += _measures.__all__  # pyright: ignore[reportUnsupportedDunderAll]
