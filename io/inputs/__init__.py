"""From recordings to a graph's ports."""
