"""Testing blocks: run one alone, or put it through the checks that every block must pass."""

from .engine import check_block, run_block

__all__ = ["check_block", "run_block"]
