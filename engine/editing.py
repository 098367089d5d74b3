"""Changing a graph by changing its text."""


class Editable:
    """The editing half of `Graph`."""
