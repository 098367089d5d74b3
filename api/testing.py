"""Testing blocks: run one alone, or put it through the checks that every block must pass."""

from .engine.testing.bench import run_block
from .engine.testing.conformance import check_block

__all__ = ["check_block", "run_block"]
