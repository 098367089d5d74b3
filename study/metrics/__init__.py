"""A graph's `metrics:` section: figures that are measured while it runs."""

from .collector import Collector, Value, metric_table, metrics
from .section import metric_problems

__all__ = ["Collector", "Value", "metric_problems", "metric_table", "metrics"]
