"""Trying one block: alone in a graph, and against the checks that every block must pass."""
