"""A graph's state and tuning over time."""
